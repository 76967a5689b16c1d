//! Counts and percentiles.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use anyhow::Result;
use hdrhistogram::Histogram;
use serde::Serialize;

use super::connection::Failure;

pub(super) struct Tally {
    /// In microseconds, failed requests included.
    latencies: Histogram<u64>,
    bytes: u64,
    errors: BTreeMap<String, u64>,
}

impl Tally {
    pub fn new() -> Result<Self> {
        Ok(Self { latencies: Histogram::new(3)?, bytes: 0, errors: BTreeMap::new() })
    }

    pub fn add(&mut self, latency: Duration, outcome: Result<u64, Failure>) {
        // The histogram grows to hold any value.
        self.latencies.record(latency.as_micros() as u64).ok();
        match outcome {
            Ok(bytes) => self.bytes += bytes,
            Err(kind) => *self.errors.entry(kind.into_owned()).or_default() += 1,
        }
    }

    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.bytes += other.bytes;
        for (kind, count) in &other.errors {
            *self.errors.entry(kind.clone()).or_default() += count;
        }
        Ok(self.latencies.add(&other.latencies)?)
    }

    pub fn report(self, documents: usize, elapsed: Duration, interrupted: bool) -> Report {
        let (requests, seconds) = (self.latencies.len(), elapsed.as_secs_f64());
        let [p50, p90, p99, p999, max] =
            [0.5, 0.9, 0.99, 0.999, 1.0].map(|q| self.latencies.value_at_quantile(q));
        let mut doublings = BTreeMap::new();
        for recorded in self.latencies.iter_recorded() {
            *doublings.entry(recorded.value_iterated_to().max(1).ilog2()).or_default() +=
                recorded.count_at_value();
        }
        Report {
            doublings,
            interrupted,
            documents,
            seconds,
            requests,
            requests_per_second: (requests - self.errors.values().sum::<u64>()) as f64 / seconds,
            bytes_per_second: self.bytes as f64 / seconds,
            latency_us: Latency { p50, p90, p99, p999, max },
            errors: self.errors,
        }
    }
}

#[derive(Serialize)]
pub(crate) struct Report {
    documents: usize,
    seconds: f64,
    requests: u64,
    /// Counts successful requests only.
    requests_per_second: f64,
    bytes_per_second: f64,
    latency_us: Latency,
    pub errors: BTreeMap<String, u64>,
    interrupted: bool,
    /// Request counts, by the base-2 logarithm of their latency in microseconds.
    #[serde(skip)]
    doublings: BTreeMap<u32, u64>,
}

impl Report {
    /// A one-line summary of the test so far.
    pub fn progress(&self) -> String {
        let (errors, p99) =
            (self.errors.values().sum::<u64>(), Duration::from_micros(self.latency_us.p99));
        format!(
            "{:.0} s, {:.0} requests/s, p99 {p99:.1?}, {errors} errors",
            self.seconds, self.requests_per_second
        )
    }

    /// The latencies as bars, one for each doubling.
    pub fn histogram(&self) -> String {
        const WIDTH: u64 = 40;
        let most = self.doublings.values().copied().max().unwrap_or(1);
        let ends = self.doublings.keys().min().zip(self.doublings.keys().max());
        let row = |doubling: u32| {
            let count = self.doublings.get(&doubling).copied().unwrap_or(0);
            let (bound, bar) = (
                Duration::from_micros(2 << doubling),
                "█".repeat((WIDTH * count).div_ceil(most) as usize),
            );
            format!("  under {bound:>8.1?} {count:>10} {bar}\n")
        };
        ends.into_iter().flat_map(|(&first, &last)| first..=last).map(row).collect()
    }
}

#[derive(Serialize)]
struct Latency {
    p50: u64,
    p90: u64,
    p99: u64,
    p999: u64,
    max: u64,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Latency { p50, p90, p99, p999, max } = self.latency_us;
        writeln!(
            f,
            "requests     {} in {:.1} s, over {} documents",
            self.requests, self.seconds, self.documents
        )?;
        writeln!(
            f,
            "throughput   {:.0} requests/s, {:.1} MB/s",
            self.requests_per_second,
            self.bytes_per_second / 1e6
        )?;
        writeln!(f, "latency, µs  p50 {p50}  p90 {p90}  p99 {p99}  p99.9 {p999}  max {max}")?;
        writeln!(f, "errors       {}", self.errors.values().sum::<u64>())?;
        self.errors
            .iter()
            .try_for_each(|(kind, count)| writeln!(f, "{count:>11}  {}", kind.escape_debug()))
    }
}
