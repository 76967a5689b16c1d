//! Keeps slow work off the threads that serve connections.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use crate::nonblocking;
use crate::parallel::CORES;
use crate::server::problem::{Outcome, Problem};

/// How far heavy work stands back. Beside a busy thread it keeps a tenth of a core; at the lowest
/// priority it would keep a seventieth, and reads would be no faster.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 10;

/// Runs brief work that may wait for the disk.
pub(super) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Outcome<T> + Send + 'static,
) -> Outcome<T> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Problem::internal(&error))?
}

/// The reads that could not be done on their connection's thread.
#[derive(Clone)]
pub(super) struct Readers(Arc<Semaphore>);

impl Readers {
    /// A local read soon needs only a core, and more threads would just share those. A remote one
    /// mostly waits, so nothing but the size of the pool of threads limits these.
    pub fn new(is_remote: bool) -> Self {
        const PER_CORE: usize = 4;
        Self(Arc::new(Semaphore::new(if is_remote {
            Semaphore::MAX_PERMITS
        } else {
            PER_CORE * *CORES
        })))
    }

    /// Runs a read on this thread if it needs no disk and little work, which is quicker than
    /// handing it over. Otherwise it is run again, on a thread that may wait.
    pub async fn run<S: Send + Sync + 'static, T: Send + 'static>(
        &self,
        subject: &Arc<S>,
        read: impl Fn(&S) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        if let Some(outcome) = nonblocking::attempt(|| read(subject)) {
            return outcome;
        }
        let subject = Arc::clone(subject);
        Box::pin(self.run_elsewhere(move || nonblocking::retry(|| read(&subject)))).await
    }

    pub async fn run_elsewhere<T: Send + 'static>(
        &self,
        read: impl FnOnce() -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let turn = Arc::clone(&self.0).acquire_owned().await;
        blocking(move || read().inspect(|_| drop(turn))).await
    }
}

/// A limited number of places for heavy work.
pub(super) struct Pool {
    setting: &'static str,
    places: Arc<Semaphore>,
    patience: Duration,
}

pub(super) struct Permit(OwnedSemaphorePermit);

impl Pool {
    pub fn new(setting: &'static str, size: usize, patience: Duration) -> Self {
        Self { setting, places: Arc::new(Semaphore::new(size)), patience }
    }

    pub async fn wait_for_place(&self) -> Option<Permit> {
        Arc::clone(&self.places).acquire_owned().await.ok().map(Permit)
    }

    pub async fn place(&self) -> Outcome<Permit> {
        let place = tokio::time::timeout(self.patience, self.wait_for_place()).await;
        place.ok().flatten().ok_or_else(|| Problem::overloaded(self.setting))
    }
}

impl Permit {
    /// Starts `work` at once, on a thread that gives way to reads. The place is held until the
    /// work ends, even if nobody waits for it.
    pub fn run<T: Send + 'static, W: FnOnce() -> Outcome<T> + Send + 'static>(
        self,
        work: W,
    ) -> impl Future<Output = Outcome<T>> + use<T, W> {
        let (done, outcome) = oneshot::channel();
        let thread = std::thread::Builder::new().name("gcis-work".to_owned()).spawn(move || {
            // On Linux this is the thread's priority, and its own threads inherit it.
            #[cfg(target_os = "linux")]
            rustix::process::nice(NICENESS).ok();
            let outcome = work();
            drop(self.0);
            done.send(outcome).ok();
        });
        async move {
            thread.map_err(|_| Problem::overloaded("system's limit on threads"))?;
            outcome.await.map_err(|error| Problem::internal(&error))?
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[tokio::test]
    async fn only_the_working_thread_stands_back() {
        let niceness = || rustix::process::getpriority_process(None).unwrap();
        let (before, pool) = (niceness(), Pool::new("max_writes", 1, Duration::ZERO));
        let working = pool.wait_for_place().await.unwrap().run(move || Ok(niceness())).await;
        assert_eq!((niceness(), working.ok()), (before, Some((before + NICENESS).min(19))));
    }
}
