//! What to ingest, and the choice of reader for it.

use std::io::Read;
use std::path::Path;

use super::accidents::note_if_backdated;
use super::advice::Adviser;
use super::batch::{Batch, IngestRole};
use super::distributed::coordinator::Coordinator;
use super::history::History;
use super::names::{bad, unreadable, without_final_slash};
use super::pending::{Facts, Pending, Shape, TreeEntry};
use super::readers::compression::{Sniffed, is_zip, sniff};
use super::readers::document::Role;
use super::readers::source;
use super::readers::tar::{self, Reopen};
use super::readers::zip::put_file;
use super::settings::{Order, Settings, TimeFrom};
use super::{Event, Imported};
use crate::store::distributed::{Job, Workers};
use crate::store::{Collection, Content, NewVersion, Selector, Version, names};
use crate::{Error, Result};

/// One `add` or `import`, with its settings. Each ends with any compaction that is due.
#[must_use]
pub struct Ingest<'a> {
    collection: &'a Collection,
    label: Option<String>,
    message: String,
    time: Option<u64>,
    pub(super) settings: Settings<'a>,
    #[cfg(feature = "git")]
    tags: bool,
    workers: Option<Workers<'a>>,
    listener: Box<dyn FnMut(Event<'_>) + 'a>,
}

