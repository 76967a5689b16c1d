//! Gathers versions into commits: few, so that they share a grammar, but not so few that an
//! interrupted import loses much.

use std::cell::Cell;
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};

use super::distributed::Location;
use super::distributed::coordinator::Coordinator;
use super::distributed::scan::{Findings, Remark};
use super::names::{bad, checked_path, without_compression, without_zip};
use super::pending::{Pending, Shape, TreeEntry};
use super::readers::compression::Decoding;
use super::readers::zip::NameEncoding;
use super::settings::Settings;
use super::{Event, Imported};
use crate::store::distributed::Worker;
use crate::store::globs::{Globs, glob_set};
use crate::store::names::check_link_target;
use crate::store::{Collection, Content, NewVersion, Snapshot, Version, Writer};
use crate::{Error, Result, temporary};

/// Only the versions of one commit are laid out together, so a commit that holds much text waits
/// for longer. One that holds little is soon merged with the next.
const COMMIT_INTERVAL: Duration = Duration::from_secs(30);
const LARGE_COMMIT_INTERVAL: Duration = Duration::from_secs(300);
const LARGE_COMMIT: u64 = 64 << 20;

/// How many paths of each version a dry run shows.
const FIRST_PATHS: usize = 3;

/// How much may be unpacked in all. Clones share the count.
#[derive(Clone)]
pub(super) struct Allowance {
    limit: Option<u64>,
    used: Rc<Cell<u64>>,
}

impl Allowance {
    /// What a member of a tar or a zip counts for, beside its bytes: each takes memory.
    pub const MEMBER_COST: u64 = 4096;

    pub fn unlimited() -> Self {
        Self { limit: None, used: Rc::default() }
    }

    pub fn charge(&self, bytes: u64) -> Result<()> {
        self.used.update(|used| used.saturating_add(bytes));
        match self.limit {
            Some(limit) if self.used.get() > limit => Err(Error::InputTooLong { limit }),
            _ => Ok(()),
        }
    }

    pub fn metering<R: Read>(&self, input: R) -> impl Read + use<R> {
        let allowance = self.clone();
        Watched(input, move |count| allowance.charge(count).map_err(io::Error::from))
    }
}

struct Watched<R, F>(R, F);

impl<R: Read, F: FnMut(u64) -> io::Result<()>> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1(count as u64).map(|()| count)
    }
}

pub(super) fn content_of(mut input: impl Read) -> io::Result<Content> {
    let mut hasher = Sha256::new();
    let mut length = 0;
    let mut chunk = Vec::new();
    while input.by_ref().take(64 << 10).read_to_end(&mut chunk)? > 0 {
        hasher.update(&chunk);
        length += chunk.len() as u64;
        chunk.clear();
    }
    Ok(Content { sha256: hasher.finalize().into(), length })
}

/// This process's share of an ingest.
pub(super) enum IngestRole<'a> {
    All,
    /// It makes the versions of what workers read, and commits once.
    Coordinate(Box<Coordinator<'a>>),
    /// It reads some of the source for a coordinator.
    Scan(Findings),
}

pub(super) struct Batch<'a> {
    pub role: IngestRole<'a>,
    pub settings: Settings<'a>,
    pub globs: Option<Globs>,
    pub allowance: Allowance,
    pub imported: Imported,
    /// There are globs, and so far nothing shows that they are not mistyped.
    pub is_unmatched: bool,
    collection: Collection,
    writer: Writer,
    pub listener: Box<dyn FnMut(Event<'_>) + 'a>,
    /// The topics of the notes that are given only once.
    noted: HashSet<String>,
    began: Instant,
}

