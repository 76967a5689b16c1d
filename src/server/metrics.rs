//! Prometheus metrics. No label comes from a request's own text, so their number is fixed.

use std::time::Duration;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeLabelSet, EncodeMetric};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

use crate::cache::{Budget, Unit};
use crate::store::FailureKind;

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct RequestLabels {
    kind: &'static str,
    status: u16,
}

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct KindLabel {
    kind: &'static str,
}

/// Failed operations on the storage, by kind.
#[derive(Clone, Default)]
pub(super) struct StorageFailures(Family<KindLabel, Counter>);

impl StorageFailures {
    fn of(&self, failure_kind: FailureKind) -> Counter {
        let kind = match failure_kind {
            FailureKind::Unavailable => "unavailable",
            FailureKind::Refused => "refused",
            FailureKind::CleanUp => "clean_up",
            FailureKind::NotFollowed => "not_followed",
        };
        self.0.get_or_create(&KindLabel { kind }).clone()
    }

    pub fn count(&self, failure_kind: FailureKind) {
        self.of(failure_kind).inc();
    }
}

/// Reads the cache's own counts when the metrics are asked for.
#[derive(Debug)]
struct ReadCache;

impl Collector for ReadCache {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> std::fmt::Result {
        let budget = Budget::of_process();
        let counters = [
            ("cache_hits", "Look-ups that the read cache answered, by unit"),
            ("cache_misses", "Look-ups that it could not answer"),
        ];
        for (outcome, (name, help)) in counters.into_iter().enumerate() {
            let mut family = encoder.encode_descriptor(name, help, None, MetricType::Counter)?;
            for unit in Unit::ALL {
                let count = ConstCounter::new(budget.hits_and_misses(unit)[outcome]);
                count.encode(family.encode_family(&[("unit", label_of(unit))])?)?;
            }
        }
        for (name, help, bytes) in [
            ("cache_bytes", "Memory that the read cache takes", budget.used()),
            ("cache_limit_bytes", "The most that it may take", budget.limit()),
        ] {
            let gauge = ConstGauge::new(i64::try_from(bytes).unwrap_or(i64::MAX));
            gauge.encode(encoder.encode_descriptor(name, help, None, MetricType::Gauge)?)?;
        }
        Ok(())
    }
}

fn label_of(unit: Unit) -> &'static str {
    match unit {
        Unit::Block => "block",
        Unit::Frame => "frame",
        Unit::Document => "document",
        Unit::Table => "table",
        Unit::Keyed => "compressed_file",
    }
}

const RANGE_READ: RequestLabels = RequestLabels { kind: "document", status: 206 };

pub(super) struct Metrics {
    registry: Registry,
    requests: Family<RequestLabels, Counter>,
    latency: Family<KindLabel, Histogram, fn() -> Histogram>,
    /// The series for range reads, held directly to save that hot path two look-ups.
    ranges: (Counter, Histogram),
    pub sent_bytes: Counter,
    pub connections: Gauge,
    pub refused_connections: Counter,
    pub timed_out_connections: Counter,
    pub commits: Counter,
    pub compactions: Counter,
    pub compressions: Counter,
    pub searches_reused: Counter,
    pub storage_failures: StorageFailures,
    pub storage_up: Gauge,
}

/// Registers a metric and hands it back.
trait RegisterExt {
    fn add<M: Metric + Clone>(&mut self, name: &str, help: &str, metric: M) -> M;
}

impl RegisterExt for Registry {
    fn add<M: Metric + Clone>(&mut self, name: &str, help: &str, metric: M) -> M {
        self.register(name, help, metric.clone());
        metric
    }
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("gcis");
        registry.register_collector(Box::new(ReadCache));
        let mut counter = |name, help| registry.add(name, help, Counter::default());
        let buckets: fn() -> Histogram = || Histogram::new(exponential_buckets(1e-5, 4.0, 12));
        let requests = Family::<RequestLabels, Counter>::default();
        let latency = Family::new_with_constructor(buckets);
        let ranges = (
            requests.get_or_create(&RANGE_READ).clone(),
            Histogram::clone(&latency.get_or_create(&KindLabel { kind: RANGE_READ.kind })),
        );
        let (storage_failures, storage_up) = (StorageFailures::default(), Gauge::default());
        // An alert on a rise needs the series to begin at 0.
        for failure_kind in [
            FailureKind::Unavailable,
            FailureKind::Refused,
            FailureKind::CleanUp,
            FailureKind::NotFollowed,
        ] {
            storage_failures.of(failure_kind);
        }
        storage_up.set(1);
        Self {
            ranges,
            sent_bytes: counter("sent_bytes", "Bytes of response bodies"),
            refused_connections: counter("refused_connections", "Connections over max_connections"),
            timed_out_connections: counter(
                "timed_out_connections",
                "Connections closed for missing a deadline",
            ),
            commits: counter("writes", "Writes that succeeded"),
            compactions: counter("compactions", "Compactions that succeeded"),
            searches_reused: counter("searches_reused", "Pages given from a search's kept result"),
            storage_failures: StorageFailures(registry.add(
                "storage_failures",
                "Operations on the storage that failed",
                storage_failures.0,
            )),
            storage_up: registry.add(
                "storage_up",
                "Whether the store could be listed when last tried",
                storage_up,
            ),
            compressions: registry.add(
                "site_compressions",
                "Files of sites that were compressed, and not taken from the cache",
                Counter::default(),
            ),
            connections: registry.add("connections", "Open connections", Gauge::default()),
            requests: registry.add("requests", "Requests, by kind and HTTP status", requests),
            latency: registry.add("request_seconds", "Time until the response's headers", latency),
            registry,
        }
    }

    pub fn answered(&self, kind: &'static str, status: u16, elapsed: Duration) {
        let answered = RequestLabels { kind, status };
        if answered == RANGE_READ {
            self.ranges.0.inc();
            return self.ranges.1.observe(elapsed.as_secs_f64());
        }
        self.requests.get_or_create(&answered).inc();
        self.latency.get_or_create(&KindLabel { kind }).observe(elapsed.as_secs_f64());
    }

    pub fn encode(&self) -> Result<String, std::fmt::Error> {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry).map(|()| text)
    }
}
