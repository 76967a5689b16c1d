//! Keeps a long-lived process within its limits on open files and memory maps, and frees the disk
//! space of evicted files.
//!
//! Every cache of open files registers here, and closes them when asked. A read in progress holds
//! its own reference, and is not disturbed.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};

/// Linux allows 65,530 maps by default, shared with the allocator and threads. Fewer reopen more.
const MOST_MAPS: u64 = 30_000;

/// Remote files get a quarter of the descriptor limit. More leaves fewer for connections.
pub(crate) const FILE_SHARE: u64 = 4;

/// The load, in percent, at which files are closed.
const FULL_PERCENT: u64 = 100;

/// The number of open sparse copies. Other files need no descriptor once they are mapped.
pub(super) static OPEN_COPIES: AtomicU64 = AtomicU64::new(0);

/// Oldest first.
static HOLDERS: Mutex<Vec<Weak<dyn OpenFileCache>>> = Mutex::new(Vec::new());

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Release {
    /// Only files that the disk cache has evicted, which take disk space while they are open.
    Evicted,
    Everything,
}

pub(crate) trait OpenFileCache: Send + Sync {
    /// Closes files, and says whether it marked any archive as stale. It must not wait for a lock
    /// that is held while a file is opened or fetched.
    fn release(&self, which: Release) -> bool;

    /// Drops the documents of archives that were marked as stale.
    fn forget_stale(&self) {}
}

pub(crate) fn register<H: OpenFileCache + 'static>(holder: H) -> Arc<H> {
    let (holder, mut holders) =
        (Arc::new(holder), HOLDERS.lock().unwrap_or_else(PoisonError::into_inner));
    if holders.len() == holders.capacity() {
        holders.retain(|holder| holder.strong_count() > 0);
        let living = holders.len();
        holders.reserve(living);
    }
    holders.push(Arc::downgrade(&holder) as Weak<dyn OpenFileCache>);
    holder
}

fn holders() -> Vec<Weak<dyn OpenFileCache>> {
    let holders = HOLDERS.lock().unwrap_or_else(PoisonError::into_inner);
    holders.iter().filter(|holder| holder.strong_count() > 0).cloned().collect()
}

fn release(some: &[Weak<dyn OpenFileCache>], which: Release) {
    if some.iter().filter_map(Weak::upgrade).filter(|holder| holder.release(which)).count() > 0 {
        holders().iter().filter_map(Weak::upgrade).for_each(|holder| holder.forget_stale());
    }
}

pub(crate) fn release_evicted() {
    release(&holders(), Release::Evicted);
}

/// The use of descriptors or of maps, whichever is higher, in percent of its limit.
fn load() -> u64 {
    let files = match OPEN_COPIES.load(Relaxed) {
        0 => 0,
        open => (FULL_PERCENT * FILE_SHARE * open) / file_limit().max(1),
    };
    files.max(FULL_PERCENT * crate::mapped::open_maps() / MOST_MAPS)
}

fn file_limit() -> u64 {
    #[cfg(unix)]
    return rustix::process::getrlimit(rustix::process::Resource::Nofile)
        .current
        .unwrap_or(u64::MAX);
    #[cfg(not(unix))]
    u64::MAX
}

/// Closes the oldest caches' files if the process is near a limit. Call it before opening a file.
pub(in crate::store) fn make_room() {
    /// The load that triggers closing. It rises while active reads hold many files, since the
    /// others would only be closed and reopened over and over.
    static THRESHOLD: AtomicU64 = AtomicU64::new(FULL_PERCENT);
    match load() {
        ..FULL_PERCENT => THRESHOLD.store(FULL_PERCENT, Relaxed),
        now if now < THRESHOLD.load(Relaxed) => {}
        _ => {
            let holders = holders();
            for oldest in holders.chunks(holders.len().div_ceil(4).max(1)) {
                if load() > FULL_PERCENT / 2 {
                    release(oldest, Release::Everything);
                }
            }
            THRESHOLD.store(FULL_PERCENT.max(load() * 3 / 2), Relaxed);
        }
    }
}
