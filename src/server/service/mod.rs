//! The operations that both protocols call, with their tokens and limits.
//!
//! A request first gets a *view*: one unchanging state of a collection, which [`live`] replaces
//! when the store shows a newer one. A read that needs only the cache is answered on the
//! connection's thread. Whatever may wait for a disk, or compute for long, goes to the [`workers`],
//! so that it delays no other connection.

mod access;
mod blame;
mod compression;
mod condition;
mod description;
mod digests;
mod health;
mod kept_searches;
mod listings;
mod live;
mod located;
mod media_types;
mod offered_files;
mod queries;
mod reads;
mod refget;
mod regions;
mod search;
mod site;
mod tables;
mod upload_digest;
mod versions;
mod view;
mod workers;
mod writes;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use tokio::sync::Semaphore;

use super::Config;
use super::memory::HELD_PER_QUERY;
use super::metrics::Metrics;
use super::problem::{Outcome, Problem};
use crate::cache::{Budget, Keyed};
use crate::store::Store;
use crate::store::serving::{KnownNames, Mirror};
use crate::{Archive, Options};

pub(super) use access::Access;
pub(super) use blame::Blame;
pub(super) use compression::Coding;
pub(super) use condition::{Condition, version_tag};
pub(super) use digests::SequenceId;
pub(super) use listings::{Documents, NameFilter, Page, Paged};
pub(super) use located::{Located, Selection};
pub(super) use queries::{Extracted, Wanted};
pub(super) use reads::{Chunks, Piece};
pub(super) use search::{Detail, Search, Searched};
pub(super) use site::Target;
pub(super) use upload_digest::StatedDigests;
pub(super) use versions::{Choice, Order};
pub(super) use view::Address;
pub(super) use writes::{About, Edit, Upload, Uploaded};

/// An archive to serve, and its file's time in seconds since 1970.
pub(crate) struct ServedArchive {
    pub archive: Archive,
    pub modified: Option<u64>,
}

pub(crate) struct Service {
    pub(super) config: Config,
    pub(super) metrics: Metrics,
    pub(super) draining: AtomicBool,
    /// Whether the storage turns down a listing of the store.
    is_refused: AtomicBool,
    store: Option<Store>,
    known_names: OnceLock<Arc<KnownNames>>,
    mirror: Arc<Mirror>,
    /// Each is a read-only collection, which hides a stored one of the same name.
    archives: BTreeMap<String, Outcome<Arc<view::View>>>,
    open_collections: quick_cache::sync::Cache<String, Arc<live::Live>>,
    readers: workers::Readers,
    writes: workers::Pool,
    queries: workers::Pool,
    compactions: workers::Pool,
    digesters: workers::Pool,
    tables: Arc<tables::Tables>,
    /// Responses that are made whole in memory, until the client has taken them.
    held_responses: workers::Pool,
    long_responses: Arc<Semaphore>,
    /// Chunks of long responses that are read before their turn.
    chunks_ahead: Arc<Semaphore>,
    kept_searches: Arc<kept_searches::KeptSearches>,
    compressed_documents: Arc<compression::CompressedDocuments>,
}

/// Put among a response's extensions, it keeps a place until the body has been sent.
#[derive(Clone)]
pub(super) struct HeldPermit {
    _place: Arc<workers::Permit>,
}

const CHUNKS_AHEAD: usize = 64;
const OPEN_COLLECTIONS: usize = 1024;

impl Service {
    /// Room for a request and a response that may each take megabytes.
    pub(super) async fn hold(&self, access: Access) -> Outcome<HeldPermit> {
        access.may_read()?;
        Ok(HeldPermit { _place: Arc::new(self.held_responses.place().await?) })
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
                view::View::new(
                    name.clone(),
                    view::Source::Archive(archive, modified),
                    &tables,
                    None,
                )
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

    pub(super) fn has_remote_store(&self) -> bool {
        self.store.as_ref().is_some_and(Store::is_remote)
    }

    /// Whether the server should be sent requests.
    pub(super) fn readiness(&self) -> Outcome<()> {
        let reason = match () {
            () if self.draining.load(Relaxed) => "the server is draining",
            () if self.is_refused.load(Relaxed) => "the storage refuses the server's requests",
            () => return Ok(()),
        };
        Err(Problem::new(axum::http::StatusCode::SERVICE_UNAVAILABLE, reason))
    }
}
