//! Stores and collections. Versions come in as their names, and results go out as plain values.

use std::collections::HashMap;
use std::path::PathBuf;

use gcis::ingest::Ingest;
use gcis::store::{Export, Http, Publishing, S3, Selector, Snapshot, Version};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::archive::Source;
use crate::batch::Batch;
use crate::bulk::{Execution, Import, ImportedRow};
use crate::document::Document;
use crate::errors::{detached, raised};
use crate::output::write_file;
use crate::progress::message_of;
use crate::search::{HitRow, Question};

/// The fields of `gcis.Version`.
type VersionRow = (u64, Option<String>, String, u64, u64, u64, u64);

fn row(
    Version { number, label, message, time, documents, bytes, changes, .. }: Version,
) -> VersionRow {
    (number, label, message, time, documents, bytes, changes)
}

#[pyclass(frozen, module = "gcis._native")]
pub struct Store {
    pub store: gcis::store::Store,
    pub is_remote: bool,
}

#[pymethods]
impl Store {
    #[new]
    fn new(
        py: Python<'_>,
        location: PathBuf,
        settings: Option<HashMap<String, String>>,
        token: Option<String>,
        write_token: Option<String>,
    ) -> PyResult<Self> {
        let Some(url) = location.to_str().filter(|location| location.contains("://")) else {
            return Ok(Self {
                store: gcis::store::Store::local(std::path::absolute(location)?),
                is_remote: false,
            });
        };
        if Http::takes(url) {
            let http = token.into_iter().fold(Http::new(url), Http::token);
            let http = write_token.into_iter().fold(http, Http::write_token);
            return Ok(Self { store: detached(py, || http.open())?, is_remote: true });
        }
        let s3 = settings.into_iter().fold(S3::new(url), S3::settings);
        Ok(Self { store: detached(py, || s3.open())?, is_remote: true })
    }

    fn names(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        detached(py, || self.store.collections())
    }

