//! A worker reads some top-level entries of a folder, and reports their files and warnings.

use std::io::Read;
use std::path::Path;

use super::messages::{Entries, Location, Remark, Scanned, ScannedEntry};
use crate::ingest::pending::Pending;
use crate::ingest::readers::intake::{FileEntry, IntakeFor, Sink, content_of};
use crate::ingest::readers::source;
use crate::store::distributed::{Worker, encode};
use crate::store::{Content, Writer};
use crate::{Error, Result};

/// The sink that records what a scan finds.
struct ScanSink {
    /// Keeps the members of tars and zips, which cannot be read again from a file of their own.
    writer: Writer,
    locations: Vec<(Content, Location)>,
    remarks: Vec<Remark>,
}

impl Sink for ScanSink {
    fn take(
        &mut self,
        entry: FileEntry<'_>,
        is_kept: bool,
        input: &mut dyn Read,
    ) -> Result<Content> {
        if is_kept && entry.on_disk.is_none() {
            return self.writer.store_at(entry.path, input);
        }
        let content = content_of(input).map_err(Error::Input)?;
        let locate =
            |(path, is_unpacked): (&Path, _)| Location::File { path: path.into(), is_unpacked };
        self.locations.extend(entry.on_disk.map(|file| (content, locate(file))));
        Ok(content)
    }

    fn skipped(&mut self, name: &str, what: &'static str) {
        self.remarks.push(Remark::Skipped { name: name.into(), what: what.into() });
    }

    fn note(&mut self, topic: Option<&str>, text: &str) {
        self.remarks.push(Remark::Note(topic.map(Into::into), text.into()));
    }
}

impl Entries {
    pub(super) fn scan(self, worker: &Worker) -> Result<Vec<u8>> {
        let mut writer = worker.collection.writer()?;
        writer.borrow_nothing();
        let base = writer.base().clone();
        let findings = ScanSink { writer, locations: Vec::new(), remarks: Vec::new() };
        let mut intake = IntakeFor::new(&worker.collection, &base, self.settings, findings)?;
        let mut entries = Vec::new();
        for (path, is_probe) in self.entries {
            let version = match source::read_entry(&mut intake, Path::new(&path), is_probe) {
                Err(error) if is_probe && self.forgives_probes => Err(error.to_string()),
                version => Ok(version?),
            };
            entries
                .push(ScannedEntry { version, remarks: std::mem::take(&mut intake.sink.remarks) });
        }
        let (is_unmatched, ScanSink { writer, locations, .. }) = (intake.is_unmatched, intake.sink);
        let used = entries.iter().flat_map(|entry| &entry.version).flat_map(Pending::contents);
        let set_aside = worker.set_aside(writer, used)?;
        encode(&Scanned { entries, locations, set_aside, is_unmatched })
    }
}
