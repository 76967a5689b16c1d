//! Work on all cores whose results are wanted in order, with only a few of them waiting at a time.

use std::num::NonZeroUsize;
use std::sync::mpsc::{channel, sync_channel};
use std::sync::{LazyLock, Mutex, PoisonError};

pub(crate) static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get));

/// More would gain little: the one thread that takes the results sets the pace.
const MOST_THREADS: usize = 16;

/// Results that may wait, for each thread. More evens out slow items, but takes memory.
const RESULTS_PER_THREAD: usize = 4;

/// How many more threads the system allows at once, up to `most`.
pub(crate) fn spare_threads(most: usize) -> usize {
    /// An ended thread counts against the limit for a moment longer.
    const EXIT_TIME: std::time::Duration = std::time::Duration::from_millis(10);
    let gate = std::sync::RwLock::new(());
    let count = std::thread::scope(|scope| {
        let (closed, wait) = (gate.write(), || drop(gate.read()));
        let threads = Vec::from_iter(
            (0..most).map_while(|_| std::thread::Builder::new().spawn_scoped(scope, wait).ok()),
        );
        drop(closed);
        threads.into_iter().filter_map(|thread| thread.join().ok()).count()
    });
    if count < most {
        std::thread::sleep(EXIT_TIME);
    }
    count
}

/// Gives each item to a worker that `new_worker` has made for its thread, and the results to `take`
/// on this thread, in order. Stops at the first error of either.
pub(crate) fn map_in_order<I, T: Send, E: Send, W: FnMut(I) -> Result<T, E>>(
    items: impl Iterator<Item = I> + Send,
    new_worker: impl Fn() -> W + Sync,
    take: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    map_in_order_on(*CORES, items, new_worker, take)
}

/// Like [`map_in_order`], on at most `threads` threads.
pub(crate) fn map_in_order_on<I, T: Send, E: Send, W: FnMut(I) -> Result<T, E>>(
    threads: usize,
    items: impl Iterator<Item = I> + Send,
    new_worker: impl Fn() -> W + Sync,
    mut take: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    let most = items.size_hint().1.unwrap_or(usize::MAX);
    let threads = if most > 1 { most.min(threads).min(MOST_THREADS) } else { 1 };
    let (announce, announced) = sync_channel(RESULTS_PER_THREAD * threads);
    let queue = Mutex::new(Some((items, announce)));
    // Queuing each item's result channel under the lock fixes the order. A full queue blocks.
    let next = || {
        let mut queue = queue.lock().ok()?;
        let ((items, announce), (done, outcome)) = (queue.as_mut()?, sync_channel(1));
        let item = items.next().filter(|_| announce.send(outcome).is_ok());
        queue.take_if(|_| item.is_none());
        Some((item?, done))
    };
    let work = || {
        let mut worker = new_worker();
        std::iter::from_fn(next).for_each(|(item, done)| _ = done.send(worker(item)));
    };
    std::thread::scope(|scope| {
        let spawn = |_: &usize| std::thread::Builder::new().spawn_scoped(scope, work).is_ok();
        if threads > 1 && (0..threads).filter(spawn).count() > 0 {
            // A result fails to come only if its thread has panicked, which the scope passes on.
            let mut outcomes = announced.into_iter().map_while(|outcome| outcome.recv().ok());
            return outcomes.try_for_each(|outcome| take(outcome?));
        }
        // If the system refuses threads, this one does all the work.
        let items = queue.lock().ok().and_then(|mut queue| queue.take());
        let mut worker = new_worker();
        items.into_iter().flat_map(|(items, _)| items).try_for_each(|item| take(worker(item)?))
    })
}

/// Like [`map_in_order`], for tasks that cannot fail and that each give a list of results.
pub(crate) fn for_each_in_order<I, T: Send>(
    tasks: impl Iterator<Item = I> + Send,
    work: impl Fn(I) -> Vec<T> + Sync,
    mut take: impl FnMut(T),
) {
    let take_all = |results: Vec<T>| {
        results.into_iter().for_each(&mut take);
        Ok::<_, std::convert::Infallible>(())
    };
    let Ok(()) = map_in_order(tasks, || |task| Ok(work(task)), take_all);
}

