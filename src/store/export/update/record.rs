//! The files in which an update lists paths with their states. One that is damaged counts as absent.

use std::io::{self, Write};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::disk::identity_of;
use super::state::State;
use crate::store::export::contents::Export;
use crate::store::history::diff::is_under;
use crate::store::names::check_path;

const MAGIC: &[u8] = b"gcis export states 1\n";

/// In the order of the paths. A path may have several states.
pub(super) type States = Vec<(String, State)>;

pub(super) fn load<H: DeserializeOwned>(path: &Path) -> Option<(H, States)> {
    let bytes = std::fs::read(path).ok()?;
    let (header, states): (H, States) = postcard::from_bytes(bytes.strip_prefix(MAGIC)?).ok()?;
    let is_sound = states.is_sorted_by_key(|(path, _)| path)
        && states.iter().all(|(path, _)| check_path(path).is_ok());
    is_sound.then_some((header, states))
}

/// Replaces the file in one step.
pub(super) fn save(
    path: &Path,
    header: impl Serialize,
    mut states: Vec<(&str, &State)>,
) -> io::Result<()> {
    states.sort_by_key(|&(path, _)| path);
    let bytes = postcard::to_extend(&(header, states), MAGIC.to_vec()).map_err(io::Error::other)?;
    let folder = path.parent().ok_or(io::ErrorKind::InvalidInput)?;
    std::fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(&bytes)?;
    file.persist(path).map(drop).map_err(|failure| failure.error)
}

/// What a record is of.
#[derive(Serialize, Deserialize)]
struct Subject {
    /// Either is enough: a copy may have another name, and a rebuilt collection another history.
    collection: String,
    history: String,
    /// Tells the folder from an earlier one of its name.
    folder: (u64, Option<std::time::SystemTime>),
    /// The parts of the folder that have been updated.
    prefixes: Vec<String>,
}

/// What the updates of a folder have left there.
pub(super) struct Record {
    subject: Subject,
    pub states: States,
}

impl Record {
    /// It covers nothing unless this folder was last updated from this collection.
    pub fn of(export: &Export, folder: &Path) -> io::Result<Self> {
        let now = Subject {
            collection: export.snapshot.place().name.clone(),
            history: export.snapshot.manifest().identity.clone(),
            folder: identity_of(&folder.metadata()?),
            prefixes: Vec::new(),
        };
        let is_ours = |(then, _): &(Subject, States)| {
            then.folder == now.folder
                && (then.collection == now.collection || then.history == now.history)
        };
        Ok(match load(&export.record_of(folder)?).filter(is_ours) {
            Some((Subject { prefixes, .. }, states)) => {
                Self { subject: Subject { prefixes, ..now }, states }
            }
            None => Self { subject: now, states: States::new() },
        })
    }

    /// Whether it has the states of a path or a folder. A path that it then lacks was absent.
    pub fn covers(&self, path: &str) -> bool {
        self.subject.prefixes.iter().any(|prefix| is_within(path, prefix))
    }

    /// Saves it with new `states` for the export's prefix.
    pub fn save_with(
        mut self,
        export: &Export,
        folder: &Path,
        states: Vec<(&str, &State)>,
    ) -> io::Result<()> {
        self.subject.prefixes.retain(|prefix| !is_within(prefix, &export.prefix));
        self.subject.prefixes.push(export.prefix.clone());
        let all = states.into_iter().chain(outside(&self.states, &export.prefix));
        save(&export.record_of(folder)?, &self.subject, all.collect())
    }
}

pub(super) fn is_within(path: &str, prefix: &str) -> bool {
    prefix.is_empty() || path.starts_with(prefix) && is_under(path, prefix)
}

pub(super) fn outside<'a>(
    states: &'a States,
    prefix: &str,
) -> impl Iterator<Item = (&'a str, &'a State)> {
    let states = states.iter().map(|(path, state)| (path.as_str(), state));
    states.filter(move |(path, _)| !is_within(path, prefix))
}
