//! What the kinds of remote storage share: a disk cache, and threads for their requests.

mod cache;
mod copies;
mod sparse;
mod sparse_file;

use std::io;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tokio::runtime::{Builder, Handle, Runtime};

use crate::parallel::spare_threads;

pub(super) use cache::DiskCache;
pub(super) use copies::Copies;
pub(super) use sparse::Origin;

/// A larger cache saves downloads, and takes more disk space.
pub(super) const DEFAULT_CACHE_BYTES: u64 = 10 << 30;

/// The default time for retries, and their pauses. Longer outlasts more outages, but fails later.
pub(super) const RETRY_WINDOW: Duration = Duration::from_secs(10);
pub(super) const FIRST_PAUSE: Duration = Duration::from_millis(50);
pub(super) const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// A transfer fails after this long without progress. Shorter also fails slow but healthy ones.
pub(super) const STALL_TIMEOUT: Duration = Duration::from_secs(20);

/// The shared runtime, started on first use. If that fails, the next request tries again.
fn runtime() -> io::Result<Handle> {
    /// With the process that started it.
    static RUNTIME: Mutex<Option<(Runtime, u32)>> = Mutex::new(None);
    let mut runtime = RUNTIME.lock().unwrap_or_else(PoisonError::into_inner);
    // The child of a fork lacks its threads, which dropping it would wait for.
    std::mem::forget(runtime.take_if(|(_, process)| *process != std::process::id()));
    if let Some((runtime, _)) = &*runtime {
        return Ok(runtime.handle().clone());
    }
    let workers = match spare_threads(6) {
        ..2 => {
            return Err(io::Error::new(
                io::ErrorKind::WouldBlock,
                "the system allows no threads for requests; raise ulimit -u, or the container's limit on processes",
            ));
        }
        2..6 => 1,
        _ => 2,
    };
    let started = Builder::new_multi_thread()
        .worker_threads(workers)
        .max_blocking_threads(2 * workers - 1)
        .thread_keep_alive(Duration::from_secs(u32::MAX.into()))
        .thread_name("gcis-remote")
        .enable_all()
        .build()?;
    // DNS look-ups need a blocking thread, and tokio panics if it has none and cannot start one.
    started.spawn_blocking(|| ());
    Ok(runtime.insert((started, std::process::id())).0.handle().clone())
}

/// Runs a request on the store's own runtime and waits for it, so that any thread may call this.
pub(super) fn wait_for<T: Send + 'static>(
    request: impl Future<Output = T> + Send + 'static,
) -> io::Result<T> {
    let (done, outcome) = std::sync::mpsc::sync_channel(1);
    runtime()?.spawn(async move { done.send(request.await).ok() });
    outcome.recv().map_err(|_| io::Error::other("the request was dropped"))
}
