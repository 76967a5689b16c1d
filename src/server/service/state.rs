//! What a server shares among its requests.

use super::access::Access;
use super::{coding, kept_searches, live, tables, view, workers};
use crate::cache::{Budget, Keyed};
use crate::server::Config;
use crate::server::memory::HELD_PER_QUERY;
use crate::server::metrics::Metrics;
use crate::server::problem::{Outcome, Problem};
use crate::store::Store;
use crate::store::serving::{KnownNames, Mirror};
use crate::{Archive, Options};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use tokio::sync::Semaphore;

/// An archive to serve, and its file's time in seconds since 1970.
pub(crate) struct ServedArchive {
    pub archive: Archive,
    pub modified: Option<u64>,
}

pub(crate) struct Service {
    pub(in crate::server) config: Config,
    pub(in crate::server) metrics: Metrics,
    pub(in crate::server) draining: AtomicBool,
    /// Whether the storage refused the last attempt to list the store.
    pub(super) is_refused: AtomicBool,
    pub(super) store: Option<Store>,
    pub(super) known_names: OnceLock<Arc<KnownNames>>,
    pub(super) mirror: Arc<Mirror>,
    /// Each is a read-only collection, which hides a stored one of the same name.
    pub(super) archives: BTreeMap<String, Outcome<Arc<view::View>>>,
    pub(super) open_collections: quick_cache::sync::Cache<String, Arc<live::LiveCollection>>,
    pub(super) readers: workers::Readers,
    pub(super) writes: workers::Pool,
    pub(super) queries: workers::Pool,
    pub(super) streams: workers::Pool,
    pub(super) compactions: workers::Pool,
    pub(super) digesters: workers::Pool,
    pub(super) tables: Arc<tables::Tables>,
    /// Limits the responses that are built whole in memory and not yet sent.
    pub(super) held_responses: workers::Pool,
    pub(super) long_responses: Arc<Semaphore>,
    /// Limits the chunks that long responses read ahead.
    pub(super) chunks_ahead: Arc<Semaphore>,
    pub(super) kept_searches: Arc<kept_searches::KeptSearches>,
    pub(super) compressed_documents: Arc<coding::CompressedDocuments>,
}

/// Stored in a response's extensions, to hold a permit until the body has been sent.
#[derive(Clone)]
pub(in crate::server) struct HeldPermit {
    _permit: Arc<workers::Permit>,
}

/// Chunks read ahead by all responses together. More speeds up downloads, and costs their memory.
const CHUNKS_AHEAD: usize = 64;

/// Collections kept open. Each costs memory and open files; an evicted one must be opened again.
const OPEN_COLLECTIONS: usize = 1024;

impl Service {
    pub(in crate::server) fn access(&self, headers: &axum::http::HeaderMap) -> Access {
        Access::of(headers, &self.config)
    }

    /// Reserves memory for a request and a response that may each take megabytes.
    pub(in crate::server) async fn hold(&self, access: Access) -> Outcome<HeldPermit> {
        access.may_read()?;
        Ok(HeldPermit { _permit: Arc::new(self.held_responses.acquire().await?) })
    }

    pub fn new(
        config: Config,
        store: Option<Store>,
        archives: BTreeMap<String, crate::Result<ServedArchive>>,
    ) -> Arc<Self> {
        let pool = |setting, size| workers::Pool::new(setting, size, config.queue_timeout);
        let tables = tables::Tables::new(&config);
        let view = |(name, archive): (String, crate::Result<ServedArchive>)| {
            let view = |ServedArchive { archive, modified }| {
                let source = view::Source::Archive(archive, modified);
                view::View::new(name.clone(), source, &tables, None)
            };
            let view = archive.map(view).map_err(Problem::from);
            (name, view)
        };
        Arc::new(Self {
            metrics: Metrics::new(),
            draining: AtomicBool::new(false),
            is_refused: AtomicBool::new(false),
            known_names: OnceLock::new(),
            mirror: Arc::default(),
            readers: workers::Readers::new(store.as_ref().is_some_and(Store::is_remote)),
            store: store.map(|store| store.with_options(Options::new().memory(config.memory))),
            archives: archives.into_iter().map(view).collect(),
            open_collections: quick_cache::sync::Cache::new(OPEN_COLLECTIONS),
            writes: pool("max_writes", config.max_writes),
            queries: pool("max_queries", config.max_queries),
            streams: pool("max_streams", config.max_streams),
            compactions: pool("one compaction at a time", 1),
            digesters: pool("limit on digests", 1),
            tables,
            held_responses: pool("max_queries", HELD_PER_QUERY * config.max_queries),
            long_responses: Arc::new(Semaphore::new(config.max_connections)),
            chunks_ahead: Arc::new(Semaphore::new(CHUNKS_AHEAD)),
            kept_searches: Arc::default(),
            compressed_documents: Keyed::new(Budget::of_process()),
            config,
        })
    }

    pub(in crate::server) fn has_remote_store(&self) -> bool {
        self.store.as_ref().is_some_and(Store::is_remote)
    }

    /// Whether the server should be sent requests.
    pub(in crate::server) fn readiness(&self) -> Outcome<()> {
        let reason = match () {
            () if self.draining.load(Relaxed) => "the server is draining",
            () if self.is_refused.load(Relaxed) => "the storage refuses the server's requests",
            () => return Ok(()),
        };
        Err(Problem::new(axum::http::StatusCode::SERVICE_UNAVAILABLE, reason))
    }
}
