//! The content that a commit brings, from its arrival until it is in archives.
//!
//! It waits in the spool, to be laid out by path. But if nearly all of it is one family, as a
//! feed's snapshots are, it is already in order, and that family is compressed as it arrives.

use std::io::Read;

use foldhash::HashMap;

use super::predecessors::Predecessors;
use super::replacements::Replacements;
use super::spool::{Spool, Spot};
use super::staging::{Predecessor, StagedArchive, Staging};
use crate::Result;
use crate::mapped::{List, PageLimit, PathList, Table};
use crate::store::partition::{Item, Items, Plan, Remainder, build_partitions, family_of};
use crate::store::read::soundness::Soundness;
use crate::store::types::Progress;
use crate::store::{Collection, Content, Snapshot};

/// From this many contents on, their lists may be in mapped files. Watching those takes a thread.
const MANY_CONTENTS: usize = 1024;

/// The contents, and bytes, seen before deciding to stream a family. More guess better, but spool
/// more.
const STREAM_SAMPLE: (usize, u64) = (4, 1 << 20);
/// The share of the text that a streamed family must have. Lower streams more, and lays out less.
const MIN_STREAMED_SHARE: f64 = 0.9;

/// Contents in the spool, in order of arrival. A path is empty until a version gives one.
type Waiting = PathList<(Content, Spot)>;

/// The place of a content in a commit's archives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::store) struct Placement {
    pub archive: u64,
    pub document: u64,
}

/// A placeholder for the remainder's archive number, until all partitions are counted.
const REMAINDER: u64 = u64::MAX;

pub(in crate::store) struct Staged<A = StagedArchive> {
    pub archives: Vec<A>,
    pub placements: Table<Content, Placement>,
    /// Whether no family is divided between plans.
    pub is_by_path: bool,
    /// Whether repeats were looked for between all of the archives.
    pub is_one_plan: bool,
}

/// The family that is compressed as it comes.
enum Streamed {
    Undecided,
    Family(String),
    None,
}

pub(in crate::store) struct NewContent {
    collection: Collection,
    base: Snapshot,
    soundness: Soundness,
    /// What the collection has already, and has been found readable.
    reused: Table<Content, ()>,
    replacements: Replacements,
    predecessors: Predecessors,
    spool: Spool,
    waiting: Waiting,
    /// Each content's index in `waiting`.
    places: Table<Content, usize>,
    streamed: Streamed,
    staged: Staged,
    /// It stays open when the spool is emptied, so that repeats are found in all of a commit.
    remainder: Option<Remainder>,
    /// The total length of the new content.
    pub bytes: u64,
    /// That of the content in `waiting`.
    pub waiting_bytes: u64,
    pub was_short_of_disk: bool,
    page_limit: Option<PageLimit>,
}

pub(in crate::store) struct Spooled<'a> {
    pub spool: &'a Spool,
    pub items: PathList<Item>,
    /// Each item's content, and where that is in the spool.
    pub contents: List<(Content, Spot)>,
}

impl<'a> Spooled<'a> {
    fn new(spool: &'a Spool, waiting: Waiting, predecessors: &mut Predecessors) -> Result<Self> {
        let mut items = PathList::new(waiting.spill());
        for (path, &(Content { length, .. }, _)) in waiting.iter() {
            items.push(path, Item { length, predecessor: predecessors.of(path, length)? });
        }
        Ok(Self { spool, items, contents: waiting.spill().collect(waiting.values().cloned()) })
    }
}

impl Items for Spooled<'_> {
    fn items(&self) -> &PathList<Item> {
        &self.items
    }

    fn reader(&self, item: usize) -> Result<impl Read> {
        self.spool.reader(&self.contents[item].1)
    }

    fn add_to(&self, staging: &mut Staging, item: usize, like: Option<Predecessor>) -> Result<u64> {
        staging.add(self.reader(item)?, self.items[item].length, like)
    }
}

impl NewContent {
    pub fn new(collection: Collection, base: Snapshot) -> Result<Self> {
        let spill = collection.spill();
        let is_by_path = base.manifest().format_to_write().has_references();
        Ok(Self {
            soundness: Soundness::of(base.clone()),
            reused: spill.table(),
            replacements: Replacements::new(&collection, &base),
            spool: Spool::new(&collection),
            collection,
            predecessors: Predecessors::new(base.clone())?,
            base,
            waiting: PathList::new(&spill),
            places: spill.table(),
            streamed: Streamed::Undecided,
            staged: Staged {
                archives: Vec::new(),
                placements: spill.table(),
                is_by_path,
                is_one_plan: true,
            },
            remainder: None,
            bytes: 0,
            waiting_bytes: 0,
            was_short_of_disk: false,
            page_limit: None,
        })
    }