impl<'a> Batch<'a> {
    pub fn new(
        collection: Collection,
        settings: Settings<'a>,
        listener: Box<dyn FnMut(Event<'_>) + 'a>,
    ) -> Result<Self> {
        if !settings.is_dry_run {
            collection.check_writable()?;
        }
        settings.name_encoding.as_deref().map(NameEncoding::named).transpose()?;
        let (globs, writer) = (glob_set(&settings.globs)?, collection.writer()?);
        (settings.condition)(writer.base())?;
        Ok(Self {
            role: IngestRole::All,
            allowance: Allowance { limit: settings.unpacked_limit, ..Allowance::unlimited() },
            settings,
            is_unmatched: globs.is_some(),
            globs,
            imported: Imported::default(),
            collection,
            writer,
            listener,
            noted: HashSet::new(),
            began: Instant::now(),
        })
    }

    pub fn scanning(worker: &Worker, settings: Settings<'a>) -> Result<Self> {
        let mut batch = Self::new(worker.collection.clone(), settings, Box::new(|_| {}))?;
        batch.writer.borrow_nothing();
        Ok(Self { role: IngestRole::Scan(Findings::default()), ..batch })
    }

    pub fn into_writer(self) -> Writer {
        self.writer
    }

    /// Notes the file whose own bytes are read next. A scan need not keep those.
    pub fn set_file(&mut self, path: Option<&Path>) {
        if let IngestRole::Scan(findings) = &mut self.role {
            findings.file = path.map(Into::into);
        }
    }

    /// Notes that a content is that of the file, if there is one.
    pub fn locate_in_file(&mut self, content: Content, is_unpacked: bool) {
        if let IngestRole::Scan(Findings { file: Some(path), locations, .. }) = &mut self.role {
            locations.push((content, Location::File { path: path.clone(), is_unpacked }));
        }
    }

    pub fn base(&self) -> &Snapshot {
        self.writer.base()
    }

    pub fn store_location(&self) -> PathBuf {
        self.collection.store_location()
    }

    /// A temporary file. A dry run must not create the store for one.
    pub fn scratch(&self) -> Result<File> {
        match self.settings.is_dry_run {
            true => temporary::file(),
            false => self.collection.scratch(),
        }
    }

    /// Appends to such a file, and returns the number of bytes.
    pub fn set_aside(&self, input: impl Read, scratch: &File) -> Result<u64> {
        let folder = if self.settings.is_dry_run {
            std::env::temp_dir()
        } else {
            self.collection.scratch_folder()
        };
        temporary::copy(input, scratch, &folder)
    }

    pub fn memory_limit(&self) -> u64 {
        self.collection.options().memory_limit()
    }

    pub fn decoding(&self) -> Decoding {
        /// A decompressor's threads may take one part in so many of the memory.
        const SHARE: u64 = 8;
        const MOST_THREADS: usize = 8;
        let threads = self.collection.options().thread_count().min(MOST_THREADS);
        match self.allowance.limit {
            Some(_) => Decoding::Frugal,
            None if threads == 1 => Decoding::Serial,
            None => Decoding::Parallel { threads, memory: self.memory_limit() / SHARE },
        }
    }

    /// Whether input may be read on a thread of its own.
    #[cfg(feature = "git")]
    pub fn has_threads(&self) -> bool {
        self.collection.options().thread_count() > 1
    }

    pub fn skip(&mut self, name: &str, what: &'static str) {
        match &mut self.role {
            IngestRole::Scan(findings) => {
                findings.remarks.push(Remark::Skipped { name: name.into(), what: what.into() })
            }
            _ => (self.listener)(Event::Skipped { name, what }),
        }
    }

    pub fn skip_in(&mut self, version: &Pending, name: &str, what: &'static str) {
        if !version.is_probe {
            self.skip(name, what);
        }
    }

    pub fn note(&mut self, text: &str) {
        self.note_on(None, text);
    }

    pub fn note_once(&mut self, topic: &str, text: impl FnOnce() -> String) {
        if !self.noted.contains(topic) {
            self.noted.insert(topic.to_owned());
            self.note_on(Some(topic), &text());
        }
    }

    fn note_on(&mut self, topic: Option<&str>, text: &str) {
        match &mut self.role {
            IngestRole::Scan(findings) => {
                findings.remarks.push(Remark::Note(topic.map(Into::into), text.into()))
            }
            _ => (self.listener)(Event::Note(text)),
        }
    }

    /// A name in a tree without the components to be stripped, or none if that is all of it.
    pub fn stripped<'n>(&self, version: &Pending, name: &'n [u8]) -> Option<&'n [u8]> {
        let count = self.settings.strip_components.saturating_sub(version.leading_dots);
        name.splitn(count.saturating_add(1), |&byte| byte == b'/')
            .nth(count)
            .filter(|rest| !rest.is_empty())
    }

    /// Whether the globs take a path. One that is to be unpacked answers to both its names.
    pub fn wants(&self, path: &str) -> bool {
        self.wants_unpacked(path, self.settings.unpacks_members())
    }

    /// The same for a file that is a version of its own.
    pub fn wants_lone(&self, name: &str) -> bool {
        self.wants_unpacked(name, self.settings.unpacks)
    }

    fn wants_unpacked(&self, path: &str, unpacks: bool) -> bool {
        let unpacks = |_: &&str| unpacks;
        self.globs.as_ref().is_none_or(|globs| {
            let other = without_compression(path).filter(unpacks).unwrap_or(path);
            let may_hold_any =
                |folder| globs.verdict(&[path]).unwrap_or(globs.may_keep_under(folder));
            without_zip(path)
                .filter(unpacks)
                .map_or_else(|| globs.matches_either([path, other]), may_hold_any)
        })
    }

    /// The path for a name, or none if it is left out. Only then is the name judged.
    pub fn admit(&mut self, version: &mut Pending, name: &[u8]) -> Result<Option<String>> {
        let wants = if version.shape == Shape::File { Self::wants_lone } else { Self::wants };
        if !wants(self, &String::from_utf8_lossy(name)) {
            version.has_excluded = true;
            return Ok(None);
        }
        self.is_unmatched = false;
        checked_path(name).map(|path| Some(path.to_owned()))
    }

    /// The same for a name in a tree, which is stripped first and then put under `folder`.
    pub fn admit_from_tree(
        &mut self,
        version: &mut Pending,
        folder: &str,
        name: &[u8],
    ) -> Result<Option<String>> {
        if !folder.is_empty() {
            return self.admit(version, &[folder.as_bytes(), b"/", name].concat());
        }
        if let Some(rest) = self.stripped(version, name) {
            return self.admit(version, rest);
        }
        version.has_excluded = true;
        let name = String::from_utf8_lossy(name);
        if self.wants(&name) {
            self.skip_in(version, &name, "nothing is left of its name after --strip-components");
        }
        Ok(None)
    }

    /// Reads content, and keeps it unless `is_probe` or in a dry run.
    pub fn store(&mut self, is_probe: bool, path: &str, input: impl Read) -> Result<Content> {
        self.collection.check_uninterrupted()?;
        let listener = &mut self.listener;
        let input = Watched(input, |count| {
            listener(Event::Read(count));
            Ok(())
        });

        let is_read_again = matches!(
            self.role,
            IngestRole::Coordinate(_) | IngestRole::Scan(Findings { file: Some(_), .. })
        );
        if is_probe || self.settings.is_dry_run || is_read_again {
            return content_of(input).map_err(Error::Input);
        }
        match &self.settings.folder {
            Some(folder) => self.writer.store_at(&format!("{folder}/{path}"), input),
            None => self.writer.store_at(path, input),
        }
    }

    /// Why a link cannot be kept, if it cannot.
    pub fn link_fault(&mut self, target: &[u8]) -> Option<&'static str> {
        if !self.base().keeps_attributes() {
            self.note_once("format", || {
                "this collection is of format 1, which keeps no links or modes; gcis compact upgrades it".to_owned()
            });
            return Some("a symbolic link");
        }
        check_link_target("", target)
            .is_err()
            .then_some("a symbolic link with an impossible target")
    }

    /// Puts what the source calls `source` at a path. As when a tar is extracted, it replaces what
    /// came before it.
    pub fn put(
        &mut self,
        version: &mut Pending,
        source: &str,
        path: &str,
        held: TreeEntry,
    ) -> Result<()> {
        if let TreeEntry::Link(target) = &held {
            let is_folder =
                || version.under(path).next().map(|_| "a symbolic link in the place of a folder");
            if let Some(what) = self.link_fault(target).or_else(is_folder) {
                self.skip_in(version, source, what);
                self.clear(version, path);
                return Ok(());
            }
        }
        if let Some(is_same) = version.files.get(path).map(|earlier| *earlier == held) {
            let earlier = version.source_of(path);
            if earlier.rsplit('/').next() != source.rsplit('/').next() {
                let both = format!("{earlier:?} and {source:?}");
                let remedy = "--unpack=outer keeps each as it is, or leave one out with --glob";
                if !is_same {
                    return Err(bad(format!("{both} would both be stored as {path:?}; {remedy}")));
                }
                if !version.is_probe {
                    self.note_once("twins", || {
                        format!("{both} are stored as one document, {path:?}; {remedy}")
                    });
                }
            } else if !is_same {
                self.clear(version, path);
            }
        }
        let links = version.under(path).filter(|(_, held)| matches!(held, TreeEntry::Link(_)));
        let links = Vec::from_iter(links.map(|(path, _)| path.clone()));
        let folders = path.match_indices('/').map(|(end, _)| &path[..end]);
        folders
            .chain(links.iter().map(String::as_str))
            .for_each(|other| self.clear(version, other));
        version.files.insert(path.to_owned(), held);
        match source == path {
            true => version.sources.remove(path),
            false => version.sources.insert(path.to_owned(), source.to_owned()),
        };
        Ok(())
    }

    /// Takes away what is at a path, since something later has taken its place.
    pub fn clear(&mut self, version: &mut Pending, path: &str) {
        if version.files.remove(path).is_some() {
            self.skip_in(
                version,
                version.source_of(path),
                "replaced by something later in the source",
            );
        }
    }

    /// `paths` are those that were read for it.
    pub fn push<'p>(
        &mut self,
        version: NewVersion,
        paths: impl ExactSizeIterator<Item = &'p String>,
    ) -> Result<()> {
        if !self.settings.is_dry_run {
            return self.writer.push(version);
        }
        let (files, (label, time)) = (paths.len() as u64, version.label_and_time());
        let first_paths = &Vec::from_iter(paths.take(FIRST_PATHS).map(String::as_str));
        (self.listener)(Event::Planned { label, time, files, first_paths });
        self.imported.added += 1;
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        let is_large = self.writer.new_bytes() >= LARGE_COMMIT;
        let interval = if is_large { LARGE_COMMIT_INTERVAL } else { COMMIT_INTERVAL };
        matches!(self.role, IngestRole::All)
            && !self.is_unmatched
            && !self.settings.is_dry_run
            && (self.writer.is_full() || self.began.elapsed() >= interval)
    }

    pub fn note_if_compaction_would_help(&mut self) {
        let has_stored = self.imported.added > 0 && !self.settings.is_dry_run;
        // A failure here must not hide that the import has succeeded.
        if has_stored && self.collection.is_layout_left_to_compaction().unwrap_or(false) {
            self.note(
                "this is more text than can be laid out at once; gcis compact may make it much smaller",
            );
        }
    }

    /// The versions that it returns lack their messages.
    pub fn commit(&mut self) -> Result<Vec<Version>> {
        if self.is_unmatched && self.imported.present == 0 {
            return Err(bad("no file matches the globs"));
        }
        if self.settings.is_dry_run {
            return Ok(Vec::new());
        }
        let progress = &mut |done, total| (self.listener)(Event::Compressed { done, total });
        let writer = std::mem::replace(&mut self.writer, self.collection.writer()?);
        let versions = match &self.role {
            IngestRole::Coordinate(coordinator) => coordinator.commit(writer, progress)?,
            _ => writer.commit_without_messages(&self.settings.condition, progress)?,
        };
        self.imported.added += versions.len() as u64;
        let merged = match &self.role {
            _ if !self.settings.compacts => Ok(()),
            IngestRole::Coordinate(coordinator) => coordinator.job.merge_if_due(),
            _ => self.collection.compact_if_due_with(progress).map(drop),
        };
        if let Err(error) = merged {
            (self.listener)(Event::CompactionFailed(&error));
        }
        // A failure here only costs the next batch its knowledge of this one's content.
        if let Ok(writer) = self.collection.writer() {
            self.writer = writer;
        }
        self.began = Instant::now();
        Ok(versions)
    }
}
