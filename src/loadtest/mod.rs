//! The load generator: random ranges or whole documents, flat out or at a fixed rate.
//!
//! Each connection is a task. At a fixed rate the calling thread tells them when a request is due,
//! because an async timer would add up to a millisecond of its own to each.

mod connection;
mod crawl;
mod discover;
mod picker;
mod plan;
mod report;
mod target;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tokio::sync::Semaphore;
use url::Url;

use crate::parallel::{CORES, spare_threads};
use connection::{Connection, Endpoint, RequestOptions};
use picker::Picker;
pub(crate) use plan::Plan;
use report::{Report, Tally};

/// How long after the end an overdue request may still be sent. Later ones count as errors.
const GRACE: Duration = Duration::from_secs(2);

/// How often the calling thread checks for the end. Shorter ends more promptly, with more wake-ups.
const TICK: Duration = Duration::from_millis(10);
/// How often progress is reported. Each report locks and merges all the tallies.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);

/// Connections share these tallies. More means less lock contention, but more histograms to merge.
const TALLIES_PER_THREAD: usize = 4;

struct Run {
    picker: Picker,
    options: RequestOptions,
    duration: Duration,
    rate: Option<u32>,
    began: Instant,
    /// The number of the next request.
    next: AtomicU64,
    /// At a fixed rate, a permit for each request that is due and not sent.
    due_requests: Semaphore,
    tallies: Vec<Mutex<Tally>>,
}

impl Run {
    /// When a request is due, from the start.
    fn due(&self, number: u64) -> Duration {
        self.rate.map_or_else(|| self.began.elapsed(), |rate| Duration::from_secs(number) / rate)
    }

    async fn drive(self: Arc<Self>, mut connection: Connection, place: usize) {
        loop {
            if self.rate.is_some()
                && let Ok(permit) = self.due_requests.acquire().await
            {
                permit.forget();
            }
            let number = self.next.fetch_add(1, Relaxed);
            let due = self.due(number);
            if due >= self.duration {
                return;
            }
            let (target, range) = self.picker.pick(number);
            let options = RequestOptions { range, ..self.options.clone() };
            let answer = match self.rate.is_some() && self.began.elapsed() > self.duration + GRACE {
                true => Err("never sent: the server fell too far behind".into()),
                false => connection.get(&target.path, &options).await,
            };
            let latency = self.began.elapsed().saturating_sub(due);
            let outcome =
                answer.and_then(|answer| target.check(&options, &answer).map(|()| answer.length));
            self.tallies[place % self.tallies.len()]
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .add(latency, outcome);
        }
    }

    /// Releases the requests now due, and counts them in `released`. Returns how long to sleep.
    fn pace(&self, released: &mut u64) -> Duration {
        let Some(rate) = self.rate.filter(|_| !self.due_requests.is_closed()) else { return TICK };
        let now = self.began.elapsed();
        let due =
            (now.as_nanos() * u128::from(rate) / Duration::from_secs(1).as_nanos()) as u64 + 1;
        self.due_requests.add_permits((due - std::mem::replace(released, due)) as usize);
        if now >= self.duration {
            self.due_requests.close();
        }
        self.due(due).saturating_sub(now).min(TICK)
    }

    fn total(&self) -> Result<Tally> {
        let mut total = Tally::new()?;
        for tally in &self.tallies {
            total.merge(&tally.lock().unwrap_or_else(PoisonError::into_inner))?;
        }
        Ok(total)
    }
}

/// SIGINT and SIGTERM end the test early, with a report. `progress` is given a line now and then.
pub(crate) fn run(
    plan: &Plan,
    note: &dyn Fn(String),
    mut progress: Option<&mut dyn FnMut(String)>,
) -> Result<Report> {
    plan.check_bounds()?;
    let url = Url::parse(&plan.url).ok().filter(Url::has_host);
    let url = url.with_context(|| format!("{:?} is not like http://127.0.0.1:7878", plan.url))?;
    let endpoint = Endpoint::new(&url, plan.timeout)?;
    let threads = spare_threads(CORES.min(plan.connections.into()));
    ensure!(threads > 0, "the system allows no thread for the test; raise ulimit -u");
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build()?;
    let targets =
        runtime.block_on(discover::targets(&mut Connection::new(&endpoint), &url, plan, note))?;
    let (documents, is_interrupted) = (targets.len(), Arc::<AtomicBool>::default());
    for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&is_interrupted))?;
    }
    let length = (!plan.is_whole()).then_some(plan.length.as_u64());
    let run = Arc::new(Run {
        picker: Picker::new(targets, length, plan.distribution, plan.seed)?,
        options: RequestOptions { range: None, gzip: plan.gzip, keeps_body: plan.check.is_some() },
        duration: plan.duration,
        rate: plan.rate,
        tallies: (0..TALLIES_PER_THREAD * threads)
            .map(|_| Tally::new().map(Mutex::new))
            .collect::<Result<_>>()?,
        began: Instant::now(),
        next: AtomicU64::new(0),
        due_requests: Semaphore::new(0),
    });
    let start = |place| runtime.spawn(Arc::clone(&run).drive(Connection::new(&endpoint), place));
    let tasks = Vec::from_iter((0..plan.connections.into()).map(start));
    let (mut released, mut last_progress) = (0, run.began);
    while !is_interrupted.load(Relaxed) && !tasks.iter().all(|task| task.is_finished()) {
        if let Some(progress) =
            progress.as_mut().filter(|_| last_progress.elapsed() >= PROGRESS_INTERVAL)
        {
            last_progress = Instant::now();
            progress(run.total()?.report(documents, run.began.elapsed(), false).progress());
        }
        std::thread::sleep(run.pace(&mut released));
    }
    let (total, is_interrupted) = (run.total()?, is_interrupted.load(Relaxed));
    let elapsed =
        run.began.elapsed().max(if is_interrupted { Duration::ZERO } else { plan.duration });
    runtime.shutdown_background();
    Ok(total.report(documents, elapsed, is_interrupted))
}
