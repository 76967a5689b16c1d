//! A collection as one request sees it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Located;
use super::digests::Digesting;
use super::tables::Tables;
use super::workers::blocking;
use crate::server::model::{CollectionInfo, VersionInfo};
use crate::store::{Selector, Snapshot};
use crate::{Archive, Error, nonblocking};

/// Entries in each of a view's look-up caches. More saves index searches, and costs memory.
const LOOKUPS_PER_VIEW: usize = 8192;

pub(super) enum Source {
    /// Served as one version with one document, named as the collection; with the file's mtime.
    Archive(Archive, Option<u64>),
    Stored(Snapshot),
}

/// The path of a site's URL, decoded.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Address {
    pub parts: Vec<String>,
    /// Whether it ends in a slash.
    pub is_folder: bool,
}

/// One state of a collection.
pub(super) struct View {
    /// Unique among views, and never 0.
    pub id: u64,
    pub name: String,
    pub source: Source,
    pub located: quick_cache::sync::Cache<(Selector, String), Arc<Located>>,
    pub site_files: quick_cache::sync::Cache<Address, Arc<Located>>,
    pub digesting: Arc<Digesting>,
    pub tables: Arc<Tables>,
    /// A cache of labels known to exist in this state.
    labels: quick_cache::sync::Cache<String, ()>,
}

impl View {
    pub fn new(
        name: String,
        source: Source,
        tables: &Arc<Tables>,
        earlier: Option<&Self>,
    ) -> Arc<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        Arc::new(Self {
            id: NEXT_ID.fetch_add(1, Relaxed),
            name,
            source,
            digesting: earlier.map(|earlier| Arc::clone(&earlier.digesting)).unwrap_or_default(),
            tables: Arc::clone(tables),
            located: quick_cache::sync::Cache::new(LOOKUPS_PER_VIEW),
            site_files: quick_cache::sync::Cache::new(LOOKUPS_PER_VIEW),
            labels: quick_cache::sync::Cache::new(LOOKUPS_PER_VIEW),
        })
    }

    /// The number of entries in its look-up caches.
    pub fn cached_lookup_count(&self) -> usize {
        self.located.len() + self.site_files.len() + self.labels.len()
    }

    /// Drops the cached look-ups of documents whose archives have been closed.
    pub fn forget_stale(&self) {
        self.located.retain(|_, located| !located.document.is_stale());
        self.site_files.retain(|_, located| !located.document.is_stale());
    }

    pub fn forget_all(&self) {
        self.located.clear();
        self.site_files.clear();
        self.labels.clear();
    }

    pub fn snapshot(&self) -> Option<&Snapshot> {
        match &self.source {
            Source::Stored(snapshot) => Some(snapshot),
            Source::Archive(..) => None,
        }
    }

    pub fn info(&self) -> crate::Result<CollectionInfo> {
        match &self.source {
            Source::Stored(snapshot) => {
                Ok(CollectionInfo::of(self.name.clone(), snapshot.figures()?))
            }
            Source::Archive(archive, _) => Ok(CollectionInfo {
                name: self.name.clone(),
                versions: 1,
                latest: Some(1),
                original_bytes: archive.text().len(),
                stored_bytes: archive.stored_bytes(),
                ..Default::default()
            }),
        }
    }

    pub fn version(&self, selector: &Selector) -> crate::Result<VersionInfo> {
        match (&self.source, selector) {
            (Source::Stored(snapshot), _) => snapshot.version(selector).map(VersionInfo::from),
            (Source::Archive(archive, _), Selector::Latest | Selector::Number(1)) => {
                Ok(VersionInfo {
                    version: 1,
                    label: None,
                    message: String::new(),
                    time: Default::default(),
                    documents: 1,
                    bytes: archive.text().len(),
                    changes: 1,
                })
            }
            _ => Err(Error::NoSuchVersion {
                hint: None,
                collection: self.name.clone(),
                version: selector.to_string(),
            }),
        }
    }

    /// Whether the version is missing from this state, but could exist in a newer one.
    pub async fn may_lack_version(&self, selector: &Selector) -> bool {
        let selector = if let Selector::Before(base, _) = selector { base } else { selector };
        match (&self.source, selector) {
            (Source::Stored(snapshot), Selector::Number(number)) => {
                *number > snapshot.last_version()
            }
            (Source::Stored(snapshot), Selector::Label(label))
                if !self.labels.contains_key(label) =>
            {
                let (snapshot, selector) = (snapshot.clone(), selector.clone());
                let find = move || Ok(snapshot.find_version_without_message(&selector)?);
                let found = match nonblocking::attempt(&find) {
                    Some(found) => found,
                    None => Box::pin(blocking(find)).await,
                };
                found.ok().flatten().inspect(|_| self.labels.insert(label.clone(), ())).is_none()
            }
            _ => false,
        }
    }
}
