//! Tells how long work is going, and lets Python stop it.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use gcis::ingest::Event;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use pyo3::prelude::*;

use crate::errors::raised;

/// Taking the GIL more often would slow the work down.
const INTERVAL: Duration = Duration::from_millis(100);

#[derive(FromPyObject)]
pub enum Shown {
    /// Whether to draw a bar, if standard error is a terminal.
    Bar(bool),
    Callback(Py<PyAny>),
}

pub struct Progress {
    shown: Shown,
    bar: ProgressBar,
    /// The stage that was last told of, and when.
    told: Cell<Option<(&'static str, Instant)>>,
    /// The first exception of Python code that the work has called. The work then stops.
    exception: RefCell<Option<PyErr>>,
    pub stop: Arc<AtomicBool>,
}

impl Progress {
    pub fn new(shown: Shown) -> Self {
        let target = match shown {
            Shown::Bar(true) => ProgressDrawTarget::stderr(),
            _ => ProgressDrawTarget::hidden(),
        };
        Self {
            shown,
            bar: ProgressBar::with_draw_target(None, target).with_finish(ProgressFinish::AndClear),
            told: Cell::new(None),
            exception: RefCell::new(None),
            stop: Arc::default(),
        }
    }

    /// Calls Python with the bar out of the way.
    pub fn call(&self, code: impl FnOnce(Python<'_>) -> PyResult<()>) {
        if let Err(exception) = self.bar.suspend(|| Python::attach(code)) {
            self.fail(exception);
        }
    }

    pub fn fail(&self, exception: PyErr) {
        self.exception.borrow_mut().get_or_insert(exception);
        self.stop.store(true, Relaxed);
    }

    /// `done` and `total` are bytes of text.
    pub fn tell(&self, stage: &'static str, done: u64, total: Option<u64>) {
        let same_stage = self.told.get().filter(|(last, _)| *last == stage);
        if same_stage.is_some_and(|(_, time)| time.elapsed() < INTERVAL) && Some(done) != total {
            return;
        }
        self.told.set(Some((stage, Instant::now())));
        if same_stage.is_none() {
            let style = ProgressStyle::with_template(match total {
                Some(_) => "{msg} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec}, {eta} left",
                None => "{msg} {bytes} {bytes_per_sec}",
            });
            self.bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
            self.bar.set_message(stage);
            self.bar.reset();
        }
        total.inspect(|&total| self.bar.set_length(total));
        self.bar.set_position(done);
        let told = Python::attach(|py| match &self.shown {
            Shown::Callback(callback) => {
                py.check_signals().and_then(|()| callback.call1(py, (stage, done, total)).map(drop))
            }
            Shown::Bar(_) => py.check_signals(),
        });
        told.unwrap_or_else(|exception| self.fail(exception));
    }

    /// An exception is the cause of whatever error followed it.
    pub fn finish<T>(self, outcome: gcis::Result<T>) -> PyResult<T> {
        self.exception.into_inner().map_or_else(|| outcome.map_err(raised), Err)
    }
}

/// What the command would print of an event, beside its progress.
pub fn message_of(event: Event<'_>) -> Option<String> {
    match event {
        Event::Skipped { name, what, .. } => Some(format!("skipped {name:?}: {what}")),
        Event::Note(text) => Some(text.to_owned()),
        Event::CompactionFailed(error) => Some(format!("not compacted: {error}")),
        _ => None,
    }
}
