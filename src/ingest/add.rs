//! Adds one version: from a path, from bytes, from a tar, or as an edit of the latest.

use std::io::Read;
use std::path::Path;

use super::batch::Batch;
use super::event::Event;
use super::job::Ingest;
use super::names::{bad, without_final_slash};
use super::pending::{FileMetadata, Pending, Shape, TreeEntry};
use super::readers::compression::{Sniffed, is_zip, sniff};
use super::readers::document::Role;
use super::readers::source;
use super::readers::tar::{self, Reopen};
use super::readers::zip::put_file;
use super::settings::TimeFrom;
use super::warnings::{self, HistoryChecker};
use crate::store::server::{Request, Server, Written};
use crate::store::{Content, NewVersion, Selector, Store, Version, names};
use crate::{Error, Result, temporary};

impl<'a> Ingest<'a> {
    /// The server to send this write to, or none if it is done in this process.
    fn server(&self) -> Result<Option<&'a dyn Server>> {
        if self.reading.is_dry_run { Ok(None) } else { self.collection.server() }
    }

    fn send(&mut self, server: &dyn Server, request: Request<'_>) -> Result<Version> {
        let Written { version, notes } =
            server.add_version(self.collection.name(), request, &self.about)?;
        notes.iter().for_each(|text| (self.listener)(Event::Note(text)));
        Ok(version)
    }

    /// Adds the version that `read` fills in. For a server, the version is first built in a
    /// temporary store, so that every setting works exactly as it does locally.
    fn add(
        mut self,
        read: impl FnOnce(&mut Batch<'_>, &mut Pending) -> Result<()>,
    ) -> Result<(Version, Pending)> {
        let Some(server) = self.server()? else { return self.add_here(true, read) };
        let scratch = tempfile::tempdir().map_err(temporary::failed(&std::env::temp_dir()))?;
        let staged = Store::local(scratch.path())
            .with_options(self.collection.options().clone())
            .collection("staged")?;
        let mut staging = Ingest::new(&staged).on_event(&mut self.listener);
        let folder = self.committing.folder.clone();
        (staging.reading, staging.committing.folder) = (self.reading.clone(), folder.clone());
        // Only the server has the earlier versions to compare with, so it gives the warnings.
        let (version, pending) = staging.add_here(false, read)?;
        let (snapshot, mut bytes) = (staged.snapshot()?, staged.scratch()?);
        let request = match pending.files.first_key_value().filter(|_| pending.shape == Shape::File)
        {
            Some((path, &TreeEntry::File(_, mode))) => {
                snapshot.open(&snapshot.entry(&version, path)?)?.write_to(&mut bytes)?;
                Request::Document { path, mode, bytes }
            }
            _ => {
                let mut encoder = zstd::Encoder::new(bytes, 0).map_err(Error::Output)?;
                encoder.include_checksum(true).map_err(Error::Output)?;
                snapshot.export_tar(&version, &mut encoder)?;
                Request::Tar {
                    folder: folder.as_deref(),
                    bytes: encoder.finish().map_err(Error::Output)?,
                }
            }
        };
        Ok((self.send(server, request)?, pending))
    }

    /// Adds the version in this process. A bad label or message is refused before any reading.
    fn add_here(
        self,
        warns: bool,
        read: impl FnOnce(&mut Batch<'_>, &mut Pending) -> Result<()>,
    ) -> Result<(Version, Pending)> {
        names::check_message(&self.about.message)?;
        self.committing.folder.as_deref().map_or(Ok(()), names::check_path)?;
        let mut start = self
            .about
            .time
            .into_iter()
            .fold(NewVersion::empty().message(&self.about.message), NewVersion::time);
        if let Some(label) = self.about.label.clone() {
            names::check_label(&label)?;
            if self.collection.state()?.find_labelled(&label)?.is_some() {
                return Err(Error::LabelTaken { label });
            }
            start = start.label(label);
        }
        let mut batch =
            Batch::begin(self.collection, self.reading, self.committing, self.listener)?;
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
        match (batch.sink.settings.folder.clone(), version.shape) {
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
                if warns {
                    let mut watcher = HistoryChecker::new(batch.base(), TimeFrom::default())?;
                    watcher.check(&mut batch, &version)?;
                    watcher.finish(&mut batch);
                }
            }
        }
        let time = start.label_and_time().1;
        if version.shape != Shape::Edit {
            warnings::if_backdated(&mut batch, time)?;
        }
        batch.push(version.add_to(start), version.files.keys())?;
        let planned = || Version {
            number: batch.base().last_version() + 1,
            label: self.about.label,
            message: String::new(),
            time,
            documents: version.contents().count() as u64,
            bytes: version.contents().map(|content| content.length).sum(),
            changes: 0,
        };
        let planned = batch.settings.is_dry_run.then(planned);
        let added = batch.commit()?.pop().or(planned).ok_or(Error::Abandoned)?;
        Ok((Version { message: self.about.message, ..added }, version))
    }

    /// Adds one version. With a folder or a tar it holds exactly those files. With any other file
    /// it is the latest version with that one document changed.
    pub fn add_path(self, source: impl AsRef<Path>) -> Result<Version> {
        self.add(|batch, version| source::read(batch, source.as_ref(), version))
            .map(|added| added.0)
    }

    /// Adds a version that is the latest with the document at `path` changed to `input`'s bytes.
    pub fn add_document(self, path: &str, input: impl Read) -> Result<Version> {
        self.put_with_mode(path, input, None).map(|(version, _)| version)
    }

    pub(crate) fn put_with_mode(
        mut self,
        path: &str,
        input: impl Read,
        mode: Option<u32>,
    ) -> Result<(Version, Content)> {
        names::check_path(path)?;
        self.reading.single_path = Some(path.to_owned());
        let (version, pending) = self.add(|batch, version| {
            version.shape = Shape::File;
            put_file(
                batch,
                version,
                (path, path, Role::Named),
                input,
                FileMetadata { mode, modified: None },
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
            (Sniffed::Other(input), lead) if batch.settings.unpacks && is_zip(&lead) => put_file(
                batch,
                version,
                ("the input", "", Role::Whole),
                input,
                FileMetadata::default(),
            ),
            (sniffed, lead) => {
                tar::read_version(batch, sniffed.into_tar(&lead)?, Reopen::never(), version)
            }
        };
        self.add(read).map(|added| added.0)
    }

    /// Adds a version that is the latest with a symbolic link at `path`, in the place of any link
    /// or document there. As with `ln -s`, the target counts from the link's own folder.
    pub fn add_link(mut self, target: impl AsRef<Path>, path: &str) -> Result<Version> {
        let (target, path) = (target.as_ref(), without_final_slash(path));
        if let Some(server) = self.server()? {
            return self.send(server, Request::Link { target, path });
        }
        self.edit(|_, _, version| {
            let link = TreeEntry::Link(target.as_os_str().as_encoded_bytes().to_vec());
            version.files.insert(path.to_owned(), link);
            Ok(())
        })
    }

    /// Adds a version that is the latest without a document, a link or a folder. Earlier versions
    /// keep it.
    pub fn remove_path(mut self, path: &str) -> Result<Version> {
        let path = without_final_slash(path);
        if let Some(server) = self.server()? {
            return self.send(server, Request::Removal { path });
        }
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
        change: impl FnOnce(&mut Batch<'_>, u64, &mut Pending) -> Result<()>,
    ) -> Result<Version> {
        let read = |batch: &mut Batch<'_>, version: &mut Pending| {
            let latest = batch.base().clone().existing()?.version_number(&Selector::Latest)?;
            version.shape = Shape::Edit;
            change(batch, latest, version)
        };
        self.add_here(true, read).map(|added| added.0)
    }
}
