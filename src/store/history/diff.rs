//! The differences between two versions, as a patch for `patch -p1` or `git apply`.

use std::collections::BTreeMap;
use std::io::Write;

use super::line_diff::hunks;
use super::patch::{Side, write_patch};
use crate::parallel::map_in_order;
use crate::store::layout::index::Attribute;
use crate::store::read::listing::{Paths, walk};
use crate::store::{Entry, Snapshot, Version};
use crate::{Error, Result};

/// Larger documents are not compared: both sides are held in memory, plus a few words a line.
pub(in crate::store) const MAX_BYTES: u64 = 128 << 20;
pub(super) const MAX_LINES: u64 = 4 << 20;

/// A larger pair is compared alone, straight into the output. A higher limit takes more memory.
pub(in crate::store) const MAX_PARALLEL_BYTES: u64 = 8 << 20;

/// A path whose document is not the same in two versions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The path.
    pub path: String,
    /// Its document in the first version, if any.
    pub from: Option<Entry>,
    /// Its document in the second, if any.
    pub to: Option<Entry>,
}

/// How many lines a difference adds and removes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LineCounts {
    /// Those of the second document that the first lacks.
    pub added: u64,
    /// Those of the first that the second lacks.
    pub removed: u64,
}

/// A path that differs in any way, with its attributes in the two versions.
pub(crate) type Alteration = (Difference, [Attribute; 2]);

/// Whether `path` is the document or the folder `under`, given that it starts with that.
pub(in crate::store) fn is_under(path: &str, under: &str) -> bool {
    under.is_empty() || matches!(path.as_bytes().get(under.len()), None | Some(b'/'))
}

