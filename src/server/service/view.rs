//! A collection as one request sees it.

use std::sync::Arc;

use super::blame::{Blames, no_blames};
use super::refget::Digests;
use super::workers::blocking;
use super::{Address, Located};
use crate::server::model::{CollectionInfo, VersionInfo};
use crate::store::{Selector, Snapshot};
use crate::{Archive, Error, nonblocking};

/// How many documents a view remembers the way to.
const LOCATED: usize = 8192;

pub(super) enum Source {
    /// One version with one document, named as the collection; and its file's time.
    Archive(Archive, Option<u64>),
    Stored(Snapshot),
}

/// One state of a collection.
pub(super) struct View {
    pub name: String,
    pub source: Source,
    pub located: quick_cache::sync::Cache<(Selector, String), Arc<Located>>,
    pub site_files: quick_cache::sync::Cache<Address, Arc<Located>>,
    pub digests: Digests,
    pub blames: Blames,
    /// Some of the labels that it is known to have.
    labels: quick_cache::sync::Cache<String, ()>,
}

impl View {
    pub fn new(name: String, source: Source, earlier: Option<&Self>) -> Arc<Self> {
        let digests =
            earlier.map_or_else(Digests::default, |earlier| earlier.digests.for_next_view());
        Arc::new(Self {
            name,
            source,
            digests,
            blames: no_blames(),
            located: quick_cache::sync::Cache::new(LOCATED),
            site_files: quick_cache::sync::Cache::new(LOCATED),
            labels: quick_cache::sync::Cache::new(LOCATED),
        })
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
                error: None,
                search_index: None,
                original_bytes: archive.text().len(),
                stored_bytes: archive.stored_bytes(),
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

    /// Whether a commit after this state could give the version.
    pub async fn may_be_ahead(&self, selector: &Selector) -> bool {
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
