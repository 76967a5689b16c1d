//! Keeps slow work off the threads that serve connections.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use crate::nonblocking;
use crate::parallel::CORES;
use crate::server::problem::{Outcome, Problem};

/// The nice value added for heavy work. Beside a busy thread it keeps a tenth of a core; at the
/// lowest priority it would keep a seventieth, and reads would be no faster.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 10;

/// Runs brief work that may wait for the disk.
pub(super) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Outcome<T> + Send + 'static,
) -> Outcome<T> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Problem::internal(&error))?
}

/// Limits how many reads run on blocking threads at once.
#[derive(Clone)]
pub(super) struct Readers(Arc<Semaphore>);

impl Readers {
    /// Local reads are mostly CPU-bound: a few threads a core cover the disk waits, and more would
    /// only compete. Remote reads mostly wait, so only the size of the thread pool limits them.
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

/// Limits how many heavy jobs of one kind run at once.
pub(super) struct Pool {
    setting: &'static str,
    permits: Arc<Semaphore>,
    queue_timeout: Duration,
}

pub(super) struct Permit(OwnedSemaphorePermit);

impl Pool {
    pub fn new(setting: &'static str, size: usize, queue_timeout: Duration) -> Self {
        Self { setting, permits: Arc::new(Semaphore::new(size)), queue_timeout }
    }

    pub async fn acquire_untimed(&self) -> Option<Permit> {
        Arc::clone(&self.permits).acquire_owned().await.ok().map(Permit)
    }

    pub async fn acquire(&self) -> Outcome<Permit> {
        let permit = tokio::time::timeout(self.queue_timeout, self.acquire_untimed()).await;
        permit.ok().flatten().ok_or_else(|| Problem::overloaded(self.setting))
    }
}

impl Permit {
    /// Starts `work` at once, on a low-priority thread. The permit is held until the work ends,
    /// even if nobody waits for it.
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
    async fn only_the_working_thread_gets_lower_priority() {
        let niceness = || rustix::process::getpriority_process(None).unwrap();
        let (before, pool) = (niceness(), Pool::new("max_writes", 1, Duration::ZERO));
        let working = pool.acquire_untimed().await.unwrap().run(move || Ok(niceness())).await;
        assert_eq!((niceness(), working.ok()), (before, Some((before + NICENESS).min(19))));
    }
}
