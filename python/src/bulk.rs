//! Importing and compacting, here or on an executor's workers.

use std::path::PathBuf;

use gcis::distributed::Workers;
use gcis::ingest::{Event, Ingest, Order, TimeFrom};
use gcis::store::Collection;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::archive::options;
use crate::executor::PythonExecutor;
use crate::progress::{Progress, Shown, message_of};

/// A label, a time, the number of files and the first paths.
type PlannedRow = (Option<String>, u64, u64, Vec<String>);

/// The versions that were added, those that were there, and those of a dry run.
pub type ImportedRow = (u64, u64, Vec<PlannedRow>);

/// How the work is done.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Execution {
    run_all: Option<Py<PyAny>>,
    parts: Option<usize>,
    threads: Option<usize>,
    memory: Option<u64>,
    progress: Shown,
}

impl Execution {
    fn run<T: Send>(
        self,
        py: Python<'_>,
        collection: &Collection,
        work: impl FnOnce(&Collection, Option<Workers<'_>>, &Progress) -> gcis::Result<T> + Send,
    ) -> PyResult<T> {
        py.detach(|| {
            let progress = Progress::new(self.progress);
            let collection = collection.clone().with_options(options(self.threads, self.memory));
            let collection = collection.interrupted_by(progress.stop.clone());
            let executor =
                self.run_all.map(|run_all| PythonExecutor { run_all, progress: &progress });
            let workers = executor.as_ref().map(|executor| {
                self.parts.into_iter().fold(Workers::new(executor), Workers::parts)
            });
            let outcome = work(&collection, workers, &progress);
            progress.finish(outcome)
        })
    }

    /// Returns its notes.
    pub fn compact(
        self,
        py: Python<'_>,
        collection: &Collection,
        is_best: bool,
    ) -> PyResult<Vec<String>> {
        self.run(py, collection, |collection, workers, progress| {
            let mut notes = Vec::new();
            let tell = |done, total| progress.tell("compacting", done, Some(total));
            let compaction = collection
                .compaction()
                .on_progress(tell)
                .on_note(|note| notes.push(note.to_owned()));
            let compaction = if is_best { compaction.best() } else { compaction };
            match workers {
                Some(workers) => compaction.run_on(workers),
                None => compaction.run(),
            }?;
            Ok(notes)
        })
    }
}

/// The flags of `gcis import`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Import {
    source: PathBuf,
    tags: bool,
    branch: Option<String>,
    time_from: String,
    time_format: Option<String>,
    path: Option<String>,
    labels: Vec<String>,
    order: Option<String>,
    globs: Vec<String>,
    strip_components: usize,
    unpack: bool,
    is_outer_only: bool,
    name_encoding: Option<String>,
    dry_run: bool,
    /// Is given each message.
    warn: Py<PyAny>,
}

impl Import {
    pub fn run(
        self,
        py: Python<'_>,
        collection: &Collection,
        execution: Execution,
    ) -> PyResult<ImportedRow> {
        let time_from = match self.time_from.as_str() {
            "newest" => TimeFrom::Newest,
            "file" => TimeFrom::File,
            "name" => TimeFrom::Name,
            _ => return Err(PyValueError::new_err("time_from must be newest, file or name")),
        };
        let order = match self.order.as_deref() {
            None => None,
            Some("version") => Some(Order::Version),
            Some("time") => Some(Order::Time),
            Some(_) => return Err(PyValueError::new_err("order must be version or time")),
        };
        execution.run(py, collection, move |collection, workers, progress| {
            let (mut read, mut planned) = (0, Vec::new());
            let ingest =
                Ingest::new(collection).time_from(time_from).on_event(|event| match event {
                    Event::Read(count) => {
                        read += count;
                        progress.tell("reading", read, None);
                    }
                    Event::Compressed { done, total, .. } => {
                        progress.tell("compressing", done, Some(total))
                    }
                    Event::Planned { label, time, files, first_paths, .. } => {
                        let paths = first_paths.iter().map(|&path| path.to_owned()).collect();
                        planned.push((label.map(str::to_owned), time, files, paths));
                    }
                    event => {
                        if let Some(text) = message_of(event) {
                            progress.call(|py| self.warn.call1(py, (text,)).map(drop));
                        }
                    }
                });
            let ingest =
                workers.into_iter().fold(order.into_iter().fold(ingest, Ingest::order), Ingest::on);
            let imported = self.with_flags(ingest).import(&self.source)?;
            Ok((imported.added, imported.present, planned))
        })
    }

    fn with_flags<'a>(&self, mut ingest: Ingest<'a>) -> Ingest<'a> {
        ingest = self.labels.iter().fold(ingest, Ingest::labels);
        ingest = self.globs.iter().fold(ingest, Ingest::glob);
        ingest = self.branch.iter().fold(ingest, Ingest::branch);
        ingest = self.time_format.iter().fold(ingest, Ingest::time_format);
        ingest = self.path.iter().fold(ingest, Ingest::files_as);
        ingest = self.name_encoding.iter().fold(ingest, Ingest::name_encoding);
        ingest = if self.tags { ingest.tags() } else { ingest };
        ingest = if self.unpack { ingest.unpack() } else { ingest };
        ingest = if self.is_outer_only { ingest.unpack_outer() } else { ingest };
        ingest = if self.dry_run { ingest.dry_run() } else { ingest };
        ingest.strip_components(self.strip_components)
    }
}
