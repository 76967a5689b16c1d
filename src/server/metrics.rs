//! Prometheus metrics. No label comes from a request's own text, so their number is fixed.

use std::time::Duration;

use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct Answered {
    kind: &'static str,
    status: u16,
}

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct Kind {
    kind: &'static str,
}

pub(super) struct Metrics {
    registry: Registry,
    requests: Family<Answered, Counter>,
    latency: Family<Kind, Histogram, fn() -> Histogram>,
    pub sent_bytes: Counter,
    pub connections: Gauge,
    pub refused_connections: Counter,
    pub timed_out_connections: Counter,
    pub commits: Counter,
    pub compactions: Counter,
}

impl Metrics {
    pub fn new() -> Self {
        fn registered<M: prometheus_client::registry::Metric + Clone>(
            registry: &mut Registry,
            name: &str,
            help: &str,
            metric: M,
        ) -> M {
            registry.register(name, help, metric.clone());
            metric
        }
        let mut registry = Registry::with_prefix("gcis");
        let mut counter = |name, help| registered(&mut registry, name, help, Counter::default());
        let buckets: fn() -> Histogram = || Histogram::new(exponential_buckets(1e-5, 4.0, 12));
        Self {
            sent_bytes: counter("sent_bytes", "Bytes of response bodies"),
            refused_connections: counter("refused_connections", "Connections over max_connections"),
            timed_out_connections: counter(
                "timed_out_connections",
                "Connections closed for missing a deadline",
            ),
            commits: counter("writes", "Writes that succeeded"),
            compactions: counter("compactions", "Compactions that succeeded"),
            connections: registered(
                &mut registry,
                "connections",
                "Open connections",
                Gauge::default(),
            ),
            requests: registered(
                &mut registry,
                "requests",
                "Requests, by kind and HTTP status",
                Family::default(),
            ),
            latency: registered(
                &mut registry,
                "request_seconds",
                "Time until the response's headers",
                Family::new_with_constructor(buckets),
            ),
            registry,
        }
    }

    pub fn answered(&self, kind: &'static str, status: u16, elapsed: Duration) {
        self.requests.get_or_create(&Answered { kind, status }).inc();
        self.latency.get_or_create(&Kind { kind }).observe(elapsed.as_secs_f64());
    }

    pub fn encode(&self) -> Result<String, std::fmt::Error> {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry).map(|()| text)
    }
}
