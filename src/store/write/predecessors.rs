//! Guesses which stored content a new one is an edit of. A wrong guess costs a little time, and a
//! missed one some room until the next `compact`.

use std::collections::HashMap;

use crate::Result;
use crate::store::layout::index::ContentRow;
use crate::store::partition::{file_name, without_numbers};
use crate::store::{Selector, Snapshot, Version};

/// The cost of listing one document, in bytes compressed. Higher delays the search for namesakes.
const BYTES_PER_LISTED: u64 = 256;

/// The most same-named documents compared with a path. More guess better, but take longer.
const MOST_NAMESAKES: usize = 2048;

/// By file name, the path and content number of each document.
type Namesakes = HashMap<String, Vec<(String, u64)>>;

pub(in crate::store) struct Predecessors {
    base: Snapshot,
    latest: Option<Version>,
    is_first: bool,
    /// The bytes seen so far at paths that the latest version lacks.
    unplaced_bytes: u64,
    /// The latest version's documents, listed once enough bytes have new paths. The last of each
    /// numbered series is also under its [`numbered_key`].
    by_name: Option<Namesakes>,
}

impl Predecessors {
    pub fn new(base: Snapshot) -> Result<Self> {
        let latest = base.find_version_without_message(&Selector::Latest)?;
        Ok(Self { base, latest, is_first: true, unplaced_bytes: 0, by_name: None })
    }

    pub fn guess_nothing(&mut self) {
        (self.latest, self.is_first) = (None, false);
    }

    /// Guesses the content at `path`, which may be empty; or else a namesake in another folder, as
    /// in releases; or else the last of a series of dated file names.
    pub fn of(&mut self, path: &str, length: u64) -> Result<Option<u64>> {
        let is_first = std::mem::take(&mut self.is_first);
        match self.at_or_like(path, length)? {
            None if is_first => self.newest(length),
            found => Ok(found),
        }
    }

    fn at_or_like(&mut self, path: &str, length: u64) -> Result<Option<u64>> {
        let Some(latest) = self.latest.as_ref().filter(|_| !path.is_empty()) else {
            return Ok(None);
        };
        if let Some(entry) = self.base.find_entry(latest.number, path)? {
            return Ok(Some(entry.id));
        }
        self.unplaced_bytes += length;
        if self.by_name.is_none() && self.unplaced_bytes / BYTES_PER_LISTED >= latest.documents {
            self.by_name = Some(namesakes(&self.base, latest)?);
        }
        let Some(by_name) = &self.by_name else { return Ok(None) };
        let name = file_name(path);
        let namesakes = by_name.get(name).or_else(|| by_name.get(&numbered_key(name)));
        let shared_parts = |(other, _): &&(String, u64)| {
            other.rsplit('/').zip(path.rsplit('/')).take_while(|(a, b)| a == b).count()
        };
        let nearest =
            namesakes.and_then(|all| all.iter().take(MOST_NAMESAKES).max_by_key(shared_parts));
        Ok(nearest.map(|(_, id)| *id))
    }

    /// The content that was stored last, if their lengths are alike.
    fn newest(&self, length: u64) -> Result<Option<u64>> {
        let newest = self.base.content(self.base.manifest().last_content)?;
        let is_alike = |row: &ContentRow| {
            (length / 4..=length.saturating_mul(4)).contains(&row.content.length)
        };
        Ok(newest.filter(is_alike).map(|row| row.id))
    }
}

/// The key of a numbered series. The slash keeps it from colliding with a file name.
fn numbered_key(name: &str) -> String {
    without_numbers(name) + "/"
}

fn namesakes(base: &Snapshot, latest: &Version) -> Result<Namesakes> {
    let mut by_name = Namesakes::new();
    for entry in base.entries(latest) {
        let entry = entry?;
        let name = file_name(&entry.path).to_owned();
        if name.contains(|letter: char| letter.is_ascii_digit()) {
            by_name.insert(numbered_key(&name), vec![(String::new(), entry.id)]);
        }
        by_name.entry(name).or_default().push((entry.path, entry.id));
    }
    Ok(by_name)
}
