//! For each line of a document, the version that brought it.
//!
//! The path's changes are undone one by one, newest first, until no line is left unexplained. A
//! stretch of changes is read as a [`Series`], in which shared text is copied and not decoded
//! again. Once the only lines left are at the two ends, as a JSON file's brackets are, a change
//! that leaves those ends alone is passed without reading the rest.

use std::ops::{Range, RangeInclusive};

use super::diff::{MAX_BYTES, MAX_LINES};
use super::line_diff::{Hunk, count_lines, hunks};
use crate::archive::Series;
use crate::parallel::{CORES, map_in_order};
use crate::store::layout::index::REMOVED;
use crate::store::{Snapshot, Version};
use crate::{Document, Error, Result};

/// The most consecutive changes, and bytes, that one thread compares. Longer stretches decode less
/// text twice, but take more memory and may run past the oldest line.
const MAX_STRETCH_CHANGES: usize = 128;
const STRETCH_BYTES: u64 = 64 << 20;

/// The most bytes of head and tail to compare instead of the whole text. More lets that shortcut
/// apply sooner, but makes each comparison slower.
const MAX_ENDS_BYTES: usize = 4096;

/// Consecutive lines that one version brought.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin {
    /// Counted from 1.
    pub lines: RangeInclusive<u64>,
    /// The version's number.
    pub version: u64,
}

/// A line whose origin is not yet known. Line numbers count from 0.
#[derive(Clone, Copy)]
struct OpenLine {
    /// Its number in the version that the walk has reached.
    here: u32,
    /// Its number in the version being blamed.
    asked: u32,
}

/// What a text starts and ends with. `tail` begins with the newline before its first line.
struct Ends {
    head: Vec<u8>,
    tail: Vec<u8>,
    /// How many open lines are in the head.
    in_head: usize,
}

impl Ends {
    /// None unless all the open lines lie within a short head and tail of the text.
    fn around(open: &[OpenLine], text: &[u8]) -> Option<Self> {
        let starts: Vec<usize> = memchr::memchr_iter(b'\n', text).map(|at| at + 1).collect();
        let end_of =
            |line: &OpenLine| starts.get(line.here as usize).copied().unwrap_or(usize::MAX);
        let in_head = open.partition_point(|line| end_of(line) <= text.len() / 2);
        let head = &text[..open[..in_head].last().map_or(0, end_of)];
        let tail = match open.get(in_head) {
            Some(line) => &text[starts.get(line.here.checked_sub(1)? as usize)? - 1..],
            None => &[],
        };
        (head.len() + tail.len() <= MAX_ENDS_BYTES.min(text.len() / 4)).then(|| Self {
            head: head.to_vec(),
            tail: tail.to_vec(),
            in_head,
        })
    }

    fn are_those_of(&self, document: &Document) -> Result<bool> {
        let head = self.head.len() as u64;
        let tail = self.tail.len() as u64;
        let length = document.len();
        Ok(head + tail <= length
            && document.to_vec(0..head)? == self.head
            && document.to_vec(length - tail..length)? == self.tail)
    }
}

struct Walk<'a> {
    snapshot: &'a Snapshot,
    path: &'a str,
    /// The version and the content of each change since the path was last added, oldest first.
    changes: Vec<(u64, u64)>,
    /// Fails if the walk is to stop.
    check: &'a (dyn Fn() -> Result<()> + Sync),
}