impl Snapshot {
    /// The paths that differ between two versions, in order. `under` is a document or a folder
    /// to keep to, or empty for all.
    pub fn differences<'a>(
        &'a self,
        from: &Version,
        to: &Version,
        under: &str,
    ) -> impl Iterator<Item = Result<Difference>> + use<'a> {
        self.differences_from(from, to, under, "")
    }

    /// Like [`Self::differences`], skipping the paths that sort before `first`.
    pub(crate) fn differences_from<'a>(
        &'a self,
        from: &Version,
        to: &Version,
        under: &str,
        first: &str,
    ) -> impl Iterator<Item = Result<Difference>> + use<'a> {
        let under = under.trim_end_matches('/').to_owned();
        let from = from.number;
        let to = to.number;
        walk(Paths::new(self, &under, first), move |paths, found| {
            if !is_under(&found.path, &under) {
                return Ok(None);
            }
            let (from, to) = (paths.entry_at(&found, from)?, paths.entry_at(&found, to)?);
            let content = |entry: &Option<Entry>| entry.as_ref().map(|entry| entry.content);
            Ok((content(&from) != content(&to)).then_some(Difference {
                path: found.path,
                from,
                to,
            }))
        })
    }

    /// Writes one difference as a unified diff. Documents with a NUL byte, or over 128 MiB or
    /// 4 million lines, only get a line saying that they differ.
    pub fn write_diff(&self, difference: &Difference, mut out: impl Write) -> Result<()> {
        self.write_documents(difference, &[Attribute::Plain, Attribute::Plain], &mut out)
    }

    /// None for the documents that [`write_diff`](Self::write_diff) only says differ.
    pub fn line_counts(&self, difference: &Difference) -> Result<Option<LineCounts>> {
        let texts = self.comparable(&difference.from)?.zip(self.comparable(&difference.to)?);
        let texts = texts.filter(|(old, new)| !old.contains(&0) && !new.contains(&0));
        Ok(texts.map(|(old, new)| {
            hunks(&old, &new).iter().fold(LineCounts::default(), |sum, hunk| LineCounts {
                added: sum.added + hunk.new.len() as u64,
                removed: sum.removed + hunk.old.len() as u64,
            })
        }))
    }

    /// Writes all that differs between two versions, modes and links too, comparing on all cores.
    /// `under` is as for [`differences`](Self::differences). Says whether anything differs.
    pub fn write_patch(
        &self,
        from: &Version,
        to: &Version,
        under: &str,
        mut out: impl Write,
    ) -> Result<bool> {
        let compare = |alteration: Result<Alteration>| {
            let (alteration, mut patch) = (alteration?, Vec::new());
            let sides = alteration.0.from.iter().chain(&alteration.0.to);
            if sides.map(|entry| entry.content.length).sum::<u64>() > MAX_PARALLEL_BYTES {
                return Ok((alteration, None));
            }
            self.write_alteration(&alteration, &mut patch)?;
            Ok((alteration, Some(patch)))
        };
        let mut differs = false;
        let write = |(alteration, patch): (Alteration, Option<Vec<u8>>)| {
            differs = true;
            match patch {
                Some(patch) => out.write_all(&patch).map_err(Error::Output),
                None => self.write_alteration(&alteration, &mut out),
            }
        };
        map_in_order(self.alterations(from, to, under, "")?, || compare, write).map(|()| differs)
    }

    /// The differences from the path `first` on, merged with the paths whose attribute alone differs.
    pub(crate) fn alterations<'a>(
        &'a self,
        from: &Version,
        to: &Version,
        under: &str,
        first: &str,
    ) -> Result<impl Iterator<Item = Result<Alteration>> + Send + use<'a>> {
        let (under, numbers) = (under.trim_end_matches('/'), [from.number, to.number]);
        let mut attributes = BTreeMap::<String, [Attribute; 2]>::new();
        for (side, number) in numbers.into_iter().enumerate() {
            for (path, attribute) in self.attributes(number, under)? {
                attributes.entry(path).or_default()[side] = attribute;
            }
        }
        attributes.retain(|path, _| is_under(path, under) && path.as_str() >= first);
        let mut differences = self.differences_from(from, to, under, first).peekable();
        Ok(std::iter::from_fn(move || {
            loop {
                let comes_next = |difference: &Result<Difference>| match (
                    difference,
                    attributes.keys().next(),
                ) {
                    (Ok(difference), Some(path)) => difference.path <= *path,
                    _ => true,
                };
                if let Some(difference) = differences.next_if(comes_next) {
                    return Some(difference.map(|difference| {
                        let sides = attributes.remove(&difference.path).unwrap_or_default();
                        (difference, sides)
                    }));
                }
                let (path, sides) = attributes.pop_first()?;
                if sides[0] != sides[1] {
                    let entry = self.find_entry(numbers[0], &path);
                    return Some(entry.map(|entry| {
                        (Difference { path, from: entry.clone(), to: entry }, sides)
                    }));
                }
            }
        }))
    }

    fn write_alteration(
        &self,
        (difference, attributes): &Alteration,
        out: &mut impl Write,
    ) -> Result<()> {
        let targets = attributes.each_ref().map(|attribute| match attribute {
            Attribute::Link(target) => Some(target.as_slice()),
            _ => None,
        });
        // Where a link replaces a document or the reverse, the deletion must come first.
        let has_documents = difference.from.is_some() || difference.to.is_some();
        if has_documents && targets[0].is_none() {
            self.write_documents(difference, attributes, out)?;
        }
        if targets != [None, None] {
            let sides = targets.map(|t| t.map(Side::of_link));
            let texts = targets.map(Option::unwrap_or_default);
            write_patch(&difference.path, sides, Some(texts), out).map_err(Error::Output)?;
        }
        if has_documents && targets[0].is_some() {
            self.write_documents(difference, attributes, out)?;
        }
        Ok(())
    }

    fn write_documents(
        &self,
        difference: &Difference,
        attributes: &[Attribute; 2],
        out: &mut impl Write,
    ) -> Result<()> {
        let Difference { path, from, to } = difference;
        let side = |entry: &Option<Entry>, attribute: &Attribute| {
            entry.as_ref().map(|entry| Side::of_document(entry.content, attribute.mode()))
        };
        let texts =
            if from == to { None } else { self.comparable(from)?.zip(self.comparable(to)?) };
        let texts = texts.as_ref().map(|(old, new)| [old.as_slice(), new]);
        write_patch(path, [side(from, &attributes[0]), side(to, &attributes[1])], texts, out)
            .map_err(Error::Output)
    }

    /// The entry's text (empty for no entry), or none if it is too large to compare.
    fn comparable(&self, entry: &Option<Entry>) -> Result<Option<Vec<u8>>> {
        let mut text = Vec::new();
        if let Some(entry) = entry {
            let document = self.open(entry)?;
            if document.len() > MAX_BYTES || document.line_count()? > MAX_LINES {
                return Ok(None);
            }
            document.write_to(&mut text)?;
        }
        Ok(Some(text))
    }
}
