//! Compresses a short history of a few files while it is still being read.
//!
//! If one grammar takes all of it, the order does not matter, and nothing was gained by waiting for
//! a plan. Otherwise the trial is dropped, which has cost under a second.

use std::io::Read;

use foldhash::HashSet;

use super::staging::{StagedArchive, Staging};
use crate::Result;
use crate::store::partition::family_of;
use crate::store::{Collection, Snapshot};

const MOST_FAMILIES: usize = 32;

/// The trial begins once there are so many contents for each family.
const FEWEST_VERSIONS: usize = 3;

/// It ends at one byte of text for so many of the memory limit, or at so many bytes.
const MEMORY_PER_BYTE: u64 = 8;
const MOST_TEXT: u64 = 128 << 20;

struct Open {
    collection: Collection,
    base: Snapshot,
    families: HashSet<String>,
    arrived: usize,
    /// With the number of its documents.
    staging: Option<(Staging, usize)>,
}

pub(super) struct Trial(Option<Box<Open>>);

impl Trial {
    /// Later commits are mostly references to earlier ones, and get none.
    pub fn new(collection: &Collection, base: &Snapshot) -> Self {
        Self((!base.manifest().exists).then(|| {
            let (collection, base) = (collection.clone(), base.clone());
            Box::new(Open {
                collection,
                base,
                families: HashSet::default(),
                arrived: 0,
                staging: None,
            })
        }))
    }

    pub fn abandon(&mut self) {
        self.0 = None;
    }

    /// Hears that one more content has come, which makes `bytes` in all. `text` gives each by its
    /// place, with its length.
    pub fn go_on<R: Read>(
        &mut self,
        path: &str,
        bytes: u64,
        text: impl Fn(usize) -> Option<(R, u64)>,
    ) -> Result<()> {
        let Some(mut open) = self.0.take() else { return Ok(()) };
        open.families.insert(family_of(path));
        open.arrived += 1;
        let most_text = MOST_TEXT.min(open.collection.options.memory_limit() / MEMORY_PER_BYTE);
        if path.is_empty() || open.families.len() > MOST_FAMILIES || bytes > most_text {
            return Ok(());
        }
        if open.staging.is_none() && open.arrived >= FEWEST_VERSIONS * open.families.len() {
            let format = open.base.manifest().format_to_write();
            open.staging = Some((Staging::new(&open.collection, &open.base, format)?, 0));
        }
        if let Some((staging, added)) = &mut open.staging {
            while let Some((reader, length)) = text(*added) {
                staging.add(reader, length, None)?;
                *added += 1;
                if staging.is_one_grammar() == Some(false) {
                    return Ok(());
                }
            }
        }
        self.0 = Some(open);
        Ok(())
    }

    /// The archive, if it is one grammar with just the `count` contents that are still wanted.
    pub fn finish(&mut self, count: usize) -> Result<Option<StagedArchive>> {
        let staging = self.0.take().and_then(|open| open.staging);
        let has_won = |(staging, added): &(Staging, usize)| {
            *added == count && staging.is_one_grammar() == Some(true)
        };
        staging.filter(has_won).map(|(staging, _)| staging.finish()).transpose()
    }
}