impl<'a> Ingest<'a> {
    /// Ingests into `collection`, which is created if need be.
    pub fn new(collection: &'a Collection) -> Self {
        Self {
            collection,
            label: None,
            message: String::new(),
            time: None,
            settings: Settings::default(),
            #[cfg(feature = "git")]
            tags: false,
            workers: None,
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
        self.settings.globs.push(glob.into());
        self
    }

    /// Sets the time of the version that is added, in seconds since 1970 began. The default is now.
    pub fn time(self, seconds: u64) -> Self {
        Self { time: Some(seconds), ..self }
    }

    /// Takes so many leading folders off each path within a version, as tar does. The globs then
    /// see what is left.
    pub fn strip_components(mut self, count: usize) -> Self {
        self.settings.strip_components = count;
        self
    }

    /// Stores a gzip, bzip2, xz or zstd file decompressed, without its suffix, and a zip as a tree.
    pub fn unpack(mut self) -> Self {
        self.settings.unpacks = true;
        self
    }

    /// Unpacks only what is a version of its own. The files in a tree stay as they are.
    pub fn unpack_outer(mut self) -> Self {
        self.settings.keeps_members = true;
        self.unpack()
    }

    /// Sets the encoding, such as `shift_jis` or `cp866`, of the names in a zip that does not say.
    pub fn name_encoding(mut self, name: impl Into<String>) -> Self {
        self.settings.name_encoding = Some(name.into());
        self
    }

    /// Sets where an import finds each version's time.
    pub fn time_from(mut self, source: TimeFrom) -> Self {
        self.settings.time_from = source;
        self
    }

    /// Imports this branch of a git repository, and not its `HEAD`.
    #[cfg(feature = "git")]
    pub fn branch(mut self, name: impl Into<String>) -> Self {
        self.settings.branch = Some(name.into());
        self
    }

    /// Makes each top-level file of an import the document at this path, whatever its name.
    pub fn files_as(mut self, path: impl Into<String>) -> Self {
        self.settings.single_path = Some(path.into());
        self
    }

    /// Makes the folder or the tar that is added replace only this folder of the latest version. The
    /// globs see the paths within it.
    pub fn as_folder(mut self, folder: impl Into<String>) -> Self {
        self.settings.folder = Some(without_final_slash(&folder.into()).to_owned());
        self
    }

    /// Imports only the entries or tags that match this glob or another one given. One that starts
    /// with `!` leaves them out.
    pub fn labels(mut self, glob: impl Into<String>) -> Self {
        self.settings.labels.push(glob.into());
        self
    }

    /// Imports in this order, and not in the source's own.
    pub fn order(mut self, order: Order) -> Self {
        self.settings.order = Some(order);
        self
    }

    /// Reads everything, stores nothing, and gives an [`Event::Planned`] for each version. A version
    /// that is returned then has only the figures of what was read.
    pub fn dry_run(mut self) -> Self {
        self.settings.is_dry_run = true;
        self
    }

    /// Imports a git repository's tags, by commit time, and not its first-parent history.
    #[cfg(feature = "git")]
    pub fn tags(self) -> Self {
        Self { tags: true, ..self }
    }

    /// Has [workers](crate::distributed) read and compress the source of an [`import`](Self::import), which
    /// must be a folder or a git repository. It is then committed all at once. Each task takes the
    /// collection's threads and memory.
    pub fn on(self, workers: Workers<'a>) -> Self {
        Self { workers: Some(workers), ..self }
    }

    /// Calls `listener` with each [`Event`].
    pub fn on_event(self, listener: impl FnMut(Event<'_>) + 'a) -> Self {
        Self { listener: Box::new(listener), ..self }
    }

    /// `source` is the folder or the repository, and none for a tar.
    fn begin_import(self, source: Option<&Path>) -> Result<History<'a>> {
        if self.settings.folder.is_some() {
            return Err(bad("an import makes whole versions, and cannot go into a folder"));
        }
        self.settings.single_path.as_deref().map_or(Ok(()), names::check_path)?;
        let mut batch = Batch::new(self.collection.clone(), self.settings, self.listener)?;
        if let Some(workers) = self.workers {
            let source = source.ok_or_else(|| {
                bad("workers import a folder or a git repository, and not a tar; unpack it first")
            })?;
            let job = match batch.settings.is_dry_run {
                true => Job::reading(self.collection, workers),
                false => Job::writing(self.collection, workers)?,
            };
            batch.role = IngestRole::Coordinate(Box::new(Coordinator::new(job, source)));
        }
        History::new(batch)
    }

    /// Adds the version that `read` fills in. A bad label or message is refused before that.
    fn add(
        self,
        read: impl FnOnce(&mut Batch<'a>, &mut Pending) -> Result<()>,
    ) -> Result<(Version, Pending)> {
        names::check_message(&self.message)?;
        self.settings.folder.as_deref().map_or(Ok(()), names::check_path)?;
        let mut start = self
            .time
            .into_iter()
            .fold(NewVersion::empty().message(&self.message), NewVersion::time);
        if let Some(label) = self.label.clone() {
            names::check_label(&label)?;
            if self.collection.state()?.find_labelled(&label)?.is_some() {
                return Err(Error::LabelTaken { label });
            }
            start = start.label(label);
        }
        let mut batch = Batch::new(self.collection.clone(), self.settings, self.listener)?;
        let mut version = Pending::default();
        read(&mut batch, &mut version)?;
        if version.files.is_empty() && version.has_excluded {
            let is_stripped = batch.settings.strip_components > 0;
            return Err(bad(match batch.globs {
                Some(_) => "no file matches the globs",
                None if is_stripped => "no file is left after --strip-components",
                None => "no file is left",
            }));
        }
        match (batch.settings.folder.clone(), version.shape) {
            (_, Shape::Edit) => start.keep_documents(),
            (Some(_), Shape::File) => {
                return Err(bad("only a folder or a tar can be added as a folder"));
            }
            (Some(_), _) if version.files.is_empty() => {
                return Err(bad("there are no files to add; rm --path removes a folder"));
            }
            (Some(folder), _) => {
                if let Some(link) = batch.base().link_above(&folder)? {
                    return Err(bad(format!(
                        "{link:?} is a link; name the folder that it leads to"
                    )));
                }
                start.keep_documents();
                version.move_under(&folder);
                version.removed = Some(folder);
            }
            (None, shape) => {
                if shape == Shape::File {
                    start.keep_documents();
                    for path in version.files.keys() {
                        if let Some(link) = batch.base().link_above(path)? {
                            batch.note(&format!(
                                "the link {link:?} is replaced by a folder with only this file"
                            ));
                        }
                    }
                } else if shape == Shape::Package && version.files.is_empty() {
                    batch.note("the tar or zip is empty, and so is the version");
                }
                if let Some(is_document) = batch.settings.is_document {
                    is_document.set(shape == Shape::File);
                } else {
                    let mut adviser = Adviser::new(&batch)?;
                    adviser.look_at(&mut batch, &version)?;
                    adviser.finish(&mut batch);
                }
            }
        }
        let time = start.label_and_time().1;
        if version.shape != Shape::Edit {
            note_if_backdated(&mut batch, time)?;
        }
        batch.push(version.add_to(start), version.files.keys())?;
        let planned = || Version {
            number: batch.base().last_version() + 1,
            label: self.label,
            message: String::new(),
            time,
            documents: version.contents().count() as u64,
            bytes: version.contents().map(|content| content.length).sum(),
            changes: 0,
        };
        let planned = batch.settings.is_dry_run.then(planned);
        let added = batch.commit()?.pop().or(planned).ok_or(Error::Abandoned)?;
        Ok((Version { message: self.message, ..added }, version))
    }

    /// Adds one version. With a folder or a tar it holds exactly those files. With any other file
    /// it is the latest version with that one document changed.
    pub fn add_path(self, source: impl AsRef<Path>) -> Result<Version> {
        self.add(|batch, version| source::read(batch, source.as_ref(), version))
            .map(|added| added.0)
    }

    /// Adds a version that is the latest with the document at `path` changed to `input`'s bytes.
    pub fn add_document(self, path: &str, input: impl Read) -> Result<Version> {
        self.put_document(path, input).map(|(version, _)| version)
    }

    pub(crate) fn put_document(self, path: &str, input: impl Read) -> Result<(Version, Content)> {
        self.put_with_mode(path, input, None)
    }

    pub(crate) fn put_with_mode(
        mut self,
        path: &str,
        input: impl Read,
        mode: Option<u32>,
    ) -> Result<(Version, Content)> {
        names::check_path(path)?;
        self.settings.single_path = Some(path.to_owned());
        let (version, pending) = self.add(|batch, version| {
            version.shape = Shape::File;
            put_file(
                batch,
                version,
                (path, path, Role::Named),
                input,
                Facts { mode, modified: None },
            )
        })?;
        let content = pending.contents().next().ok_or(Error::Abandoned)?;
        Ok((version, content))
    }

    /// Adds a version that holds exactly the files of a tar: plain, gzip, bzip2, xz or zstd. With
    /// [`unpack`](Self::unpack) it may be a zip.
    pub fn add_tar(self, input: impl Read) -> Result<Version> {
        let read = |batch: &mut Batch<'_>, version: &mut Pending| match sniff(
            input,
            true,
            batch.decoding(),
        )? {
            (Sniffed::Other(input), lead) if batch.settings.unpacks && is_zip(&lead) => {
                put_file(batch, version, ("the input", "", Role::Whole), input, Facts::default())
            }
            (sniffed, lead) => {
                tar::read_version(batch, sniffed.into_tar(&lead)?, Reopen::never(), version)
            }
        };
        self.add(read).map(|added| added.0)
    }

    /// Adds a version that is the latest with a symbolic link at `path`, in the place of any link or
    /// document there. As with `ln -s`, the target counts from the link's own folder.
    pub fn add_link(self, target: impl AsRef<Path>, path: &str) -> Result<Version> {
        let (target, path) = (target.as_ref(), without_final_slash(path));
        self.edit(|batch, latest, version| {
            let base = batch.base();
            let folder = path.rsplit_once('/').map_or("", |(folder, _)| folder);
            let reached = target.to_str().filter(|_| target.is_relative());
            let reached = reached.map(|target| base.resolve(latest, &format!("{folder}/{target}")));
            if reached.transpose()?.flatten().is_none() {
                batch.note(&format!(
                    "the link leads nowhere: seen from its folder, the version has no {target:?}"
                ));
            }
            let link = TreeEntry::Link(target.as_os_str().as_encoded_bytes().to_vec());
            version.files.insert(path.to_owned(), link);
            Ok(())
        })
    }

    /// Adds a version that is the latest without a document, a link or a folder. Earlier versions
    /// keep it.
    pub fn remove_path(self, path: &str) -> Result<Version> {
        let path = without_final_slash(path);
        self.edit(|batch, latest, version| {
            if !batch.base().has_path(latest, path)? {
                batch.base().entry_numbered(latest, path)?;
            }
            version.removed = Some(path.to_owned());
            Ok(())
        })
    }

    /// `change` is given the number of the latest version, which must exist.
    fn edit(
        self,
        change: impl FnOnce(&mut Batch<'a>, u64, &mut Pending) -> Result<()>,
    ) -> Result<Version> {
        let read = |batch: &mut Batch<'a>, version: &mut Pending| {
            let latest = batch.base().clone().existing()?.version_number(&Selector::Latest)?;
            version.shape = Shape::Edit;
            change(batch, latest, version)
        };
        self.add(read).map(|added| added.0)
    }

    /// Imports a history: the commits of a git repository, or the top-level entries of a folder
    /// (by name, as version numbers: v2 before v10) or of a tar (in its own order).
    ///
    /// Each version is labelled with its name or commit id, and one whose label is there already
    /// is passed over. A long import commits as it goes, so run again it goes on where it stopped.
    pub fn import(self, source: impl AsRef<Path>) -> Result<Imported> {
        let mut source = source.as_ref().to_owned();
        // A worker has another working folder.
        if self.workers.is_some() {
            source = std::path::absolute(&source).map_err(unreadable(&source))?;
        }
        match (self.collection, self.settings.is_dry_run) {
            (_, true) => self.import_from(&source),
            (collection, false) => collection.trying_to_clear_jobs(|| self.import_from(&source)),
        }
    }

    fn import_from(self, source: &Path) -> Result<Imported> {
        let is_repository = source.join(".git").exists()
            || source.join("HEAD").is_file() && source.join("objects").is_dir();
        #[cfg(feature = "git")]
        if is_repository || self.tags || self.settings.branch.is_some() {
            let tags = self.tags;

            return super::readers::git::import(self.begin_import(Some(source))?, source, tags);
        }
        if is_repository {
            return Err(bad("this build cannot read git repositories"));
        }
        if source.is_dir() {
            #[allow(unused_mut, reason = "only a build with git says anything")]
            let mut history = self.begin_import(Some(source))?;
            #[cfg(feature = "git")]
            super::readers::git::note_if_tracked(&mut history.batch, source);
            return source::import(history, source);
        }
        let input = Reopen::open(source)?;
        let mut is_unchecked = input.is_compressed;
        // A damaged file must not get its first versions committed, and their labels used up.
        let is_sound = || {
            if is_unchecked && source.is_file() {
                std::io::copy(&mut Reopen::open(source)?.input, &mut std::io::sink())
                    .map_err(Error::Input)?;
                is_unchecked = false;
            }
            Ok(!is_unchecked)
        };
        tar::import(self.begin_import(None)?, input, Reopen::of(source), is_sound)
    }

    /// Imports a history from a tar, as [`import`](Self::import) does. A compressed one is
    /// committed only at its end, where its checksum is.
    pub fn import_tar(self, input: impl Read) -> Result<Imported> {
        if self.settings.branch.is_some() {
            return Err(bad("a tar has no branches"));
        }
        let history = self.begin_import(None)?;
        let (sniffed, lead) = sniff(input, true, history.batch.decoding())?;
        let input = sniffed.into_tar(&lead)?;
        let is_sound = !input.is_compressed;
        tar::import(history, input, Reopen::never(), || Ok(is_sound))
    }
}

impl std::fmt::Debug for Ingest<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Ingest").field("collection", self.collection).finish_non_exhaustive()
    }
}
