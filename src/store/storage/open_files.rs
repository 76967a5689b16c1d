//! Keeps a long-lived process within its limits on open files and on maps, and lets the room of
//! evicted files come free.
//!
//! Whatever keeps files open only to be quicker next time registers here, and lets go when asked.
//! A read in progress has its own hold on them, and is not disturbed.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};

/// Linux allows 65,530 by default, and the allocator and the threads need some.
const MOST_MAPS: u64 = 30_000;

/// Remote files may take one in so many of the process's open files.
pub(crate) const FILE_SHARE: u64 = 4;

/// The load, in percent, at which files are closed.
const FULL: u64 = 100;

/// The remote files that are being filled in. Others need no descriptor once they are mapped.
pub(super) static OPEN_COPIES: AtomicU64 = AtomicU64::new(0);

/// Oldest first.
static HOLDERS: Mutex<Vec<Weak<dyn OpenFileCache>>> = Mutex::new(Vec::new());

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Release {
    /// Files that the disk cache has evicted take their room for as long as they are open.
    #[cfg_attr(not(feature = "http"), allow(dead_code))]
    Evicted,
    Everything,
}

pub(crate) trait OpenFileCache: Send + Sync {
    /// It must not wait for a lock that is held while a file is opened or fetched. Says whether it
    /// has marked any archive as stale.
    fn release(&self, which: Release) -> bool;

    /// Lets go of documents in such archives.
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

#[cfg(feature = "http")]
pub(crate) fn release_evicted() {
    release(&holders(), Release::Evicted);
}

/// In percent of what is allowed.
fn load() -> u64 {
    let files = match OPEN_COPIES.load(Relaxed) {
        0 => 0,
        open => (FULL * FILE_SHARE * open) / file_limit().max(1),
    };
    files.max(FULL * crate::archive::open_maps() / MOST_MAPS)
}

fn file_limit() -> u64 {
    #[cfg(unix)]
    return rustix::process::getrlimit(rustix::process::Resource::Nofile)
        .current
        .unwrap_or(u64::MAX);
    #[cfg(not(unix))]
    u64::MAX
}

/// Call it before opening a file.
pub(in crate::store) fn make_room() {
    /// It rises while reads in progress hold too many, since closing the others again and again
    /// would only have each opened many times.
    static THRESHOLD: AtomicU64 = AtomicU64::new(FULL);
    match load() {
        ..FULL => THRESHOLD.store(FULL, Relaxed),
        now if now < THRESHOLD.load(Relaxed) => {}
        _ => {
            let holders = holders();
            for oldest in holders.chunks(holders.len().div_ceil(4).max(1)) {
                if load() > FULL / 2 {
                    release(oldest, Release::Everything);
                }
            }
            THRESHOLD.store(FULL.max(load() * 3 / 2), Relaxed);
        }
    }
}
