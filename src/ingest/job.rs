//! What to ingest, and the choice of reader for it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::batch::{Batch, Pending, Policy};
use super::unpack::{Sniffed, sniff};
use super::{folder, tar};
use crate::store::globs::glob_set;
use crate::store::{Collection, Content, NewVersion, Selector, Version, names};
use crate::{Error, Result};

/// What happens along the way.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// This many more bytes of documents were read.
    Read(u64),
    /// Something was left out.
    #[non_exhaustive]
    Skipped {
        /// Its name in the source.
        name: &'a str,
        /// What it is, such as "a symbolic link".
        what: &'static str,
    },
    /// A commit succeeded, and the compaction after it failed. Nothing is lost.
    CompactionFailed(&'a Error),
}

/// What an import came to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// The versions added.
    pub added: u64,
    /// The versions passed over because their label is in the collection, or was removed from it.
    pub present: u64,
}

/// One `add` or `import`, with its settings. Each ends with any compaction that is due.
#[must_use]
pub struct Ingest<'a> {
    collection: &'a Collection,
    label: Option<String>,
    message: String,
    globs: Vec<String>,
    policy: Policy<'a>,
    #[cfg(feature = "git")]
    tags: bool,
    listener: Box<dyn FnMut(Event<'_>) + 'a>,
}

pub(super) fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Error {
    move |source| Error::Storage { action: "read", path: path.to_owned(), source }
}

impl<'a> Ingest<'a> {
    /// Ingests into `collection`, which is created if need be.
    pub fn new(collection: &'a Collection) -> Self {
        Self {
            collection,
            label: None,
            message: String::new(),
            globs: Vec::new(),
            policy: Policy::default(),
            #[cfg(feature = "git")]
            tags: false,
            listener: Box::new(|_| {}),
        }
    }

    /// Sets the label of the version that is added.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// Sets the message of the version that is added.
    pub fn message(self, message: impl Into<String>) -> Self {
        Self { message: message.into(), ..self }
    }

    /// Keeps only the paths that match this glob or another one given. One without a slash
    /// matches a name in any folder, and one that starts with `!` leaves paths out.
    pub fn glob(mut self, glob: impl Into<String>) -> Self {
        self.globs.push(glob.into());
        self
    }

    /// Imports a git repository's tags, by commit time, and not its first-parent history.
    #[cfg(feature = "git")]
    pub fn tags(self) -> Self {
        Self { tags: true, ..self }
    }

    /// Calls `listener` with each [`Event`].
    pub fn on_event(self, listener: impl FnMut(Event<'_>) + 'a) -> Self {
        Self { listener: Box::new(listener), ..self }
    }

    /// Commits only if `condition` accepts the state before, and leaves compaction to the caller.
    #[cfg(feature = "cli")]
    pub(crate) fn served(
        mut self,
        condition: impl Fn(&crate::store::Snapshot) -> Result<()> + 'a,
    ) -> Self {
        (self.policy.condition, self.policy.compacts) = (Box::new(condition), false);
        self
    }

    /// Refuses a tar that unpacks to more, or whose decompressor needs much memory.
    #[cfg(feature = "cli")]
    pub(crate) fn unpacking_up_to(mut self, limit: u64) -> Self {
        self.policy.unpacked_limit = Some(limit);
        self
    }

    fn begin(self) -> Result<Batch<'a>> {
        let collection = self.collection.clone();
        self.begin_in(collection)
    }

