//! Where a collection's present state comes from.
//!
//! A *state* is what readers see: the versions and their documents. A commit that adds or removes
//! any begins a new one, with a random name, and notes the name of the old one in its index. Merges
//! and copies keep those notes, so a collection knows every state that it has been in.

use super::index::{Rows, label_hash};
use super::manifest::{Lineage, Manifest};

impl Manifest {
    /// Releases before 0.1.3 write no lineage, so one is derived from their commit tokens.
    pub fn lineage(&self) -> Lineage {
        match (&self.lineage, self.commits.first()) {
            (Some(lineage), _) => lineage.clone(),
            (None, None) => Lineage::default(),
            (None, Some(token)) => Lineage {
                state: label_hash(token),
                earlier: self.states_of_own_commits(),
                unnamed_until: Some(self.origin()),
                branched_from: None,
            },
        }
    }

    /// Whether both began with the same first version, even if they have diverged since.
    pub fn is_same_history(&self, other: &Self) -> bool {
        let root =
            |manifest: &Self| manifest.lineage().branched_from.unwrap_or(manifest.origin().0);
        self.origin().0 == other.origin().0 || root(self) == root(other)
    }

    /// Whether a copy's state was named where it came from, and not after one of its own commits.
    pub fn has_state_of_its_original(&self) -> bool {
        let state = self.lineage().state;
        self.commits.iter().all(|token| label_hash(token) != state)
    }

    /// The states that the remembered commits may have begun. Those before a copy into this place
    /// are left out, since the copy replaced them.
    fn states_of_own_commits(&self) -> Vec<u64> {
        if self.copy_of.is_some() {
            return Vec::new();
        }
        let first_own = self.commits.iter().position(|token| *token == self.identity);
        let count = first_own.map_or(self.commits.len(), |age| age + 1);
        self.commits[..count].iter().map(|token| label_hash(token)).collect()
    }

    /// Names a new state after this commit, and returns all the earlier ones that no index notes.
    fn rename_state(&mut self) -> Vec<u64> {
        let lineage = self.lineage.get_or_insert_default();
        let name = self.commits.first().map_or(0, |token| label_hash(token));
        let replaced = std::mem::replace(&mut lineage.state, name);
        let earlier = std::mem::take(&mut lineage.earlier).into_iter().chain([replaced]);
        earlier.filter(|&state| state != 0).collect()
    }

    /// Notes that this commit adds or removes something. `rows` are those of its new index.
    pub fn begin_state(&mut self, rows: &mut Rows) {
        rows.retired.extend(self.rename_state());
    }

    /// [`Self::begin_state`] for a commit that erases every index. Only recent states stay known.
    pub fn begin_state_without_index(&mut self) {
        let mut earlier = self.rename_state();
        earlier.extend(self.states_of_own_commits());
        self.lineage.get_or_insert_default().earlier = earlier;
    }
}
