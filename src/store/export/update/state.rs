//! What a path of an export can be.

use serde::{Deserialize, Serialize};

use crate::store::Content;
use crate::store::export::contents::Export;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum State {
    /// Neither a file nor a link. It may be a folder.
    #[default]
    Absent,
    Document(Content, u32),
    Link(Vec<u8>),
}

impl State {
    /// Whether the two are equal, whatever their modes.
    pub fn has_bytes_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Document(own, _), Self::Document(others, _)) => own == others,
            _ => self == other,
        }
    }

    pub fn mode(&self) -> Option<u32> {
        if let Self::Document(_, mode) = self { Some(*mode) } else { None }
    }
}

impl Export {
    /// What each of its paths is to be, in their order.
    pub(super) fn states(&self) -> Vec<(&str, State)> {
        let documents = self.members.iter().map(|member| {
            (member.entry.path.as_str(), State::Document(member.entry.content, member.mode))
        });
        let links = self.links.iter().map(|link| {
            (link.path.as_str(), State::Link(link.target.as_os_str().as_encoded_bytes().to_vec()))
        });
        let mut states = Vec::from_iter(documents.chain(links));
        states.sort_by_key(|&(path, _)| path);
        states
    }
}