    /// Makes archives that borrow nothing, and so can be read on their own.
    pub fn borrow_nothing(&mut self) {
        self.predecessors.guess_nothing();
    }

    /// How many distinct contents it has taken.
    pub fn count(&self) -> usize {
        self.places.len() + self.reused.len() + self.staged.placements.len()
    }

    pub fn is_short_of_disk(&self) -> bool {
        self.spool.is_short_of_disk()
    }

    /// What keeps the lists' pages within the memory limit, for the commit to hold on to.
    pub fn take_page_limit(&mut self) -> Option<PageLimit> {
        self.page_limit.take()
    }

    /// Reads `input` to its end, and keeps the bytes unless the collection has them already.
    pub fn take(&mut self, path: &str, input: impl Read) -> Result<Content> {
        self.collection.check_uninterrupted()?;
        if self.spool.is_short_of_disk() {
            (self.staged.is_by_path, self.was_short_of_disk) = (false, true);
            self.compress(false, &mut |_, _| {})?;
        }
        if self.count() >= MANY_CONTENTS {
            self.page_limit.get_or_insert_with(|| self.collection.limit_pages());
        }
        let start = self.spool.end();
        let taken = self.spool.append(input);
        match taken.and_then(|(content, spot)| Ok((content, self.reuse(content, &spot)?, spot))) {
            Ok((content, false, spot)) => self.add(path, content, spot).map(|()| content),
            known_or_failed => {
                self.spool.truncate(start);
                known_or_failed.map(|(content, ..)| content)
            }
        }
    }

    fn has_taken(&self, content: Content) -> bool {
        self.staged.placements.contains_key(&content)
            || self.places.contains_key(&content)
            || self.reused.contains_key(&content)
            || self.replacements.has(content)
    }

    /// Whether the spooled content is known already. If the collection's copy is damaged, this one
    /// is set aside to replace it.
    fn reuse(&mut self, content: Content, spot: &Spot) -> Result<bool> {
        if self.has_taken(content) {
            return Ok(true);
        }
        match self.soundness.check(content)? {
            None => return Ok(false),
            Some(true) => drop(self.reused.insert(content, ())),
            Some(false) => self.replacements.add(content, self.spool.reader(spot)?)?,
        }
        Ok(true)
    }

    /// The content is the last in the spool.
    fn add(&mut self, path: &str, content: Content, spot: Spot) -> Result<()> {
        self.bytes += content.length;
        if matches!(&self.streamed, Streamed::Family(family) if *family == family_of(path)) {
            let (start, mut alone) = (spot.start(), Waiting::new(self.waiting.spill()));
            alone.push(path, (content, spot));
            return self.stream(alone).map(|()| self.spool.truncate(start));
        }
        let spot = self.spool.shrink(spot, path)?;
        self.wait(path, content, spot);
        if matches!(self.streamed, Streamed::Undecided)
            && self.waiting.len() >= STREAM_SAMPLE.0
            && self.bytes >= STREAM_SAMPLE.1
        {
            self.streamed = Streamed::None;
            if let Some(family) = main_family(&self.waiting) {
                let (all, mut members) = (self.take_waiting(), Waiting::new(self.waiting.spill()));
                for (path, (content, spot)) in all.iter() {
                    match family_of(path) == family {
                        true => members.push(path, (*content, spot.clone())),
                        false => self.wait(path, *content, spot.clone()),
                    }
                }
                self.streamed = Streamed::Family(family);
                return self.stream(members);
            }
        }
        Ok(())
    }

    fn wait(&mut self, path: &str, content: Content, spot: Spot) {
        self.places.insert(content, self.waiting.len());
        self.waiting.push(path, (content, spot));
        self.waiting_bytes += content.length;
    }

    fn take_waiting(&mut self) -> Waiting {
        let spill = self.waiting.spill().clone();
        (self.places, self.waiting_bytes) = (spill.table(), 0);
        std::mem::replace(&mut self.waiting, Waiting::new(&spill))
    }

