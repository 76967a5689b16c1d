//! The content that a commit brings, from its arrival until it is in archives.
//!
//! It waits in the spool, to be laid out by path. But if nearly all of it is one family, as a
//! feed's snapshots are, it is already in order, and that family is compressed as it arrives.

use std::io::Read;

use foldhash::{HashMap, HashSet};

use super::predecessors::Predecessors;
use super::replacements::Replacements;
use super::spool::Spool;
use super::staging::{Predecessor, StagedArchive, Staging};
use crate::Result;
use crate::store::partition::{Item, Items, Plan, Remainder, build_partitions, family_of};
use crate::store::read::soundness::Soundness;
use crate::store::types::Progress;
use crate::store::{Collection, Content, Snapshot};

/// The most content spooled in memory. More saves small commits a scratch file, but takes memory.
pub(in crate::store) const SPOOL_MEMORY_BYTES: u64 = 2 << 20;

/// The contents, and bytes, seen before deciding to stream a family. More guess better, but spool
/// more.
const STREAM_SAMPLE: (usize, u64) = (4, 1 << 20);
/// The share of the text that a streamed family must have. Lower streams more, and lays out less.
const MIN_STREAMED_SHARE: f64 = 0.9;

struct WaitingContent {
    content: Content,
    /// Its offset in the spool.
    start: u64,
    /// Empty until a version gives it one.
    path: String,
}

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
    pub placements: HashMap<Content, Placement>,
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
    reused: HashSet<Content>,
    replacements: Replacements,
    predecessors: Predecessors,
    spool: Spool,
    /// In order of arrival.
    waiting: Vec<WaitingContent>,
    /// Each content's index in `waiting`.
    places: HashMap<Content, usize>,
    streamed: Streamed,
    staged: Staged,
    /// It stays open when the spool is emptied, so that repeats are found in all of a commit.
    remainder: Option<Remainder>,
    /// The total length of the new content.
    pub bytes: u64,
}

pub(in crate::store) struct Spooled<'a> {
    pub spool: &'a Spool,
    pub items: Vec<Item>,
    /// Each item's content, and where that starts in the spool.
    pub contents: Vec<(Content, u64)>,
}

impl<'a> Spooled<'a> {
    fn new(
        spool: &'a Spool,
        waiting: Vec<WaitingContent>,
        predecessors: &mut Predecessors,
    ) -> Result<Self> {
        let contents = waiting.iter().map(|waiting| (waiting.content, waiting.start)).collect();
        let item = |WaitingContent { content: Content { length, .. }, path, .. }| {
            Ok(Item { predecessor: predecessors.of(&path, length)?, path, length })
        };
        Ok(Self { spool, items: waiting.into_iter().map(item).collect::<Result<_>>()?, contents })
    }
}

impl Items for Spooled<'_> {
    fn items(&self) -> &[Item] {
        &self.items
    }

    fn reader(&self, item: usize) -> Result<impl Read> {
        let (content, start) = self.contents[item];
        Ok(self.spool.reader(start..start + content.length))
    }

    fn add_to(&self, staging: &mut Staging, item: usize, like: Option<Predecessor>) -> Result<u64> {
        staging.add(self.reader(item)?, self.items[item].length, like)
    }
}

impl NewContent {
    pub fn new(collection: Collection, base: Snapshot) -> Result<Self> {
        let in_memory = (collection.options.memory_limit() / 32).clamp(1, SPOOL_MEMORY_BYTES);
        let is_by_path = base.manifest().format_to_write().has_references();
        Ok(Self {
            soundness: Soundness::of(base.clone()),
            reused: HashSet::default(),
            replacements: Replacements::new(&collection, &base),
            collection,
            predecessors: Predecessors::new(base.clone())?,
            base,
            spool: Spool::new(in_memory as usize),
            waiting: Vec::new(),
            places: HashMap::default(),
            streamed: Streamed::Undecided,
            staged: Staged {
                archives: Vec::new(),
                placements: HashMap::default(),
                is_by_path,
                is_one_plan: true,
            },
            remainder: None,
            bytes: 0,
        })
    }

    /// Makes archives that borrow nothing, and so can be read on their own.
    pub fn borrow_nothing(&mut self) {
        self.predecessors.guess_nothing();
    }

    /// Whether the new content is close to the most that one layout plan takes.
    pub fn is_nearly_full(&self) -> bool {
        self.bytes >= self.collection.most_text_planned() / 8 * 7
    }