/// Runs two jobs side by side, or in turn if the system refuses a thread.
pub(crate) fn join<A: Send, B>(first: impl Fn() -> A + Sync, second: impl FnOnce() -> B) -> (A, B) {
    std::thread::scope(|scope| {
        let (thread, second) = (std::thread::Builder::new().spawn_scoped(scope, &first), second());
        let joined = thread.map_or_else(|_| Ok(first()), |thread| thread.join());
        (joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic)), second)
    })
}

/// Runs `work` on each of a few long jobs in parallel, and returns the results in order. The
/// progress that it reports is passed to `on_progress`, on this thread.
pub(crate) fn map_reporting<J: Sync, T: Send>(
    threads: usize,
    jobs: &[J],
    work: impl Fn(&J, &dyn Fn(u64)) -> T + Sync,
    on_progress: &mut dyn FnMut(u64),
) -> Vec<T> {
    let (queue, results) = (Mutex::new(jobs.iter().enumerate()), Mutex::new(Vec::new()));
    let work_through = |report: &dyn Fn(u64)| {
        for (number, job) in std::iter::from_fn(|| queue.lock().ok()?.next()) {
            let result = work(job, report);
            results.lock().unwrap_or_else(PoisonError::into_inner).push((number, result));
        }
    };
    std::thread::scope(|scope| {
        let (sender, reports) = channel();
        for _ in (0..threads).filter(|_| threads > 1) {
            let sender = sender.clone();
            let work = move || work_through(&|amount| _ = sender.send(amount));
            std::thread::Builder::new().spawn_scoped(scope, work).ok();
        }
        drop(sender);
        reports.into_iter().for_each(&mut *on_progress);
    });
    // Any jobs that are left, with one thread or if the system refused more.
    let on_progress = std::cell::RefCell::new(on_progress);
    work_through(&|amount| on_progress.borrow_mut()(amount));
    let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.sort_by_key(|(number, _)| *number);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Gathers neighbouring items until their weights come to `enough`, so that each batch is worth
/// handing to a thread.
pub(crate) fn batches<I>(
    items: impl IntoIterator<Item = I>,
    enough: u64,
    weight: impl Fn(&I) -> u64,
) -> impl Iterator<Item = Vec<I>> {
    let mut items = items.into_iter().fuse();
    std::iter::from_fn(move || {
        let (mut batch, mut total) = (Vec::new(), 0u64);
        while total < enough
            && let Some(item) = items.next()
        {
            total = total.saturating_add(weight(&item));
            batch.push(item);
        }
        (!batch.is_empty()).then_some(batch)
    })
}

/// Like [`batches`], for documents: each weighs its length plus the cost of opening it.
pub(crate) fn document_batches<I>(
    items: impl IntoIterator<Item = I>,
    enough: u64,
    length: impl Fn(&I) -> u64,
) -> impl Iterator<Item = Vec<I>> {
    /// Opening a document takes about as long as reading this many bytes of one.
    const BYTES_PER_DOCUMENT: u64 = 4 << 10;
    batches(items, enough, move |item| length(item).saturating_add(BYTES_PER_DOCUMENT))
}

#[test]
fn results_come_in_order_and_an_error_ends_endless_work() {
    let mut taken = Vec::new();
    let double = || |item: u64| if item == 5000 { Err(item) } else { Ok(2 * item) };
    let outcome = map_in_order(0.., double, |result| {
        taken.push(result);
        Ok(())
    });
    assert!(outcome == Err(5000) && taken.into_iter().eq((0..5000).map(|item| 2 * item)));
    assert!(batches(1..7, 5, |&item| item).eq([vec![1, 2, 3], vec![4, 5], vec![6]]));
}
