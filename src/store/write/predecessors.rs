//! Guesses which stored content a new one is an edit of. A wrong guess costs a little time, and a
//! missed one some room until the next `compact`.

use std::collections::HashMap;

use super::staging::Predecessor;
use crate::Result;
use crate::store::layout::index::ContentRow;
use crate::store::{Selector, Snapshot, Version};

/// Listing one document takes about as long as compressing this many new bytes.
const BYTES_PER_LISTED: u64 = 256;

/// Of the documents with one name, only so many are compared with a path.
const MOST_NAMESAKES: usize = 2048;

pub(super) struct Predecessors {
    base: Snapshot,
    latest: Option<Version>,
    /// What each path was last given in the archive that is being staged.
    staged: HashMap<String, u64>,
    /// The bytes so far whose path is new.
    unplaced_bytes: u64,
    /// The latest version's paths and content numbers by file name, once it has paid to list them.
    by_name: Option<HashMap<String, Vec<(String, u64)>>>,
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

impl Predecessors {
    pub fn new(base: &Snapshot) -> Result<Self> {
        let latest = base.find_version(&Selector::Latest)?;
        Ok(Self {
            base: base.clone(),
            latest,
            staged: HashMap::new(),
            unplaced_bytes: 0,
            by_name: None,
        })
    }

    pub fn note_staged(&mut self, path: &str, document: u64) {
        self.staged.insert(path.to_owned(), document);
    }

    /// What was at the path; or else its namesake in another folder, as when a release's folder
    /// is named for it; or else the newest content, as when each snapshot is named for its date.
    pub fn of(&mut self, path: Option<&str>, length: u64) -> Result<Option<Predecessor>> {
        if let Some(&document) = path.and_then(|path| self.staged.get(path)) {
            return Ok(Some(Predecessor::Staged(document)));
        }
        let found = match path.map(|path| self.at_or_like(path, length)).transpose()?.flatten() {
            Some(id) => Some(id),
            None => self.newest(length)?,
        };
        Ok(found.map(Predecessor::Stored))
    }

    fn at_or_like(&mut self, path: &str, length: u64) -> Result<Option<u64>> {
        let Some(latest) = &self.latest else { return Ok(None) };
        if let Some(entry) = self.base.find_entry(latest.number, path)? {
            return Ok(Some(entry.id));
        }
        self.unplaced_bytes += length;
        if self.by_name.is_none() && self.unplaced_bytes / BYTES_PER_LISTED >= latest.documents {
            let mut by_name = HashMap::<_, Vec<_>>::new();
            for entry in self.base.entries(latest) {
                let entry = entry?;
                by_name
                    .entry(file_name(&entry.path).to_owned())
                    .or_default()
                    .push((entry.path, entry.id));
            }
            self.by_name = Some(by_name);
        }
        let namesakes = self.by_name.as_ref().and_then(|by_name| by_name.get(file_name(path)));
        let shared_parts = |(other, _): &&(String, u64)| {
            other.rsplit('/').zip(path.rsplit('/')).take_while(|(a, b)| a == b).count()
        };
        let nearest =
            namesakes.and_then(|all| all.iter().take(MOST_NAMESAKES).max_by_key(shared_parts));
        Ok(nearest.map(|(_, id)| *id))
    }

    /// Only for the first document of an archive, and if their lengths are alike.
    fn newest(&self, length: u64) -> Result<Option<u64>> {
        let newest = self.base.content(self.base.manifest().last_content)?;
        let is_alike = |row: &ContentRow| {
            (length / 4..=length.saturating_mul(4)).contains(&row.content.length)
        };
        Ok(newest.filter(|row| self.staged.is_empty() && is_alike(row)).map(|row| row.id))
    }
}
