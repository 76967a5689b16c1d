//! Keeps the pages of mapped files from swelling the resident memory of a long job.
//!
//! The system would drop them if it needed the room. But supervisors such as Dask go by resident
//! memory, which counts them. Only Linux tells how many there are; elsewhere nothing is done.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use super::{file, spill};

/// The time between two looks. Longer lets a job overshoot further; shorter takes more CPU.
const INTERVAL: Duration = Duration::from_millis(10);

/// Pages are released once a job has grown by all but this part of its memory. The margin is for
/// what it touches between two looks.
const MARGIN_DIVISOR: u64 = 4;

/// They are released again only after growing by this part of it. Less causes more page faults.
const STEP_DIVISOR: u64 = 32;

/// In bytes.
#[derive(Clone, Copy)]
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

/// The bytes of mapped files that are resident in this process, or 0 if the system does not tell.
pub(crate) fn resident_file_bytes() -> u64 {
    Resident::now().map_or(0, |resident| resident.of_files)
}

/// While this lives, a thread releases mapped pages whenever the process nears its limit.
pub(crate) struct PageLimit {
    _stop: Sender<()>,
}

impl PageLimit {
    /// For a job that may add `memory` bytes to what the process has now.
    pub fn new(memory: u64) -> Self {
        let (_stop, stopped) = channel();
        let watch = move || {
            let start = Resident::now()?;
            let (limit, mut least) =
                (start.total + memory - memory / MARGIN_DIVISOR, start.of_files);
            while stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                let now = Resident::now()?;
                least = least.min(now.of_files);
                if now.total > limit && now.of_files > least + memory / STEP_DIVISOR {
                    file::release_pages();
                    spill::release_pages();
                    least = resident_file_bytes();
                }
            }
            Some(())
        };
        // If the system refuses a thread, the pages just stay.
        std::thread::Builder::new().spawn(watch).ok();
        Self { _stop }
    }
}