impl Walk<'_> {
    fn open(&self, change: usize) -> Result<Document> {
        (self.check)()?;
        self.snapshot.open(&self.snapshot.listed_content(self.changes[change].1)?.entry())
    }

    fn open_to_compare(&self, change: usize) -> Result<Document> {
        let document = self.open(change)?;
        if document.len() > MAX_BYTES
            || document.len() > MAX_LINES && document.line_count()? > MAX_LINES
        {
            let (path, version) = (self.path.to_owned(), self.changes[change].0);
            return Err(Error::TooLargeToCompare { path, version });
        }
        Ok(document)
    }

    fn text(&self, change: usize) -> Result<Vec<u8>> {
        let document = self.open_to_compare(change)?;
        document.to_vec(0..document.len())
    }

    /// What each of these changes did to the text before it.
    fn compare(&self, changes: Range<usize>) -> Result<Vec<Vec<Hunk>>> {
        let documents = (changes.start - 1..changes.end).map(|change| self.open_to_compare(change));
        let documents = documents.collect::<Result<Vec<_>>>()?;
        let mut series = Series::new(documents.iter(), STRETCH_BYTES);
        let (mut before, mut found) = (series.read(0, &documents[0])?.to_vec(), Vec::new());
        for (number, document) in documents.iter().enumerate().skip(1) {
            (self.check)()?;
            let text = series.read(number, document)?;
            found.push(hunks(&before, text));
            text.clone_into(&mut before);
        }
        Ok(found)
    }

    /// The earliest change from which, up to `last`, every text has these ends.
    fn first_with(&self, ends: &Ends, mut last: usize) -> Result<usize> {
        let mut stretch = 1;
        while last > 0 {
            let first_lacking = |changes: Range<usize>| {
                for change in changes.rev() {
                    if !ends.are_those_of(&self.open(change)?)? {
                        return Ok(Some(change));
                    }
                }
                Ok::<_, Error>(None)
            };
            let (stretches, mut lacking) = (stretches_below(last, 0, stretch), None);
            last = stretches.last().map_or(0, |oldest| oldest.start);
            let take = |found: Option<usize>| {
                lacking = lacking.or(found);
                Ok(())
            };
            map_in_order(stretches.into_iter(), || first_lacking, take)?;
            if let Some(change) = lacking {
                return Ok(change + 1);
            }
            stretch = (4 * stretch).min(8 * MAX_STRETCH_CHANGES);
        }
        Ok(0)
    }

    /// The version that brought each line of the last change.
    fn run(&self) -> Result<Vec<u64>> {
        let (mut reached, mut stretch) = (self.changes.len() - 1, 1);
        let count = count_lines(&self.text(reached)?);
        let mut origins = vec![self.changes[0].0; count as usize];
        let mut open: Vec<_> =
            (0..count).map(|line| OpenLine { here: line, asked: line }).collect();
        while reached > 0 && !open.is_empty() {
            if open.len() <= MAX_ENDS_BYTES / 16 {
                let text = self.text(reached)?;
                if let Some(ends) = Ends::around(&open, &text) {
                    (reached, stretch) = (self.first_with(&ends, reached)?, 1);
                    let (from, to) = (count_lines(&text), count_lines(&self.text(reached)?));
                    open[ends.in_head..]
                        .iter_mut()
                        .for_each(|line| line.here = line.here + to - from);
                }
            }
            let most = STRETCH_BYTES / self.open(reached)?.len().max(1);
            let stretches = stretches_below(reached + 1, 1, stretch.min(most as usize).max(1));
            let undo_all = |changes: Vec<Vec<Hunk>>| {
                for hunks in changes.iter().rev() {
                    undo(hunks, &mut open, |line| origins[line] = self.changes[reached].0);
                    reached -= 1;
                }
                Ok(())
            };
            map_in_order(stretches.into_iter(), || |changes| self.compare(changes), undo_all)?;
            stretch = MAX_STRETCH_CHANGES.min(2 * stretch);
        }
        Ok(origins)
    }
}

/// Two stretches for each core, going down from `end` but not below `floor`.
fn stretches_below(end: usize, floor: usize, length: usize) -> Vec<Range<usize>> {
    let ends = (floor + 1..=end).rev().step_by(length).take(2 * *CORES);
    ends.map(|end| end.saturating_sub(length).max(floor)..end).collect()
}

/// Renumbers the open lines to before a change. Those that it added go to `brought` instead.
fn undo(hunks: &[Hunk], open: &mut Vec<OpenLine>, mut brought: impl FnMut(usize)) {
    let (mut hunks, mut passed) = (hunks.iter().peekable(), None);
    open.retain_mut(|line| {
        while let Some(hunk) = hunks.next_if(|hunk| hunk.new.end <= line.here) {
            passed = Some(hunk);
        }
        if hunks.peek().is_some_and(|hunk| hunk.new.start <= line.here) {
            brought(line.asked as usize);
            return false;
        }
        line.here = passed.map_or(line.here, |hunk| line.here - hunk.new.end + hunk.old.end);
        true
    });
}

