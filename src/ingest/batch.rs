//! Gathers versions into commits: few, so that they share a grammar, but not so few that an
//! interrupted import loses much.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::{Event, Imported};
use crate::store::globs::Globs;
use crate::store::{Collection, Content, NewVersion, Selector, Snapshot, Version, Writer, names};
use crate::{Error, Result};

const COMMIT_INTERVAL: Duration = Duration::from_secs(30);

/// A commit ends a grammar, so much input is a reason for one only if it has come to much output.
const COMMIT_BYTES: u64 = 1 << 30;
const COMMIT_WRITTEN_BYTES: u64 = 64 << 20;

/// The versions of a commit wait in memory, and may take one part in so many of it.
const MEMORY_SHARE: u64 = 8;

/// About what a version, or a document in one, takes until it is committed. Its text is held thrice.
fn memory_for(text: &str) -> u64 {
    256 + 3 * text.len() as u64
}

/// A version whose files are being read.
pub(super) struct Pending {
    start: NewVersion,
    pub files: BTreeMap<String, Content>,
    /// The latest modification time among them.
    pub modified: Option<u64>,
}

impl Pending {
    pub fn new(start: NewVersion) -> Self {
        Self { start, files: BTreeMap::new(), modified: None }
    }

    pub fn keep_other_documents(&mut self) {
        self.start.keep_documents();
    }

    pub fn put(&mut self, path: &str, content: Content, modified: Option<u64>) {
        self.files.insert(path.to_owned(), content);
        self.modified = self.modified.max(modified);
    }

    fn into_version(self) -> NewVersion {
        self.files
            .into_iter()
            .fold(self.start, |version, (path, content)| version.put(path, content))
    }

    /// An imported version dates from its files, and not from the import.
    pub fn into_dated_version(self) -> NewVersion {
        match self.modified {
            Some(time) => self.into_version().time(time),
            None => self.into_version(),
        }
    }
}

type Condition<'a> = Box<dyn Fn(&Snapshot) -> Result<()> + 'a>;

/// Where a server's ingest differs from a user's.
pub(super) struct Policy<'a> {
    pub condition: Condition<'a>,
    pub compacts: bool,
    pub unpacked_limit: Option<u64>,
}

impl Default for Policy<'_> {
    fn default() -> Self {
        Self { condition: Box::new(|_| Ok(())), compacts: true, unpacked_limit: None }
    }
}

pub(super) struct Batch<'a> {
    policy: Policy<'a>,
    collection: Collection,
    writer: Writer,
    globs: Option<Globs>,
    /// There are globs, and so far nothing shows that they are not mistyped.
    unmatched: Cell<bool>,
    listener: Box<dyn FnMut(Event<'_>) + 'a>,
    imported: Imported,
    began: Instant,
    bytes: u64,
    memory: u64,
}

struct Reporting<'a, R>(R, &'a mut dyn FnMut(Event<'_>));

impl<R: Read> Read for Reporting<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1(Event::Read(count as u64)))
    }
}

impl<'a> Batch<'a> {
    pub fn new(
        collection: Collection,
        globs: Option<Globs>,
        policy: Policy<'a>,
        listener: Box<dyn FnMut(Event<'_>) + 'a>,
    ) -> Result<Self> {
        let (writer, imported, began) = (collection.writer()?, Imported::default(), Instant::now());
        (policy.condition)(writer.base())?;
        Ok(Self {
            policy,
            collection,
            writer,
            unmatched: Cell::new(globs.is_some()),
            globs,
            listener,
            imported,
            began,
            bytes: 0,
            memory: 0,
        })
    }

    pub fn base(&self) -> &Snapshot {
        self.writer.base()
    }

    pub fn store_location(&self) -> PathBuf {
        self.collection.store_location()
    }

    pub fn unpacked_limit(&self) -> Option<u64> {
        self.policy.unpacked_limit
    }

    pub fn wants(&self, path: &str) -> bool {
        let wanted = self.globs.as_ref().is_none_or(|globs| globs.is_match(path));
        self.unmatched.update(|unmatched| unmatched && !wanted);
        wanted
    }

    #[cfg(feature = "git")]
    pub fn globs(&self) -> Option<Globs> {
        self.globs.clone()
    }

    /// For a reader that applies the globs itself: they have matched something.
    #[cfg(feature = "git")]
    pub fn note_match(&self) {
        self.unmatched.set(false);
    }

    pub fn memory_limit(&self) -> u64 {
        self.collection.options().memory_limit()
    }

    /// Whether input may be read on a thread of its own.
    pub fn has_threads(&self) -> bool {
        self.collection.options().thread_count() > 1
    }

    pub fn skip(&mut self, name: &str, what: &'static str) {
        (self.listener)(Event::Skipped { name, what });
    }

    /// Whether a version is still to be imported. Ask once for each.
    pub fn is_new(&mut self, label: &str) -> Result<bool> {
        names::check_label(label)?;
        let present = self.base().find_version(&Selector::Label(label.to_owned()))?.is_some();
        let removed = !present && self.base().is_retired(label)?;
        if removed {
            self.skip(label, "a version that was removed from the collection");
        }
        self.imported.present += u64::from(present || removed);
        Ok(!present && !removed)
    }

    pub fn store(&mut self, path: &str, input: impl Read) -> Result<Content> {
        let content = self.writer.store_at(path, Reporting(input, &mut *self.listener))?;
        (self.bytes, self.memory) = (self.bytes + content.length, self.memory + memory_for(path));
        Ok(content)
    }

    pub fn push(&mut self, version: NewVersion) -> Result<()> {
        self.memory += memory_for(version.message_text());
        self.writer.push(version)
    }

    pub fn is_full(&self) -> bool {
        !self.unmatched.get()
            && (self.bytes >= COMMIT_BYTES && self.writer.written_bytes() >= COMMIT_WRITTEN_BYTES
                || self.memory >= self.memory_limit() / MEMORY_SHARE
                || self.began.elapsed() >= COMMIT_INTERVAL)
    }

    pub fn commit(&mut self) -> Result<Vec<Version>> {
        if self.unmatched.get() && self.imported.present == 0 {
            return Err(Error::BadSource { reason: "no file matches the globs".to_owned() });
        }
        let versions = std::mem::replace(&mut self.writer, self.collection.writer()?)
            .commit_if(&self.policy.condition)?;
        self.imported.added += versions.len() as u64;
        if self.policy.compacts
            && let Err(error) = self.collection.compact_if_due()
        {
            (self.listener)(Event::CompactionFailed(&error));
        }
        // A failure here only costs the next batch its knowledge of this one's content.
        if let Ok(writer) = self.collection.writer() {
            self.writer = writer;
        }
        (self.began, self.bytes, self.memory) = (Instant::now(), 0, 0);
        Ok(versions)
    }

    pub fn finish(mut self) -> Result<Imported> {
        self.commit().map(|_| self.imported)
    }

    pub fn finish_one(mut self, version: Pending) -> Result<Version> {
        self.push(version.into_version())?;
        self.commit()?.pop().ok_or(Error::Abandoned)
    }
}
