//! Receives the files that readers find. It applies the settings that select and rename files, and
//! passes bytes and messages on to a [`Sink`].

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::allowance::Allowance;
use super::compression::Decoding;
use crate::ingest::encodings::NameEncoding;
use crate::ingest::names::{bad, checked_path, without_compression, without_zip};
use crate::ingest::pending::{Pending, Shape, TreeEntry};
use crate::ingest::settings::ReaderSettings;
use crate::store::globs::{Globs, glob_set};
use crate::store::names::check_link_target;
use crate::store::{Collection, Content, Snapshot};
use crate::{Result, temporary};

pub(super) const REPLACED: &str = "replaced by something later in the source";

#[derive(Clone, Copy)]
pub(in crate::ingest) struct FileEntry<'a> {
    /// The path within its version.
    pub path: &'a str,
    /// The file to reread these bytes from, and whether it must be decompressed.
    pub on_disk: Option<(&'a Path, bool)>,
}

/// Takes what a reader finds.
pub(in crate::ingest) trait Sink {
    /// Reads and hashes a file. Unless `is_kept`, its bytes can be discarded.
    fn take(
        &mut self,
        entry: FileEntry<'_>,
        is_kept: bool,
        input: &mut dyn Read,
    ) -> Result<Content>;

    fn skipped(&mut self, name: &str, what: &'static str);

    /// A note with a `topic` is given only once.
    fn note(&mut self, topic: Option<&str>, text: &str);
}

pub(in crate::ingest) struct IntakeFor<S: ?Sized> {
    pub settings: ReaderSettings,
    pub globs: Option<Globs>,
    pub allowance: Allowance,
    /// There are globs, and no path has matched yet, so they may be mistyped.
    pub is_unmatched: bool,
    /// For its limits and its scratch files.
    collection: Collection,
    keeps_links: bool,
    noted_topics: HashSet<String>,
    pub sink: S,
}

pub(in crate::ingest) type Intake<'a> = IntakeFor<dyn Sink + 'a>;

/// Hashes the input without storing it.
pub(in crate::ingest) fn content_of(mut input: impl Read) -> io::Result<Content> {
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

impl<S: Sink> IntakeFor<S> {
    /// `base` is the state that the new versions will follow.
    pub fn new(
        collection: &Collection,
        base: &Snapshot,
        settings: ReaderSettings,
        sink: S,
    ) -> Result<Self> {
        settings.name_encoding.as_deref().map(NameEncoding::named).transpose()?;
        let globs = glob_set(&settings.globs)?;
        Ok(Self {
            allowance: Allowance::new(settings.unpacked_limit),
            settings,
            is_unmatched: globs.is_some(),
            globs,
            collection: collection.clone(),
            keeps_links: base.keeps_attributes(),
            noted_topics: HashSet::new(),
            sink,
        })
    }
}

impl<S: Sink + ?Sized> IntakeFor<S> {
    /// Reads a file, and keeps it unless its version `is_probe` or this is a dry run.
    pub fn store(
        &mut self,
        is_probe: bool,
        entry: FileEntry<'_>,
        mut input: impl Read,
    ) -> Result<Content> {
        self.collection.check_uninterrupted()?;
        self.sink.take(entry, !is_probe && !self.settings.is_dry_run, &mut input)
    }

    pub fn skip(&mut self, name: &str, what: &'static str) {
        self.sink.skipped(name, what);
    }

    pub fn note(&mut self, text: &str) {
        self.sink.note(None, text);
    }

    pub fn note_once(&mut self, topic: &str, text: impl FnOnce() -> String) {
        if self.noted_topics.insert(topic.to_owned()) {
            self.sink.note(Some(topic), &text());
        }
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

    /// Appends to a file from `scratch`, and returns the number of bytes.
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
        /// Decoding gets the memory limit divided by this. More decodes more xz blocks at once.
        const MEMORY_DIVISOR: u64 = 8;
        /// Each further thread speeds up xz, but buffers another block.
        const MAX_THREADS: usize = 8;
        let threads = self.collection.options().thread_count().min(MAX_THREADS);
        match threads {
            _ if self.allowance.is_limited() => Decoding::Untrusted,
            1 => Decoding::Serial,
            _ => Decoding::Parallel { threads, memory: self.memory_limit() / MEMORY_DIVISOR },
        }
    }

    /// Whether input may be read on a thread of its own.
    pub fn has_threads(&self) -> bool {
        self.collection.options().thread_count() > 1
    }

    pub fn skip_in(&mut self, version: &Pending, name: &str, what: &'static str) {
        if !version.is_probe {
            self.skip(name, what);
        }
    }

    /// A name after `--strip-components`, or none if nothing is left.
    pub fn stripped<'n>(&self, version: &Pending, name: &'n [u8]) -> Option<&'n [u8]> {
        let count = self.settings.strip_components.saturating_sub(version.leading_dots);
        name.splitn(count.saturating_add(1), |&byte| byte == b'/')
            .nth(count)
            .filter(|rest| !rest.is_empty())
    }

    /// Whether the globs select a path. A file to be unpacked matches with or without its suffix.
    pub fn wants(&self, path: &str) -> bool {
        self.wants_unpacked(path, self.settings.unpacks_members())
    }

    /// Like `wants`, for a file that is a whole version.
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

    /// The path to store a name at, or none if it is excluded. Excluded names are not validated.
    pub fn admit(&mut self, version: &mut Pending, name: &[u8]) -> Result<Option<String>> {
        let wants = if version.shape == Shape::File { Self::wants_lone } else { Self::wants };
        if !wants(self, &String::from_utf8_lossy(name)) {
            version.has_excluded = true;
            return Ok(None);
        }
        self.is_unmatched = false;
        checked_path(name).map(|path| Some(path.to_owned()))
    }

    /// Like `admit`, for a name in a tree. The name goes under `folder`, or is stripped if that is
    /// empty.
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

    /// Why a link cannot be kept, if it cannot.
    pub fn link_fault(&mut self, target: &[u8]) -> Option<&'static str> {
        if !self.keeps_links {
            self.note_once("format", || {
                "this collection is of format 1, which keeps no links or modes; gcis compact upgrades it".to_owned()
            });
            return Some("a symbolic link");
        }
        check_link_target("", target)
            .is_err()
            .then_some("a symbolic link with an impossible target")
    }

    /// Puts an entry at `path`, replacing any earlier one as tar does. `source` is its name in the
    /// source.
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

    /// Removes and reports the entry at `path`, which a later one replaces.
    pub fn clear(&mut self, version: &mut Pending, path: &str) {
        if version.files.remove(path).is_some() {
            self.skip_in(version, version.source_of(path), REPLACED);
        }
    }
}
