//! The settings of one `add` or `import`.

use super::event::{Event, Listener};
use super::names::without_final_slash;
use super::settings::{CommitSettings, ImportSettings, Order, ReaderSettings, TimeFrom};
use crate::Result;
use crate::store::distributed::Workers;
use crate::store::server::About;
use crate::store::{Collection, Snapshot};

/// One `add` or `import`, with its settings. Each ends with any compaction that is due.
#[must_use]
pub struct Ingest<'a> {
    pub(super) collection: &'a Collection,
    pub(super) about: About,
    pub(super) reading: ReaderSettings,
    pub(super) importing: ImportSettings,
    pub(super) committing: CommitSettings<'a>,
    pub(super) workers: Option<Workers<'a>>,
    pub(super) listener: Listener<'a>,
}

impl<'a> Ingest<'a> {
    /// Ingests into `collection`, which is created if need be.
    pub fn new(collection: &'a Collection) -> Self {
        Self {
            collection,
            about: About::default(),
            reading: ReaderSettings::default(),
            importing: ImportSettings::default(),
            committing: CommitSettings::default(),
            workers: None,
            listener: Box::new(|_| {}),
        }
    }

    /// Sets the label of the version that is added.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.about.label = Some(label.into());
        self
    }

    /// Sets the message of the version that is added.
    pub fn message(mut self, message: impl Into<String>) -> Self {
        self.about.message = message.into();
        self
    }

    /// Keeps only the paths that match this glob or another one given. One without a slash
    /// matches a name in any folder, and one that starts with `!` leaves paths out.
    pub fn glob(mut self, glob: impl Into<String>) -> Self {
        self.reading.globs.push(glob.into());
        self
    }

    /// Sets the time of the version that is added, in seconds since 1970 began. The default is now.
    pub fn time(mut self, seconds: u64) -> Self {
        self.about.time = Some(seconds);
        self
    }

    /// Removes `count` leading folders from each path within a version, as tar does. The globs then
    /// match what is left.
    pub fn strip_components(mut self, count: usize) -> Self {
        self.reading.strip_components = count;
        self
    }

    /// Stores a gzip, bzip2, xz or zstd file decompressed, without its suffix, and a zip as a tree.
    pub fn unpack(mut self) -> Self {
        self.reading.unpacks = true;
        self
    }

    /// Unpacks only a file that is a whole version. Files inside a folder, tar or zip stay packed.
    pub fn unpack_outer(mut self) -> Self {
        self.reading.keeps_members = true;
        self.unpack()
    }

    /// Sets the encoding, such as `shift_jis` or `cp866`, of the names in a zip that does not say.
    pub fn name_encoding(mut self, name: impl Into<String>) -> Self {
        self.reading.name_encoding = Some(name.into());
        self
    }

    /// Sets where an import finds each version's time.
    pub fn time_from(mut self, source: TimeFrom) -> Self {
        self.importing.time_from = source;
        self
    }

    /// Dates each version of an import by the time in its name, and orders names by that. The
    /// format is as for `strftime`, such as `%m-%d-%Y`, and may fit any part of a name.
    pub fn time_format(mut self, format: impl Into<String>) -> Self {
        self.importing.time_format = Some(format.into());
        self.time_from(TimeFrom::Name)
    }

    /// Imports this branch of a git repository, and not its `HEAD`.
    #[cfg(feature = "git")]
    pub fn branch(mut self, name: impl Into<String>) -> Self {
        self.importing.branch = Some(name.into());
        self
    }

    /// Makes each top-level file of an import the document at this path, whatever its name.
    pub fn files_as(mut self, path: impl Into<String>) -> Self {
        self.reading.single_path = Some(path.into());
        self
    }

    /// Makes the folder or the tar that is added replace only this folder of the latest version.
    /// The globs see the paths within it.
    pub fn as_folder(mut self, folder: impl Into<String>) -> Self {
        self.committing.folder = Some(without_final_slash(&folder.into()).to_owned());
        self
    }

    /// Imports only the entries or tags that match this glob or another one given. One that starts
    /// with `!` leaves them out.
    pub fn labels(mut self, glob: impl Into<String>) -> Self {
        self.importing.labels.push(glob.into());
        self
    }

    /// Imports in this order, and not in the source's own.
    pub fn order(mut self, order: Order) -> Self {
        self.importing.order = Some(order);
        self
    }

    /// Reads everything, stores nothing, and gives an [`Event::Planned`] for each version. A
    /// version that is returned then has only the figures of what was read.
    pub fn dry_run(mut self) -> Self {
        self.reading.is_dry_run = true;
        self
    }

    /// Imports a git repository's tags, by commit time, and not its first-parent history.
    #[cfg(feature = "git")]
    pub fn tags(mut self) -> Self {
        self.importing.by_tags = true;
        self
    }

    /// Has [workers](crate::distributed) read and compress the source of an
    /// [`import`](Self::import), which must be a folder or a git repository. It is then committed
    /// all at once. Each task takes the collection's threads and memory.
    pub fn on(self, workers: Workers<'a>) -> Self {
        Self { workers: Some(workers), ..self }
    }

    /// Calls `listener` with each [`Event`].
    pub fn on_event(self, listener: impl FnMut(Event<'_>) + 'a) -> Self {
        Self { listener: Box::new(listener), ..self }
    }

    /// Commits only if `condition` accepts the state before, and leaves compaction to the caller.
    pub(crate) fn served(mut self, condition: impl Fn(&Snapshot) -> Result<()> + 'a) -> Self {
        (self.committing.condition, self.committing.compacts) = (Box::new(condition), false);
        self
    }

    /// Refuses input that unpacks to over `limit` bytes, or needs a large decompressor window.
    pub(crate) fn unpacking_up_to(mut self, limit: u64) -> Self {
        self.reading.unpacked_limit = Some(limit);
        self
    }
}

crate::debug::brief_debug!(Ingest<'a>, |it| collection: it.collection);
