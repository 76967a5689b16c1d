//! What the kinds of remote storage share: a disk cache, and threads for their requests.

mod cache;
mod copies;
mod sparse;

use std::io;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

pub(super) use cache::DiskCache;
pub(super) use copies::Copies;
pub(super) use sparse::Origin;

pub(super) const DEFAULT_CACHE_BYTES: u64 = 10 << 30;

/// For how long a failing request is repeated by default, and the pauses between its tries.
pub(super) const RETRY_WINDOW: Duration = Duration::from_secs(10);
pub(super) const FIRST_PAUSE: Duration = Duration::from_millis(50);
pub(super) const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// A transfer may take any time, as long as it does not stall for so long.
pub(super) const STALL_TIMEOUT: Duration = Duration::from_secs(20);

pub(crate) fn default_cache_folder() -> PathBuf {
    let base = std::env::var_os("XDG_CACHE_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".cache")));
    base.unwrap_or_default().join("gcis")
}

/// Runs a request on threads that are apart from any of the caller's, so that a store works on any
/// thread, and waits for it.
pub(crate) fn wait_for<T: Send + 'static>(
    request: impl Future<Output = T> + Send + 'static,
) -> io::Result<T> {
    static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
        Builder::new_multi_thread()
            .worker_threads(2)
            .thread_name("gcis-remote")
            .enable_all()
            .build()
    });
    let runtime = RUNTIME.as_ref().map_err(|error| io::Error::from(error.kind()))?;
    let (done, outcome) = std::sync::mpsc::sync_channel(1);
    runtime.spawn(async move { done.send(request.await).ok() });
    outcome.recv().map_err(|_| io::Error::other("the request was dropped"))
}
