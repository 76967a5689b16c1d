//! A Python function that runs tasks, as the library's executor.

use std::io;

use gcis::distributed::{Executor, Finished};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyIterator};

use crate::progress::Progress;

pub struct PythonExecutor<'a> {
    /// Takes a list of tasks, and gives a generator of each one's place and answer.
    pub run_all: Py<PyAny>,
    pub progress: &'a Progress,
}

struct Answers(Py<PyIterator>);

impl Answers {
    fn next(&self) -> Option<PyResult<(usize, Vec<u8>)>> {
        Python::attach(|py| {
            let answer = self.0.bind(py).clone().next()?;
            let answer = answer.and_then(|answer| answer.extract::<(usize, PyBackedBytes)>());
            Some(answer.map(|(place, bytes)| (place, bytes.to_vec())))
        })
    }
}

impl Drop for Answers {
    /// Cancels the tasks that are left.
    fn drop(&mut self) {
        Python::attach(|py| self.0.call_method0(py, "close").ok());
    }
}

impl Executor for PythonExecutor<'_> {
    fn run(&self, tasks: Vec<Vec<u8>>) -> Finished<'_> {
        let started = Python::attach(|py| {
            let tasks = Vec::from_iter(tasks.into_iter().map(|task| PyBytes::new(py, &task)));
            Ok(Answers(self.run_all.bind(py).call1((tasks,))?.try_iter()?.unbind()))
        });
        // The library may go on after a failed task, but must not after Ctrl-C.
        let failed = |exception: PyErr| {
            Python::attach(|py| {
                if !exception.is_instance_of::<PyException>(py) {
                    self.progress.fail(exception.clone_ref(py));
                }
            });
            io::Error::other(exception)
        };
        match started {
            Ok(answers) => {
                Box::new(std::iter::from_fn(move || Some(answers.next()?.map_err(failed))))
            }
            Err(exception) => Box::new(std::iter::once(Err(failed(exception)))),
        }
    }
}
