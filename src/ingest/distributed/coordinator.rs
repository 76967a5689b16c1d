//! Has workers read and compress the source of an import, and remembers where each content is.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, PoisonError};

use super::messages::{Compress, Entries, Location, Remark, Request, Scanned, ScannedEntry};
use crate::ingest::event::{Event, Listener};
use crate::ingest::names::bad;
use crate::ingest::pending::Pending;
use crate::ingest::readers::intake::Intake;
use crate::ingest::settings::ReaderSettings;
use crate::store::distributed::{Job, JobArchive, Part, encode};
use crate::store::{Content, Version, Writer};
use crate::{Error, Result};

pub(in crate::ingest) struct Coordinator<'a> {
    pub job: Job<'a>,
    source: PathBuf,
    locations: HashMap<Content, Location>,
    set_aside: Vec<JobArchive>,
    /// Scanned entries that the import has not yet taken, keyed by path and `is_probe`.
    scanned: HashMap<(OsString, bool), ScannedEntry>,
}

/// How many of `count` entries or commits go to one task. The square root keeps both the size of
/// the tasks and their number moderate.
pub(in crate::ingest) fn slice_length(count: usize) -> usize {
    /// More tasks keep more workers busy on a small import, and add overhead for each.
    const MIN_TASKS: usize = 32;
    count.isqrt().min(count / MIN_TASKS).max(1)
}

/// Interns a reason for `Event::Skipped`, which needs a `&'static str`. There are only a few.
fn intern(phrase: String) -> &'static str {
    static KNOWN: LazyLock<Mutex<HashSet<&'static str>>> = LazyLock::new(Mutex::default);
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    let intern = known.get(&*phrase).copied().unwrap_or_else(|| phrase.leak());
    known.insert(intern);
    intern
}

impl<'a> Coordinator<'a> {
    pub fn new(job: Job<'a>, source: &Path) -> Self {
        Self {
            job,
            source: source.to_owned(),
            locations: HashMap::new(),
            set_aside: Vec::new(),
            scanned: HashMap::new(),
        }
    }

    pub fn locate(&mut self, content: Content, location: Location) {
        self.locations.entry(content).or_insert(location);
    }

    pub fn commit(
        &self,
        writer: Writer,
        progress: &mut dyn FnMut(u64, u64),
    ) -> Result<Vec<Version>> {
        let request_for = |part: Part| {
            // A tar member has no location if the collection held its content during the scan.
            let locations =
                part.members.iter().map(|member| self.locations.get(&member.content).cloned());
            let locations = locations.collect::<Option<Vec<_>>>().ok_or(Error::ContentRemoved)?;
            let set_aside = locations.iter().filter_map(|location| match *location {
                Location::SetAside { archive, .. } => {
                    Some((archive, self.set_aside[archive].clone()))
                }
                _ => None,
            });
            let (set_aside, source) = (set_aside.collect(), self.source.clone().into());
            encode(&Request::Compress(Compress { part, locations, source, set_aside }))
        };
        self.job.commit(writer, request_for, progress)
    }

    /// Has workers read these `(path, is_probe)` entries. Returns true if there are globs and they
    /// matched nothing.
    pub fn scan<'p>(
        &mut self,
        settings: &ReaderSettings,
        entries: impl Iterator<Item = (&'p Path, bool)>,
        forgives_probes: bool,
        listener: &mut Listener<'_>,
    ) -> Result<bool> {
        let entries = Vec::from_iter(entries.map(|(path, is_probe)| (path.into(), is_probe)));
        let slices = entries.chunks(slice_length(entries.len()));
        let request = |slice: &[(OsString, bool)]| {
            let (settings, entries) = (settings.clone(), slice.to_vec());
            encode(&Request::ScanEntries(Entries { settings, entries, forgives_probes }))
        };
        let hear = |answer: &Scanned| {
            let contents =
                answer.entries.iter().flat_map(|entry| &entry.version).flat_map(Pending::contents);
            listener(Event::Read(contents.map(|content| content.length).sum()));
        };
        let answers = self.job.ask(slices.clone().map(request).collect::<Result<_>>()?, hear)?;
        let is_unmatched = answers.iter().all(|answer| answer.is_unmatched);
        for (slice, answer) in slices.zip(answers) {
            self.scanned.extend(slice.iter().cloned().zip(answer.entries));
            answer.locations.into_iter().for_each(|(content, at)| self.locate(content, at));
            for (set_aside, documents) in answer.set_aside {
                let archive = self.set_aside.len();
                self.set_aside.push(set_aside);
                for (content, document) in documents {
                    self.locate(content, Location::SetAside { archive, document });
                }
            }
        }
        Ok(is_unmatched)
    }

    pub fn take_scanned(&mut self, path: &Path, is_probe: bool) -> Option<ScannedEntry> {
        self.scanned.remove(&(path.into(), is_probe))
    }
}

impl ScannedEntry {
    /// Emits the messages that the worker recorded for this entry, and returns its version.
    pub fn replay(self, intake: &mut Intake<'_>) -> Result<Pending> {
        for remark in self.remarks {
            match remark {
                Remark::Skipped { name, what } => intake.skip(&name, intern(what)),
                Remark::Note(Some(topic), text) => intake.note_once(&topic, || text),
                Remark::Note(None, text) => intake.note(&text),
            }
        }
        self.version.map_err(bad)
    }
}
