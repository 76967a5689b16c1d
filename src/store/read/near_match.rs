//! Finds the path that was probably meant: one that differs only in letter case, or in whether its
//! accents are characters of their own, as macOS writes them.

use std::collections::BTreeSet;

use unicode_normalization::UnicodeNormalization;

use super::attributes::target_path;
use crate::store::Snapshot;
use crate::store::layout::index::Attribute;
use crate::{Error, Result};

/// How many spellings are followed at once.
const MOST_SPELLINGS: usize = 16;

fn spellings(letter: char) -> BTreeSet<String> {
    let cases =
        [letter.to_string(), letter.to_lowercase().collect(), letter.to_uppercase().collect()];
    cases.into_iter().flat_map(|text: String| [text.nfd().collect(), text]).collect()
}

impl Snapshot {
    /// The error for a path that one version lacks, or with `None` every version.
    pub(in crate::store) fn no_such_path(&self, path: &str, version: Option<u64>) -> Error {
        // A failure here must not hide the plain answer.
        let hint = self.hint_for(path, version).ok().flatten();
        Error::NoSuchPath { path: path.to_owned(), version, hint }
    }

    fn hint_for(&self, path: &str, version: Option<u64>) -> Result<Option<String>> {
        if let Attribute::Link(target) = self.attribute(version.unwrap_or(u64::MAX), path)? {
            return Ok(Some(format!("it is a symbolic link to {:?}", target_path(&target))));
        }
        for folder in path.match_indices('/').map(|(end, _)| &path[..end]) {
            if let Attribute::Link(target) = self.attribute(version.unwrap_or(u64::MAX), folder)? {
                return Ok(Some(format!(
                    "{folder:?} is a symbolic link to {:?}",
                    target_path(&target)
                )));
            }
        }
        for other in self.stored_spellings(path)?.into_iter().filter(|other| other != path) {
            let is_there = match version {
                Some(version) => self.find_entry(version, &other)?.is_some(),
                None => self.find(|index| index.path_row(&other))?.is_some(),
            };
            if is_there {
                let looks_the_same = other.nfc().eq(path.nfc());
                let why =
                    if looks_the_same { " Its accents are encoded in another way" } else { "" };
                return Ok(Some(format!("did you mean {other:?}?{why}")));
            }
        }
        Ok(None)
    }

    /// The spellings of a path that some stored path starts with. They grow a letter at a time, so
    /// this takes a few look-ups for each, however many paths there are.
    fn stored_spellings(&self, path: &str) -> Result<Vec<String>> {
        let mut starts = vec![String::new()];
        for letter in path.trim_start_matches("./").trim_start_matches('/').nfc() {
            let mut longer = Vec::new();
            for start in &starts {
                for start in spellings(letter).iter().map(|spelling| format!("{start}{spelling}")) {
                    let found = self.find(|index| {
                        Ok(index
                            .path(index.paths_below(&start)?)?
                            .filter(|path| path.starts_with(&start)))
                    })?;
                    longer.extend(found.map(|_| start));
                }
            }
            longer.truncate(MOST_SPELLINGS);
            starts = longer;
        }
        Ok(starts)
    }
}
