//! A document, which slices like `bytes`.

use std::ops::Range;
use std::sync::OnceLock;

use gcis::fasta::Fasta;
use gcis::search::Query;
use gcis::{Selection, Span};
use pyo3::exceptions::{PyIndexError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict, PySlice};

use crate::errors::detached;

/// A sequence of bytes, of which any part is read without the rest.
#[pyclass(frozen, sequence, module = "gcis")]
pub struct Document {
    document: gcis::Document,
    fasta: OnceLock<Fasta>,
    /// A function that opens it again, and its arguments.
    recipe: OnceLock<Py<PyAny>>,
}

impl From<gcis::Document> for Document {
    fn from(document: gcis::Document) -> Self {
        Self { document, fasta: OnceLock::new(), recipe: OnceLock::new() }
    }
}

impl Document {
    fn part<'py>(&self, py: Python<'py>, range: Range<u64>) -> PyResult<Bound<'py, PyBytes>> {
        PyBytes::new_with(py, range.end.saturating_sub(range.start).try_into()?, |buffer| {
            detached(py, || self.document.read_exact_at(range.start, buffer))
        })
    }

    /// `ends` are those of a slice, so a negative one counts back from the `count` of units.
    fn text(
        &self,
        ends: [Option<i64>; 2],
        count: fn(&gcis::Document) -> gcis::Result<u64>,
        selection: fn(Span) -> Selection,
    ) -> gcis::Result<String> {
        let position = |end: i64| match u64::try_from(end) {
            Ok(position) => Ok(position),
            Err(_) => count(&self.document).map(|count| count.saturating_add_signed(end)),
        };
        let (start, stop) =
            (ends[0].map_or(Ok(0), position)?, ends[1].map_or(Ok(u64::MAX), position)?);
        let bytes = self.document.select(selection(Span::Slice(start, stop)))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    fn fasta(&self) -> gcis::Result<&Fasta> {
        match self.fasta.get() {
            Some(fasta) => Ok(fasta),
            None => Fasta::new(self.document.clone()).map(|fasta| self.fasta.get_or_init(|| fasta)),
        }
    }

    fn bases(&self, region: &str) -> gcis::Result<String> {
        let fasta = self.fasta()?;
        Ok(String::from_utf8_lossy(&fasta.bases(&fasta.region(region)?)?).into_owned())
    }
}

#[pymethods]
impl Document {
    fn __len__(&self) -> PyResult<usize> {
        Ok(self.document.len().try_into()?)
    }

    fn __contains__(&self, part: &Bound<'_, PyAny>) -> PyResult<bool> {
        let bytes = match part.extract::<u8>() {
            Ok(byte) => vec![byte],
            Err(_) => part.extract::<PyBackedBytes>()?.to_vec(),
        };
        detached(part.py(), || {
            Ok(bytes.is_empty() || self.document.count(&Query::occurrences(&bytes)?)? > 0)
        })
    }

