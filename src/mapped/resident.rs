//! Keeps the pages of mapped files from swelling the resident memory of a long job.
//!
//! The system would drop them if it needed the room. But supervisors such as Dask go by resident
//! memory, which counts them. Only Linux tells how many there are; elsewhere nothing is done.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use super::{file, spill};

/// The time between two looks. Longer lets a job overshoot further; shorter takes more CPU.
const INTERVAL: Duration = Duration::from_millis(5);

/// Pages are released once a job has grown by all but this part of its memory. The margin is for
/// what it touches between two looks.
const MARGIN_DIVISOR: u64 = 4;

/// They are released again only after growing by this part of it. Less releases them more often.
const STEP_DIVISOR: u64 = 20;

/// In bytes.
#[derive(Clone, Copy, Default)]
struct Resident {
    total: u64,
    of_files: u64,
}

impl Resident {
    fn now() -> Option<Self> {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let bytes = |name: &str| {
            let figure = status.lines().find_map(|line| line.strip_prefix(name))?;
            Some(1024 * figure.trim_end_matches("kB").trim().parse::<u64>().ok()?)
        };
        let total = bytes("VmRSS:")?;
        Some(Self { total, of_files: total.saturating_sub(bytes("RssAnon:")?) })
    }
}

/// Tells when a job should let go of its mapped pages.
pub(crate) struct PageWatch {
    /// The resident bytes from which it should.
    limit: u64,
    step: u64,
    /// The least bytes of files that were resident since it last did.
    least: u64,
    last_look: Instant,
}

impl PageWatch {
    /// For a job that may add `memory` bytes to what the process has now.
    pub fn new(memory: u64) -> Self {
        let start = Resident::now().unwrap_or_default();
        let limit = start.total.saturating_add(memory - memory / MARGIN_DIVISOR);
        Self {
            limit,
            step: memory / STEP_DIVISOR,
            least: start.of_files,
            last_look: Instant::now(),
        }
    }

    /// Calls `release` if that is due. It costs little, however often it is called.
    pub fn check<T>(&mut self, release: impl FnOnce() -> T) -> Option<T> {
        if self.last_look.elapsed() < INTERVAL {
            return None;
        }
        self.last_look = Instant::now();
        let now = Resident::now()?;
        self.least = self.least.min(now.of_files);
        (now.total > self.limit && now.of_files > self.least + self.step).then(|| {
            let outcome = release();
            self.least = Resident::now().unwrap_or(now).of_files;
            outcome
        })
    }
}

/// While this lives, a thread releases the pages of archives and lists when a [`PageWatch`] says so.
pub(crate) struct PageLimit {
    _stop: Sender<()>,
}

impl PageLimit {
    pub fn new(memory: u64) -> Self {
        let ((_stop, stopped), mut watch) = (channel(), PageWatch::new(memory));
        let run = move || {
            while stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                watch.check(|| {
                    file::release_pages();
                    spill::release_pages();
                });
            }
        };
        // If the system refuses a thread, the pages just stay.
        std::thread::Builder::new().spawn(run).ok();
        Self { _stop }
    }
}