    fn get<'py>(&self, py: Python<'py>, route: &str) -> PyResult<(u16, Bound<'py, PyBytes>)> {
        let (status, body) = detached(py, || self.store.get_route(route))?;
        Ok((status, PyBytes::new(py, &body)))
    }

    fn collection(&self, name: &str) -> PyResult<Collection> {
        self.store.collection(name).map(Collection).map_err(raised)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct About {
    label: Option<String>,
    message: String,
    time: Option<u64>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Addition {
    path: Option<String>,
    unpack: bool,
    is_outer_only: bool,
    name_encoding: Option<String>,
    strip_components: usize,
}

#[pyclass(frozen, module = "gcis._native")]
pub struct Collection(gcis::store::Collection);

impl Collection {
    fn at(&self, version: &str) -> gcis::Result<(Snapshot, Version)> {
        let snapshot = self.0.snapshot()?;
        snapshot.version(&version.parse()?).map(|version| (snapshot, version))
    }

    fn export_of(&self, version: &str, prefix: &str) -> gcis::Result<Export> {
        self.at(version).and_then(|(snapshot, version)| Export::new(&snapshot, &version, prefix))
    }

    /// Commits what `add` makes. Also gives what was left out, or may not be as meant.
    fn commit(
        &self,
        py: Python<'_>,
        about: About,
        add: impl FnOnce(Ingest<'_>) -> gcis::Result<Version> + Send,
    ) -> PyResult<(VersionRow, Vec<String>)> {
        detached(py, || {
            let mut notes = Vec::new();
            let ingest = Ingest::new(&self.0).message(about.message);
            let ingest = ingest.on_event(|event| notes.extend(message_of(event)));
            let ingest = about.label.into_iter().fold(ingest, Ingest::label);
            let version = add(about.time.into_iter().fold(ingest, Ingest::time))?;
            Ok((row(version), notes))
        })
    }
}

#[pymethods]
impl Collection {
    fn add(
        &self,
        py: Python<'_>,
        source: Source,
        addition: Addition,
        about: About,
    ) -> PyResult<(VersionRow, Vec<String>)> {
        if matches!(source, Source::Bytes(_)) && addition.path.is_none() {
            return Err(PyValueError::new_err("bytes need a path to be stored at"));
        }
        self.commit(py, about, |ingest| {
            let ingest = if addition.unpack { ingest.unpack() } else { ingest };
            let ingest = if addition.is_outer_only { ingest.unpack_outer() } else { ingest };
            let ingest = addition.name_encoding.into_iter().fold(ingest, Ingest::name_encoding);
            let ingest = ingest.strip_components(addition.strip_components);
            match (&source, addition.path) {
                (Source::Path(source), None) => ingest.add_path(source),
                (Source::Path(source), Some(path)) if source.is_dir() => {
                    ingest.as_folder(path).add_path(source)
                }
                (_, Some(path)) if path.ends_with('/') => {
                    ingest.as_folder(path).add_tar(source.reader()?)
                }
                (_, path) => ingest.add_document(&path.unwrap_or_default(), source.reader()?),
            }
        })
    }

    fn link(
        &self,
        py: Python<'_>,
        target: PathBuf,
        path: &str,
        about: About,
    ) -> PyResult<(VersionRow, Vec<String>)> {
        self.commit(py, about, |ingest| ingest.add_link(target, path))
    }

    fn remove(
        &self,
        py: Python<'_>,
        path: &str,
        about: About,
    ) -> PyResult<(VersionRow, Vec<String>)> {
        self.commit(py, about, |ingest| ingest.remove_path(path))
    }

    fn import_history(
        &self,
        py: Python<'_>,
        import: Import,
        execution: Execution,
    ) -> PyResult<ImportedRow> {
        import.run(py, &self.0, execution)
    }

    fn compact(&self, py: Python<'_>, best: bool, execution: Execution) -> PyResult<Vec<String>> {
        execution.compact(py, &self.0, best)
    }

    fn run_task<'py>(&self, py: Python<'py>, task: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &detached(py, || gcis::distributed::run_task(&self.0, task))?))
    }

    fn version(&self, py: Python<'_>, version: &str) -> PyResult<VersionRow> {
        detached(py, || Ok(row(self.at(version)?.1)))
    }

    fn log(&self, py: Python<'_>, path: &str, newest: Option<usize>) -> PyResult<Vec<VersionRow>> {
        detached(py, || {
            let snapshot = self.0.snapshot()?;
            let numbers = snapshot.versions_changing(path)?;
            let kept = &numbers[numbers.len().saturating_sub(newest.unwrap_or(usize::MAX))..];
            kept.iter()
                .map(|&number| snapshot.version(&Selector::Number(number)).map(row))
                .collect()
        })
    }

    fn sizes(&self, py: Python<'_>, version: &str, folder: &str) -> PyResult<Vec<(String, u64)>> {
        detached(py, || {
            let (snapshot, version) = self.at(version)?;
            let entries = snapshot.entries_under(&version, folder);
            entries.map(|entry| entry.map(|entry| (entry.path, entry.content.length))).collect()
        })
    }

    fn document(&self, py: Python<'_>, path: &str, version: &str) -> PyResult<(Document, u64)> {
        detached(py, || {
            let (snapshot, version) = self.at(version)?;
            Ok((snapshot.open(&snapshot.entry(&version, path)?)?.into(), version.number))
        })
    }

    fn batch(&self, py: Python<'_>, unit: &str, is_text: bool) -> PyResult<Batch> {
        Batch::new(gcis::store::Batch::new(detached(py, || self.0.snapshot())?), unit, is_text)
    }

    fn export(
        &self,
        py: Python<'_>,
        version: &str,
        prefix: &str,
        output: PathBuf,
        format: Option<&str>,
        replace: bool,
    ) -> PyResult<()> {
        detached(py, || {
            let export = self.export_of(version, prefix)?;
            let Some(packing) = format.map(str::parse).transpose()? else {
                return export.to_folder(output);
            };
            write_file(&output, 0o666, replace, |file, _| export.pack(packing, file))
        })
    }

    fn update(
        &self,
        py: Python<'_>,
        version: &str,
        prefix: &str,
        folder: PathBuf,
    ) -> PyResult<(u64, u64, Vec<String>, Vec<String>)> {
        let updated = detached(py, || self.export_of(version, prefix)?.update(folder))?;
        Ok((updated.written, updated.removed, updated.kept, updated.edited))
    }

    fn search(&self, py: Python<'_>, question: Question) -> PyResult<Vec<HitRow>> {
        detached(py, || question.answer(&self.0.snapshot()?))
    }

    fn index(&self, py: Python<'_>, drop: bool) -> PyResult<()> {
        detached(py, || if drop { self.0.drop_index() } else { self.0.index() })
    }

    fn publish(
        &self,
        py: Python<'_>,
        target: &Store,
        max_file_size: Option<u64>,
        verify: bool,
    ) -> PyResult<u64> {
        let settings =
            max_file_size.into_iter().fold(Publishing::default(), Publishing::max_file_size);
        let settings = if verify { settings.verify() } else { settings };
        detached(py, || self.0.publish_to(&target.store, &settings))
    }

    fn diff<'py>(
        &self,
        py: Python<'py>,
        old: &str,
        new: &str,
        path: &str,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let patch = detached(py, || {
            let ((snapshot, old), mut patch) = (self.at(old)?, Vec::new());
            // A misspelt path must not pass for one without differences.
            if !snapshot.write_patch(&old, &snapshot.version(&new.parse()?)?, path, &mut patch)? {
                snapshot.versions_changing(path)?;
            }
            Ok(patch)
        })?;
        Ok(PyBytes::new(py, &patch))
    }

    fn blame(&self, py: Python<'_>, path: &str, version: &str, follow: bool) -> PyResult<Vec<u64>> {
        detached(py, || {
            let (snapshot, version) = self.at(version)?;
            let blame = if follow { Snapshot::blame_across_renames } else { Snapshot::blame };
            let origins = blame(&snapshot, &version, path)?.into_iter();
            Ok(origins.flat_map(|origin| origin.lines.map(move |_| origin.version)).collect())
        })
    }
}