impl Snapshot {
    /// The version that brought each line of a document, in the order of the lines. Renames are not
    /// followed. Every text that has to be compared may have up to 128 MiB and 4 million lines.
    pub fn blame(&self, version: &Version, path: &str) -> Result<Vec<Origin>> {
        self.blame_while(version.number, path, false, &|| Ok(()))
    }

    /// Like [`Self::blame`], but follows renames: a path that was removed in the version that added
    /// this one, and shares at least half of its lines.
    pub fn blame_across_renames(&self, version: &Version, path: &str) -> Result<Vec<Origin>> {
        self.blame_while(version.number, path, true, &|| Ok(()))
    }

    /// The version and the content of each change since the path was last added, oldest first.
    fn changes_since_added(&self, version: u64, path: &str) -> Result<Vec<(u64, u64)>> {
        self.entry_numbered(version, path)?;
        let mut changes = Vec::new();
        for (_, number, id) in self.changes_of(path)? {
            match id {
                _ if number > version => break,
                REMOVED => changes.clear(),
                _ => changes.push((number, id)),
            }
        }
        if changes.is_empty() {
            return Err(self.damaged("the changes of a path are out of order"));
        }
        Ok(changes)
    }

    /// Blames a document, and stops with the error of `check` as soon as that fails.
    pub(crate) fn blame_while(
        &self,
        version: u64,
        path: &str,
        follows_renames: bool,
        check: &(dyn Fn() -> Result<()> + Sync),
    ) -> Result<Vec<Origin>> {
        let (mut changes, mut name) = (self.changes_since_added(version, path)?, path.to_owned());
        while follows_renames
            && let Some((before, earlier_name)) = self.renamed_from(changes[0].0, &name, check)?
        {
            changes.splice(..0, self.changes_since_added(before, &earlier_name)?);
            name = earlier_name;
        }
        let mut last = 0;
        let origins = Walk { snapshot: self, path, changes, check }.run()?;
        let runs = origins.chunk_by(u64::eq).map(|run| {
            let first = last + 1;
            last += run.len() as u64;
            Origin { lines: first..=last, version: run[0] }
        });
        Ok(runs.collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{NewVersion, Selector, Store};

    /// Every line is unique, so there is one right answer, and it is written in the line.
    #[test]
    fn each_line_is_traced_to_the_version_that_wrote_it() {
        for seed in 0..12 {
            let folder = tempfile::tempdir().unwrap();
            let mut random = fastrand::Rng::with_seed(seed);
            let collection = Store::local(folder.path()).collection("c").unwrap();
            let (mut writer, mut lines) = (collection.writer().unwrap(), Vec::<String>::new());
            for version in 1..=150 {
                // With odd seeds, all but the ends is soon rewritten.
                let kept =
                    if seed % 2 == 1 && random.u8(..40) > 0 { 2.min(lines.len() / 2) } else { 0 };
                let start = random.usize(kept..=lines.len() - kept);
                let mut gone = start..(start + random.usize(..30)).min(lines.len() - kept);
                let mut count = random.usize(..if version == 1 { 900 } else { 30 });
                if kept > 0 && version % 7 == 0 {
                    (gone, count) = (kept..lines.len() - kept, random.usize(100..200));
                }
                lines.splice(
                    gone,
                    (0..count).map(|line| format!("{version} wrote this as {line}\n")),
                );
                let content = writer.store(lines.concat().as_bytes()).unwrap();
                writer.push(NewVersion::from_latest().put("a", content)).unwrap();
            }
            writer.commit().unwrap();
            let snapshot = collection.snapshot().unwrap();
            for number in [1, 2, 77, 150] {
                let version = snapshot.version(&Selector::Number(number)).unwrap();
                let document = snapshot.open(&snapshot.entry(&version, "a").unwrap()).unwrap();
                let text = String::from_utf8(document.to_vec(0..document.len()).unwrap()).unwrap();
                let written = text.lines().map(|line| line.split(' ').next().unwrap().parse());
                let origins = snapshot.blame(&version, "a").unwrap();
                let found = origins
                    .into_iter()
                    .flat_map(|Origin { lines, version }| lines.map(move |_| Ok(version)));
                assert!(found.eq(written), "seed {seed}, version {number}");
            }
        }
    }
}
