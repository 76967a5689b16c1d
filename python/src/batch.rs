//! Many parts of many documents, a list at a time.

use gcis::store::{Extracted, Extracts, Part, Selector};
use gcis::{Selection, Span};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use crate::errors::raised;

/// Bytes of results that become objects between two releases of the GIL. More saves releases.
const LIST_BYTES: usize = 1 << 20;

#[derive(FromPyObject)]
enum VersionName {
    Number(u64),
    Text(String),
}

#[pyclass(frozen, module = "gcis._native")]
pub struct Batch {
    batch: gcis::store::Batch,
    selection: fn(u64, u64) -> Selection,
    is_text: bool,
}

impl Batch {
    pub fn new(batch: gcis::store::Batch, unit: &str, is_text: bool) -> PyResult<Self> {
        let selection: fn(u64, u64) -> Selection = match unit {
            "bytes" => |start, stop| Selection::Bytes(Span::Slice(start, stop)),
            "chars" => |start, stop| Selection::Chars(Span::Slice(start, stop)),
            "utf16" => |start, stop| Selection::Utf16(Span::Slice(start, stop)),
            "lines" => |first, last| Selection::Lines(Span::Between(first, last)),
            _ => return Err(PyValueError::new_err("the unit is bytes, chars, utf16 or lines")),
        };
        Ok(Self { batch, selection, is_text })
    }

    /// `name_of` turns any other name of a version into text.
    fn part(&self, row: &Bound<'_, PyAny>, name_of: &Bound<'_, PyAny>) -> PyResult<Part<'static>> {
        let malformed = |_| {
            let shape = "(version, path, start, stop), with whole numbers from 0";
            PyValueError::new_err(format!("{row:?} is not {shape}"))
        };
        let [version, path, start, stop]: [Bound<'_, PyAny>; 4] =
            row.extract().map_err(malformed)?;
        let version = match version.extract().or_else(|_| name_of.call1((version,))?.extract())? {
            VersionName::Number(number) => Selector::Number(number),
            VersionName::Text(text) => text.parse().map_err(raised)?,
        };
        let [start, stop] = [start, stop].map(|end| end.extract().map_err(malformed));
        let path: String = path.extract().map_err(malformed)?;
        Ok(Part::new(version, path, (self.selection)(start?, stop?)))
    }
}

#[pymethods]
impl Batch {
    fn read(&self, rows: Vec<Bound<'_, PyAny>>, name_of: &Bound<'_, PyAny>) -> Results {
        let (mut parts, mut refusals) = (Vec::new(), Vec::new());
        for row in &rows {
            refusals.push(self.part(row, name_of).map(|part| parts.push(part)).err());
        }
        let extracts = name_of.py().detach(|| self.batch.read(parts));
        Results { extracts, refusals: refusals.into_iter(), is_text: self.is_text }
    }
}

#[pyclass(module = "gcis._native")]
pub struct Results {
    extracts: Extracts,
    /// For each row, why it is no part.
    refusals: std::vec::IntoIter<Option<PyErr>>,
    is_text: bool,
}

#[pymethods]
impl Results {
    /// The next results, each a part or an exception. It is empty after the last.
    fn take<'py>(&mut self, py: Python<'py>) -> Vec<Bound<'py, PyAny>> {
        let results = py.detach(|| {
            let (mut results, mut bytes) = (Vec::new(), 0);
            while bytes < LIST_BYTES
                && let Some(refusal) = self.refusals.next()
            {
                let result =
                    refusal.map(Err).or_else(|| Some(self.extracts.next()?.map_err(raised)));
                bytes += result.iter().flatten().map(|part| part.bytes().len()).sum::<usize>();
                results.extend(result);
            }
            results
        });
        let object = |part: Extracted| match self.is_text {
            true => part.text().map(|text| PyString::new(py, text).into_any()).map_err(raised),
            false => Ok(PyBytes::new(py, part.bytes()).into_any()),
        };
        let exception = |error: PyErr| error.into_value(py).into_bound(py).into_any();
        results.into_iter().map(|it| it.and_then(object).unwrap_or_else(exception)).collect()
    }
}