    /// Says how a pickle of it is opened again, and returns it.
    fn _reopened_by(this: Bound<'_, Self>, recipe: Py<PyAny>) -> Bound<'_, Self> {
        this.get().recipe.set(recipe).ok();
        this
    }

    fn __reduce__(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let recipe = self
            .recipe
            .get()
            .ok_or_else(|| PyTypeError::new_err("this document cannot be pickled"))?;
        Ok(recipe.clone_ref(py))
    }

    fn __repr__(&self) -> String {
        format!("<gcis.Document of {} bytes>", self.document.len())
    }

    fn __bytes__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        PyBytes::new_with(py, self.__len__()?, |buffer| {
            detached(py, || self.document.write_to(buffer))
        })
    }

    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, length) = (key.py(), isize::try_from(self.document.len())?);
        let Ok(slice) = key.cast::<PySlice>() else {
            let index: isize = key.extract()?;
            let at = Some(if index < 0 { index + length } else { index })
                .filter(|at| (0..length).contains(at));
            let at = at.ok_or_else(|| PyIndexError::new_err("index out of range"))? as u64;
            return self.part(py, at..at + 1)?.get_item(0);
        };
        let found = slice.indices(length)?;
        if found.step == 1 {
            return self.part(py, found.start as u64..found.stop as u64).map(Bound::into_any);
        }
        let (low, high) = if found.step > 0 {
            (found.start, found.stop)
        } else {
            (found.stop + 1, found.start + 1)
        };
        let stride = py.get_type::<PySlice>().call1((py.None(), py.None(), found.step))?;
        self.part(py, low as u64..high as u64)?.get_item(stride)
    }

    /// Many parts in one call. Each is `(start, stop)`, and must lie inside the document.
    fn ranges<'py>(&self, ranges: &Bound<'py, PyAny>) -> PyResult<Vec<Bound<'py, PyBytes>>> {
        let bounds = |pair: PyResult<Bound<'py, PyAny>>| match pair?.extract::<[i64; 2]>()? {
            [start, stop] if start > stop => {
                Err(PyValueError::new_err(format!("{start} is after {stop}")))
            }
            [start, stop] if start < 0 || stop as u64 > self.document.len() => {
                Err(PyIndexError::new_err(format!(
                    "({start}, {stop}) is not inside the {} bytes",
                    self.document.len()
                )))
            }
            [start, stop] => Ok((start as u64, stop as u64)),
        };
        let py = ranges.py();
        let wanted = ranges.try_iter()?.map(bounds).collect::<PyResult<Vec<_>>>()?;
        let read = |&(start, stop): &(u64, u64)| {
            if start == stop { Ok(Vec::new()) } else { self.document.extract(start, stop - 1) }
        };
        let parts: Vec<Vec<u8>> = detached(py, || wanted.iter().map(read).collect())?;
        Ok(parts.into_iter().map(|part| PyBytes::new(py, &part)).collect())
    }

    /// Lines `first` to `last`, counted from 1 and both included; or only the one.
    #[pyo3(signature = (first, last = None))]
    fn lines<'py>(
        &self,
        py: Python<'py>,
        first: u64,
        last: Option<u64>,
    ) -> PyResult<Bound<'py, PyBytes>> {
        self.part(py, detached(py, || self.document.line_range(first, last.unwrap_or(first)))?)
    }

    /// The last `count` lines, or all if there are fewer.
    #[pyo3(signature = (count = 10))]
    fn tail<'py>(&self, py: Python<'py>, count: u64) -> PyResult<Bound<'py, PyBytes>> {
        self.part(py, detached(py, || self.document.range_of(Selection::Lines(Span::Last(count))))?)
    }

    /// `bytes(document).decode()[start:stop]`, without reading the rest.
    #[pyo3(signature = (start = None, stop = None))]
    fn chars(&self, py: Python<'_>, start: Option<i64>, stop: Option<i64>) -> PyResult<String> {
        detached(py, || self.text([start, stop], gcis::Document::char_count, Selection::Chars))
    }

    /// The same in UTF-16 units, as JavaScript's `slice` counts them.
    #[pyo3(signature = (start = None, stop = None))]
    fn utf16(&self, py: Python<'_>, start: Option<i64>, stop: Option<i64>) -> PyResult<String> {
        detached(py, || self.text([start, stop], gcis::Document::utf16_count, Selection::Utf16))
    }

    /// The number of code points.
    fn char_count(&self, py: Python<'_>) -> PyResult<u64> {
        detached(py, || self.document.char_count())
    }

    /// The number of UTF-16 units.
    fn utf16_count(&self, py: Python<'_>) -> PyResult<u64> {
        detached(py, || self.document.utf16_count())
    }

    /// The number of lines.
    fn line_count(&self, py: Python<'_>) -> PyResult<u64> {
        detached(py, || self.document.line_count())
    }

    /// The bases of `NAME` or `NAME:START-END` in FASTA, counted from 1 as samtools does.
    fn region(&self, py: Python<'_>, region: &str) -> PyResult<String> {
        detached(py, || self.bases(region))
    }

    /// Many regions in one call.
    fn regions(&self, regions: &Bound<'_, PyAny>) -> PyResult<Vec<String>> {
        let wanted = regions.try_iter()?.map(|region| region?.extract());
        let wanted = wanted.collect::<PyResult<Vec<String>>>()?;
        detached(regions.py(), || wanted.iter().map(|region| self.bases(region)).collect())
    }

    /// The length of each sequence in FASTA, by its name.
    fn sequences<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let lengths = PyDict::new(py);
        for record in detached(py, || self.fasta())?.records() {
            let name = String::from_utf8_lossy(&record.name);
            if !lengths.contains(&name)? {
                lengths.set_item(name, record.length)?;
            }
        }
        Ok(lengths)
    }

    /// A seekable binary file with these bytes.
    fn open<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("gcis._file")?.call_method1("file_of", (this,))
    }
}
