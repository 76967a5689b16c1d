//! One path that may not be as the version has it, and what is to be done about that.

use super::disk::Seen;
use super::origin::History;
use super::state::State;
use crate::store::PLAIN_MODE;

#[derive(Default)]
pub(super) struct Change {
    pub wanted: State,
    /// The states in which it is the export's, and not the user's.
    pub exported: Vec<State>,
    /// Whether it may have been exported in a state that is neither known nor wanted.
    pub is_uncertain: bool,
    /// None if no file or link is there.
    pub seen: Option<Seen>,
    /// Empty if all versions agree on it.
    pub history: History,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Nothing,
    Write,
    Remove,
    /// It is the user's, and in the version's way.
    Keep,
    /// The user has edited it, and the version does not change it.
    KeepEdit,
}

impl Change {
    fn found(&self) -> Option<&State> {
        self.seen.as_ref().map_or(Some(&State::Absent), |seen| seen.state.as_ref())
    }

    pub fn has_bytes_of(&self, state: &State) -> bool {
        self.found().is_some_and(|found| found.has_bytes_of(state))
    }

    /// `allowed` has the permission bits that the umask lets through.
    pub fn has_mode_of(&self, state: &State, allowed: u32) -> bool {
        let as_written = |mode| if mode == PLAIN_MODE { mode & allowed } else { mode };
        self.found().and_then(State::mode) == state.mode().map(as_written)
    }

    pub fn is_as_exported(&self) -> bool {
        self.exported.iter().any(|state| self.has_bytes_of(state))
    }

    /// Whether the version has another mode than the export had. If not, a `chmod` is the user's.
    pub fn has_new_mode(&self) -> bool {
        let mut same_bytes = self.exported.iter().filter(|state| self.has_bytes_of(state));
        same_bytes.any(|state| state.mode() != self.wanted.mode())
    }

    /// The exported states other than the wanted one.
    pub fn old_states(&self) -> impl Iterator<Item = &State> {
        self.exported.iter().filter(|state| **state != self.wanted)
    }

    fn may_differ_in_version(&self) -> bool {
        self.is_uncertain || self.old_states().next().is_some()
    }

    pub fn seems_unchanged(&self) -> bool {
        self.has_bytes_of(&self.wanted) && !self.may_differ_in_version()
    }

    pub fn known_states(&self) -> impl Iterator<Item = &State> {
        self.history.iter().map(|(_, state)| state).chain(&self.exported).chain([&self.wanted])
    }

    pub fn has_known_bytes(&self) -> bool {
        self.seen.is_some() && self.known_states().any(|state| self.has_bytes_of(state))
    }

    pub fn action(&self, allowed_mode: u32) -> Action {
        let is_wanted = self.wanted != State::Absent;
        if self.has_bytes_of(&self.wanted) {
            let lacks_mode = self.has_new_mode() && !self.has_mode_of(&self.wanted, allowed_mode);
            return if lacks_mode { Action::Write } else { Action::Nothing };
        }
        if self.seen.is_none() || self.is_as_exported() {
            return if is_wanted { Action::Write } else { Action::Remove };
        }
        // Bytes that the collection knows may be left from another export, so they are in the way.
        match self.may_differ_in_version() || self.has_known_bytes() {
            true => Action::Keep,
            false if is_wanted => Action::KeepEdit,
            false => Action::Nothing,
        }
    }
}
