//! The load generator: random ranges, flat out or at a fixed rate.
//!
//! Each connection is a thread that blocks, because an async timer would add up to a millisecond
//! of its own to every scheduled request.

mod client;
mod picker;
mod report;
mod targets;

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};

use client::Client;
use picker::{Distribution, Picker};
use report::{Report, Tally};

#[derive(clap::Args)]
pub(crate) struct Plan {
    /// What to read from
    url: String,

    /// How long to go on
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = humantime::parse_duration)]
    duration: Duration,

    /// Connections, each with one request at a time
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u16).range(1..=4096))]
    connections: u16,

    /// Requests a second, with latency counted from when each was due [default: flat out]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    rate: Option<u32>,

    /// The length of each range
    #[arg(long, value_name = "BYTES", default_value = "1000")]
    length: bytesize::ByteSize,

    /// How positions are drawn
    #[arg(long, value_enum, default_value_t)]
    distribution: Distribution,

    /// The same seed asks for the same ranges
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Check each answer against a file, or a folder laid out as LABEL/PATH or NUMBER/PATH
    #[arg(long, value_name = "FILE|DIR")]
    check: Option<PathBuf>,

    /// How long to wait for one answer
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = humantime::parse_duration)]
    timeout: Duration,
}

/// Answers are held in memory.
const MAX_LENGTH: u64 = 1 << 30;
const MAX_TIME: Duration = Duration::from_secs(30 * 24 * 3600);

/// How long after the end a request that was due may still be sent.
const GRACE: Duration = Duration::from_secs(2);

struct Run<'a> {
    plan: &'a Plan,
    picker: Picker,
    began: Instant,
    /// The number of the next request.
    next: AtomicU64,
}

impl Run<'_> {
    /// When a request is due, from the start.
    fn due(&self, number: u64) -> Duration {
        match self.plan.rate {
            Some(rate) => Duration::from_secs(number) / rate,
            None => self.began.elapsed(),
        }
    }

    fn drive(&self) -> Result<Tally> {
        let (mut client, mut tally) = (Client::new(self.plan.timeout), Tally::new()?);
        loop {
            let number = self.next.fetch_add(1, Relaxed);
            let due = self.due(number);
            if due >= self.plan.duration {
                return Ok(tally);
            }
            std::thread::sleep(due.saturating_sub(self.began.elapsed()));
            let (target, range) = self.picker.pick(number);
            let outcome = match self.began.elapsed() > self.plan.duration + GRACE {
                true => Err("never sent: the server fell too far behind".to_owned()),
                false => client.range(target, range.clone()),
            };
            let latency = self.began.elapsed().saturating_sub(due);
            tally.add(
                latency,
                outcome.and_then(|bytes| target.check(range.start, bytes).map(|()| bytes.len())),
            );
        }
    }
}

pub(crate) fn run(plan: &Plan) -> Result<Report> {
    ensure!(
        (1..=MAX_LENGTH).contains(&plan.length.as_u64()),
        "--length must be from 1 byte to 1 GiB"
    );
    ensure!(plan.duration.max(plan.timeout) <= MAX_TIME, "a time must be at most 30 days");
    let targets = targets::find(&Client::new(plan.timeout), &plan.url, plan.check.as_deref())?;
    let documents = targets.len();
    let picker = Picker::new(targets, plan.length.as_u64(), plan.distribution, plan.seed)?;
    let run = Run { plan, picker, began: Instant::now(), next: AtomicU64::new(0) };
    let mut total = Tally::new()?;
    std::thread::scope(|scope| {
        let start = |_| std::thread::Builder::new().spawn_scoped(scope, || run.drive());
        for thread in (0..plan.connections).map(start).collect::<Vec<_>>() {
            total.merge(thread?.join().map_err(|_| anyhow!("a connection's thread failed"))??)?;
        }
        anyhow::Ok(())
    })?;
    Ok(total.report(documents, run.began.elapsed().max(plan.duration)))
}
