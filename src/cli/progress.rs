//! A progress bar on standard error, shown only on a terminal and after a short delay.

use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

/// A shorter delay flashes a bar for quick commands; a longer one makes slow ones look stuck.
const SHOW_DELAY: Duration = Duration::from_millis(300);

pub(super) struct Progress {
    bar: ProgressBar,
    show_at: Option<Instant>,
    total: Option<u64>,
}

fn template_for(total: Option<u64>) -> &'static str {
    match total {
        Some(_) => "{spinner} {msg} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec}, {eta} left",
        None => "{spinner} {msg} {bytes} {bytes_per_sec}",
    }
}

fn style_of(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}

impl Progress {
    /// For work on `total` bytes, if that is known.
    pub fn new(verb: &'static str, total: Option<u64>) -> Self {
        Self::styled(verb, total, template_for(total))
    }

    /// Switches to another stage of the work. Does nothing if `total` is unchanged.
    pub fn switch_stage(&mut self, verb: &'static str, total: Option<u64>) {
        if std::mem::replace(&mut self.total, total) != total {
            self.bar.set_style(style_of(template_for(total)));
            self.bar.set_message(verb);
            total.map_or_else(|| self.bar.unset_length(), |total| self.bar.set_length(total));
            self.bar.reset_eta();
        }
    }

    /// For work whose progress cannot be measured.
    pub fn spinner(verb: &'static str) -> Self {
        Self::at_once(verb, "{spinner} {msg} {elapsed}")
    }

    /// For work that reports its progress as text, through `set_line`.
    pub fn line(first: &'static str) -> Self {
        Self::at_once(first, "{spinner} {msg}")
    }

    pub fn set_line(&self, line: String) {
        self.bar.set_message(line);
    }

    fn at_once(verb: &'static str, template: &str) -> Self {
        let mut progress = Self::styled(verb, None, template);
        progress.show_at = Some(Instant::now());
        progress.advance_to(0);
        progress
    }

    fn styled(verb: &'static str, total: Option<u64>, template: &str) -> Self {
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
            .with_style(style_of(template))
            .with_message(verb)
            .with_finish(ProgressFinish::AndClear);
        Self { bar, total, show_at: Some(Instant::now() + SHOW_DELAY) }
    }

    /// Never shows the bar if `hidden`, as when data goes to the same terminal.
    pub fn unless(self, hidden: bool) -> Self {
        Self { show_at: self.show_at.filter(|_| !hidden), ..self }
    }

    pub fn position(&self) -> u64 {
        self.bar.position()
    }

    pub fn advance_to(&mut self, position: u64) {
        self.bar.set_position(position);
        if self.show_at.take_if(|at| *at <= Instant::now()).is_some() {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
            // indicatif panics if it cannot spawn its ticker thread.
            if !self.bar.is_hidden() && crate::parallel::spare_threads(1) > 0 {
                self.bar.enable_steady_tick(Duration::from_millis(100));
            }
        }
    }

    /// A bar that is driven by a callback, which takes the bytes done and their total.
    pub fn callback(verb: &'static str) -> impl FnMut(u64, u64) {
        let mut progress = Self::new(verb, Some(0));
        move |done, total| {
            progress.bar.set_length(total);
            progress.advance_to(done);
        }
    }

    /// Prints a message above the bar.
    pub fn say(&self, message: impl std::fmt::Display) {
        self.bar.suspend(|| super::streams::say(message));
    }

    /// Counts the bytes that pass through a reader or a writer.
    pub fn watch<T>(&mut self, stream: T) -> ProgressStream<'_, T> {
        ProgressStream { stream, progress: self }
    }
}

pub(super) struct ProgressStream<'a, T> {
    stream: T,
    progress: &'a mut Progress,
}

impl<T> ProgressStream<'_, T> {
    fn count(&mut self, outcome: io::Result<usize>) -> io::Result<usize> {
        outcome.inspect(|&count| self.progress.advance_to(self.progress.position() + count as u64))
    }
}

impl<T: Read> Read for ProgressStream<'_, T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let outcome = self.stream.read(buffer);
        self.count(outcome)
    }
}

impl<T: Write> Write for ProgressStream<'_, T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let outcome = self.stream.write(bytes);
        self.count(outcome)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}