    fn begin_in(self, collection: Collection) -> Result<Batch<'a>> {
        Batch::new(collection, glob_set(&self.globs)?, self.policy, self.listener)
    }

    /// Refuses a bad label or message before any input is read.
    fn begin_one(self, start: NewVersion) -> Result<(Batch<'a>, Pending)> {
        names::check_message(&self.message)?;
        let mut version = start.message(&self.message);
        if let Some(label) = self.label.clone() {
            names::check_label(&label)?;
            if self.collection.state()?.find_version(&Selector::Label(label.clone()))?.is_some() {
                return Err(Error::LabelTaken { label });
            }
            version = version.label(label);
        }
        Ok((self.begin()?, Pending::new(version)))
    }

    /// Adds one version. With a folder or a tar it holds exactly those files. With any other file
    /// it is the latest version with that one document changed.
    pub fn add_path(self, source: impl AsRef<Path>) -> Result<Version> {
        let (mut batch, mut version) = self.begin_one(NewVersion::empty())?;
        if read_tree(&mut batch, source.as_ref(), &mut version)? == Kind::File {
            version.keep_other_documents();
        }
        batch.finish_one(version)
    }

    /// Adds a version that is the latest with the document at `path` changed to `input`'s bytes.
    pub fn add_document(self, path: &str, input: impl Read) -> Result<Version> {
        self.put_document(path, input).map(|(version, _)| version)
    }

    pub(crate) fn put_document(self, path: &str, input: impl Read) -> Result<(Version, Content)> {
        names::check_path(path)?;
        let (mut batch, mut version) = self.begin_one(NewVersion::from_latest())?;
        let content = batch.store(path, input)?;
        version.put(path, content, None);
        Ok((batch.finish_one(version)?, content))
    }

    /// Adds a version that holds exactly the files of a tar: plain, gzip, bzip2, xz or zstd.
    pub fn add_tar(self, input: impl Read) -> Result<Version> {
        let (mut batch, mut version) = self.begin_one(NewVersion::empty())?;
        let (input, _) = sniff(input, true, batch.unpacked_limit().is_some())?.into_tar()?;
        tar::read_version(&mut batch, input, &mut version)?;
        batch.finish_one(version)
    }

    /// Imports a history: the commits of a git repository, or the top-level entries of a folder
    /// (in natural order: v2 before v10) or of a tar (in its own order).
    ///
    /// Each version is labelled with its name or commit id, and one whose label is there already
    /// is passed over. A long import commits as it goes, so run again it goes on where it stopped.
    pub fn import(self, source: impl AsRef<Path>) -> Result<Imported> {
        let source = source.as_ref();
        let is_repository = source.join(".git").exists()
            || source.join("HEAD").is_file() && source.join("objects").is_dir();
        #[cfg(feature = "git")]
        if is_repository || self.tags {
            // Git's deltas are inflated ahead, and its packs are mapped.
            let (tags, collection) = (self.tags, self.collection.leaving_aside(3));
            return super::git::import(self.begin_in(collection)?, source, tags);
        }
        if is_repository {
            return Err(Error::BadSource {
                reason: "this build cannot read git repositories".to_owned(),
            });
        }
        if source.is_dir() {
            return folder::import(self.begin()?, source);
        }
        let open =
            || sniff(File::open(source).map_err(unreadable(source))?, true, false)?.into_tar();
        let (input, mut is_unchecked) = open()?;
        // A damaged file must not get its first versions committed, and their labels used up.
        let is_sound = || {
            if is_unchecked && source.is_file() {
                std::io::copy(&mut open()?.0, &mut std::io::sink()).map_err(Error::Input)?;
                is_unchecked = false;
            }
            Ok(!is_unchecked)
        };
        tar::import(self.begin()?, input, is_sound)
    }

    /// Imports a history from a tar, as [`import`](Self::import) does. A compressed one is
    /// committed only at its end, where its checksum is.
    pub fn import_tar(self, input: impl Read) -> Result<Imported> {
        let (input, is_compressed) = sniff(input, true, false)?.into_tar()?;
        tar::import(self.begin()?, input, || Ok(!is_compressed))
    }
}

impl std::fmt::Debug for Ingest<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Ingest").field("collection", self.collection).finish_non_exhaustive()
    }
}

#[derive(PartialEq, Eq)]
pub(super) enum Kind {
    Tree,
    File,
}

/// Reads a folder, a tar or a single file into `version`.
pub(super) fn read_tree(
    batch: &mut Batch<'_>,
    source: &Path,
    version: &mut Pending,
) -> Result<Kind> {
    if source.is_dir() {
        return folder::read_version(batch, source, version).map(|()| Kind::Tree);
    }
    let file = File::open(source).map_err(unreadable(source))?;
    let name = utf8(source.file_name().map(PathBuf::from).unwrap_or_default())?;
    let named_as_tar = name.ends_with(".tar") || name.ends_with(".tgz") || name.contains(".tar.");
    let mut read = || match sniff(&file, named_as_tar, false)? {
        Sniffed::Tar { decompressed: input, .. } => {
            tar::read_version(batch, input, version).map(|()| Kind::Tree)
        }
        Sniffed::Other(_) if !batch.wants(&name) => Ok(Kind::File),
        // A pipe cannot be opened again.
        Sniffed::Other(input) if !source.is_file() => batch
            .store(&name, input)
            .map(|content| version.put(&name, content, None))
            .map(|()| Kind::File),
        Sniffed::Other(_) => folder::read_file(batch, source, &name, version).map(|()| Kind::File),
    };
    read().map_err(|error| error.reading(source))
}

pub(super) fn utf8(path: PathBuf) -> Result<String> {
    path.into_os_string().into_string().map_err(|name| not_utf8(name.as_encoded_bytes()))
}

pub(super) fn not_utf8(name: &[u8]) -> Error {
    names::refuse("path", &name.escape_ascii().to_string(), "it is not UTF-8; rename it")
}
