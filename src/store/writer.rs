//! Collects new content and new versions, for one commit.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, Write};

use sha2::{Digest, Sha256};

use super::commit::StagedArchive;
use super::{Collection, Content, NewVersion, Snapshot, Version, names, plan};
use crate::{ArchiveWriter, Error, Result};

/// Content must be hashed before it is known to be new. Up to this much waits in memory, and
/// more in a scratch file.
const IN_MEMORY: u64 = 8 << 20;

/// An archive on its way into a scratch file.
pub(super) struct Staging {
    writer: ArchiveWriter<File>,
    text_bytes: u64,
    documents: u64,
}

impl Staging {
    pub fn new(collection: &Collection) -> Result<Self> {
        let writer = ArchiveWriter::new(collection.place.storage.scratch()?, &collection.options)?;
        Ok(Self { writer, text_bytes: 0, documents: 0 })
    }

    pub fn add(&mut self, input: impl Read, length: u64) -> Result<u64> {
        (self.text_bytes, self.documents) = (self.text_bytes + length, self.documents + 1);
        self.writer.add_document(input)
    }

    pub fn finish(self) -> Result<StagedArchive> {
        let Self { writer, text_bytes, documents } = self;
        Ok(StagedArchive { file: writer.finish()?, text_bytes, documents, name: None })
    }
}

/// One commit in the making. Nothing is visible before [`commit`](Self::commit), and dropping
/// the writer leaves no trace.
pub struct Writer {
    collection: Collection,
    base: Snapshot,
    staging: Option<Staging>,
    /// Each new content's number in the staged archive.
    staged: HashMap<Content, u64>,
    versions: Vec<NewVersion>,
    buffer: Vec<u8>,
}

impl Writer {
    pub(super) fn new(collection: Collection) -> Result<Self> {
        let (staging, staged, versions, buffer) = Default::default();
        Ok(Self { base: collection.state()?, collection, staging, staged, versions, buffer })
    }

    /// The collection as it was when this writer began.
    #[cfg(feature = "ingest")]
    pub(crate) fn base(&self) -> &Snapshot {
        &self.base
    }

    /// Reads `input` to its end, and keeps the bytes unless the collection has them already.
    pub fn store(&mut self, mut input: impl Read) -> Result<Content> {
        let (mut hasher, mut length, mut spilled) = (Sha256::new(), 0, None);
        loop {
            self.buffer.clear();
            let count =
                (&mut input).take(IN_MEMORY).read_to_end(&mut self.buffer).map_err(Error::Input)?;
            hasher.update(&self.buffer);
            length += count as u64;
            if (count as u64) < IN_MEMORY {
                break;
            }
            let mut file = spilled.map_or_else(|| self.collection.place.storage.scratch(), Ok)?;
            file.write_all(&self.buffer).map_err(Error::Output)?;
            spilled = Some(file);
        }
        let content = Content { sha256: hasher.finalize().into(), length };
        if self.staged.contains_key(&content) || self.base.find_content(content)?.is_some() {
            return Ok(content);
        }
        let start: Box<dyn Read> = match spilled {
            Some(mut file) => file.rewind().map(|()| Box::new(file)).map_err(Error::Output)?,
            None => Box::new(io::empty()),
        };
        let staging = match &mut self.staging {
            Some(staging) => staging,
            none => none.insert(Staging::new(&self.collection)?),
        };
        self.staged.insert(content, staging.add(start.chain(self.buffer.as_slice()), length)?);
        Ok(content)
    }

    /// Adds a version. Its content must come from [`store`](Self::store), or from the collection.
    pub fn push(&mut self, version: NewVersion) -> Result<()> {
        version.label.as_deref().map_or(Ok(()), names::check_label)?;
        names::check_message(&version.message)?;
        version.edits.keys().try_for_each(|path| names::check_path(path))?;
        self.versions.push(version);
        Ok(())
    }

    /// Makes all the versions visible at once, and returns them when they are durable.
    pub fn commit(self) -> Result<Vec<Version>> {
        self.commit_if(|_| Ok(()))
    }

    /// Commits only if `condition` accepts the very state that the versions will follow.
    pub(crate) fn commit_if(
        self,
        condition: impl Fn(&Snapshot) -> Result<()>,
    ) -> Result<Vec<Version>> {
        if self.versions.is_empty() {
            return Ok(Vec::new());
        }
        let mut archive = self.staging.map(Staging::finish).transpose()?;
        let committed = self.collection.commit(|base, next, files| {
            condition(base)?;
            let rows = plan::rows(base, &self.versions, &self.staged)?;
            let archive = archive.as_mut().filter(|_| !rows.contents.is_empty());
            let archives =
                archive.map(|archive| files.archive(archive)).into_iter().collect::<Result<_>>()?;
            next.layers.push(files.layer(&rows, archives, None)?);
            next.take_own_course();
            next.exists = true;
            next.last_version += rows.versions.len() as u64;
            next.last_content += rows.contents.len() as u64;
            Ok(Some(rows.versions))
        });
        Ok(committed?.map(|committed| committed.value).unwrap_or_default())
    }
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer").field("collection", &self.collection).finish_non_exhaustive()
    }
}