    fn stream(&mut self, waiting: Waiting) -> Result<()> {
        let source = Spooled::new(&self.spool, waiting, &mut self.predecessors)?;
        let remainder = open(&mut self.remainder, &self.collection, &self.base)?;
        for (item, &(content, _)) in source.contents.iter().enumerate() {
            let document = remainder.add(&source, item)?;
            self.staged.placements.insert(content, Placement { archive: REMAINDER, document });
        }
        Ok(())
    }

    /// Notes a path of a content, unless it has one.
    pub fn name(&mut self, content: Content, path: &str) {
        if let Some(&place) = self.places.get(&content)
            && self.waiting.path(place).is_empty()
        {
            self.waiting.set_path(place, path);
        }
    }

    /// Compresses what waits, and empties the spool. If that `is_last`, it returns the remainder.
    fn compress(&mut self, is_last: bool, progress: Progress<'_>) -> Result<Option<StagedArchive>> {
        let waiting = self.take_waiting();
        let source = Spooled::new(&self.spool, waiting, &mut self.predecessors)?;
        let (format, options) =
            (self.base.manifest().format_to_write(), self.collection.compression_options());
        let plan = Plan::for_format(&source, format, &options, |&item| item)?;
        let (mut done, total) = (0, source.items.values().map(|item| item.length).sum());
        let advance = &mut |length| {
            done += length;
            progress(done, total);
        };

        let Staged { archives, placements, .. } = &mut self.staged;
        for &item in &plan.remainder {
            let remainder = open(&mut self.remainder, &self.collection, &self.base)?;
            let document = remainder.add(&source, item)?;
            placements.insert(source.contents[item].0, Placement { archive: REMAINDER, document });
            advance(source.items[item].length);
        }
        // Finish the remainder first, to free its memory for the partitions.
        let remainder =
            self.remainder.take_if(|_| is_last).map(|last| last.staging.finish()).transpose()?;
        let built = build_partitions(&self.collection, &source, &plan, advance)?;
        for (members, partition) in plan.partitions.iter().zip(built) {
            let archive = archives.len() as u64;
            let places = (0..).map(|document| Placement { archive, document });
            placements.extend(members.iter().map(|&item| source.contents[item].0).zip(places));
            archives.push(partition);
        }
        self.spool.clear();
        Ok(remainder)
    }

    /// Mends what was found damaged, and compresses what still waits, but for content that is not
    /// `used`.
    pub fn finish(
        mut self,
        used: impl Iterator<Item = Content>,
        progress: Progress<'_>,
    ) -> Result<Staged> {
        let mut is_used = vec![false; self.waiting.len()];
        for content in used {
            if let Some(&place) = self.places.get(&content) {
                is_used[place] = true;
            } else if !self.has_taken(content) {
                self.soundness.require(content)?;
                self.reused.insert(content, ());
            }
        }
        self.replacements.commit()?;
        let mut is_used = is_used.into_iter();
        self.waiting.retain(|_| is_used.next() == Some(true));
        let remainder = self.compress(true, progress)?;
        let mut staged = self.staged;
        let last = staged.archives.len() as u64;
        staged.placements.values_mut().for_each(|at| at.archive = at.archive.min(last));
        staged.archives.extend(remainder);
        Ok(staged)
    }
}

fn open<'a>(
    remainder: &'a mut Option<Remainder>,
    collection: &Collection,
    base: &Snapshot,
) -> Result<&'a mut Remainder> {
    Ok(match remainder {
        Some(remainder) => remainder,
        none => {
            let format = base.manifest().format_to_write();
            none.insert(Remainder::new(Staging::new(collection, base, format)?))
        }
    })
}

/// The family that has nearly all of the text, in several members.
fn main_family(waiting: &Waiting) -> Option<String> {
    let (mut families, mut total) = (HashMap::<String, (usize, u64)>::default(), 0);
    for (path, (content, _)) in waiting.iter() {
        let (members, bytes) = families.entry(family_of(path)).or_default();
        (*members, *bytes, total) = (*members + 1, *bytes + content.length, total + content.length);
    }
    let is_main = |(family, (members, bytes)): &(String, (usize, u64))| {
        !family.is_empty() && *members > 1 && *bytes as f64 >= MIN_STREAMED_SHARE * total as f64
    };
    families.into_iter().find(is_main).map(|(family, _)| family)
}