    /// Reads `input` to its end, and keeps the bytes unless the collection has them already.
    pub fn take(&mut self, path: &str, input: impl Read) -> Result<Content> {
        self.collection.check_uninterrupted()?;
        if self.spool.end() >= self.collection.most_text_planned() || self.spool.is_short_of_disk()
        {
            self.staged.is_by_path = false;
            self.compress(false, &mut |_, _| {})?;
        }
        let start = self.spool.end();
        let taken = self.spool.append(input, &*self.collection.place.storage);
        let taken = taken.and_then(|content| Ok((content, self.reuse(content, start)?)));
        match taken {
            Ok((content, false)) => {
                self.add(WaitingContent { content, start, path: path.to_owned() })?
            }
            _ => self.spool.truncate(start),
        }
        taken.map(|(content, _)| content)
    }

    fn has_taken(&self, content: Content) -> bool {
        self.staged.placements.contains_key(&content)
            || self.places.contains_key(&content)
            || self.reused.contains(&content)
            || self.replacements.has(content)
    }

    /// Whether the content at `start` in the spool is known already. If the collection's copy is
    /// damaged, this one is set aside to replace it.
    fn reuse(&mut self, content: Content, start: u64) -> Result<bool> {
        if self.has_taken(content) {
            return Ok(true);
        }
        match self.soundness.check(content)? {
            None => return Ok(false),
            Some(true) => drop(self.reused.insert(content)),
            Some(false) => {
                self.replacements.add(content, self.spool.reader(start..start + content.length))?
            }
        }
        Ok(true)
    }

    /// `new` is the last in the spool.
    fn add(&mut self, new: WaitingContent) -> Result<()> {
        self.bytes += new.content.length;
        if matches!(&self.streamed, Streamed::Family(family) if *family == family_of(&new.path)) {
            let start = new.start;
            return self.stream(vec![new]).map(|()| self.spool.truncate(start));
        }
        self.places.insert(new.content, self.waiting.len());
        self.waiting.push(new);
        if matches!(self.streamed, Streamed::Undecided)
            && self.waiting.len() >= STREAM_SAMPLE.0
            && self.bytes >= STREAM_SAMPLE.1
        {
            self.streamed = Streamed::None;
            if let Some(family) = main_family(&self.waiting) {
                let members =
                    self.waiting.extract_if(.., |one| family_of(&one.path) == family).collect();
                self.places = self.waiting.iter().map(|one| one.content).zip(0..).collect();
                self.streamed = Streamed::Family(family);
                return self.stream(members);
            }
        }
        Ok(())
    }

    fn stream(&mut self, waiting: Vec<WaitingContent>) -> Result<()> {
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
            && self.waiting[place].path.is_empty()
        {
            self.waiting[place].path = path.to_owned();
        }
    }

    /// Compresses what waits, and empties the spool. If that `is_last`, it returns the remainder.
    fn compress(&mut self, is_last: bool, progress: Progress<'_>) -> Result<Option<StagedArchive>> {
        self.places = HashMap::default();
        let waiting = std::mem::take(&mut self.waiting);
        let source = Spooled::new(&self.spool, waiting, &mut self.predecessors)?;
        let (format, options) =
            (self.base.manifest().format_to_write(), self.collection.compression_options());
        let plan = Plan::for_format(&source, format, &options, |&item| item)?;
        let (mut done, total) = (0, source.items.iter().map(|item| item.length).sum());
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
        let built = build_partitions(&self.collection, &source, &plan.partitions, advance)?;
        for (members, partition) in plan.partitions.iter().zip(built) {
            let archive = archives.len() as u64;
            let places = (0..).map(|document| Placement { archive, document });
            placements.extend(members.iter().map(|&item| source.contents[item].0).zip(places));
            archives.push(partition);
        }
        self.spool.truncate(0);
        Ok(remainder)
    }

    /// Mends what was found damaged, and compresses what still waits, but for content that is not
    /// `used`.
    pub fn finish(mut self, used: HashSet<Content>, progress: Progress<'_>) -> Result<Staged> {
        let without_bytes = Vec::from_iter(used.iter().filter(|&&held| !self.has_taken(held)));
        without_bytes.into_iter().try_for_each(|&held| self.soundness.require(held))?;
        self.replacements.commit()?;
        self.waiting.retain(move |waiting| used.contains(&waiting.content));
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
fn main_family(waiting: &[WaitingContent]) -> Option<String> {
    let (mut families, mut total) = (HashMap::<String, (usize, u64)>::default(), 0);
    for WaitingContent { content, path, .. } in waiting {
        let (members, bytes) = families.entry(family_of(path)).or_default();
        (*members, *bytes, total) = (*members + 1, *bytes + content.length, total + content.length);
    }
    let is_main = |(family, (members, bytes)): &(String, (usize, u64))| {
        !family.is_empty() && *members > 1 && *bytes as f64 >= MIN_STREAMED_SHARE * total as f64
    };
    families.into_iter().find(is_main).map(|(family, _)| family)
}
