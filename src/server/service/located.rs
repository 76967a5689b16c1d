//! A document that a request has found.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use axum::body::Bytes;
use axum::http::HeaderValue;

use super::workers::{Readers, blocking};
use crate::server::problem::{Outcome, Problem};
use crate::store::{Selector, Snapshot};
use crate::{Document, Selection};

/// A document of one version. Whatever is committed later, it goes on reading the same bytes.
pub(crate) struct Located {
    pub document: Document,
    pub version: u64,
    pub version_text: HeaderValue,
    pub tag: HeaderValue,
    pub media_type: &'static str,
    /// Locked while the document's FASTA index is built, so that it is built only once.
    pub(super) indexing: tokio::sync::Mutex<()>,
    pub(super) date_source: DateSource,
    pub(super) description: OnceLock<Description>,
}

#[derive(Clone, Copy)]
pub(crate) struct Description {
    /// In seconds since 1970.
    pub modified: Option<u64>,
    pub is_utf8: bool,
}

/// Where a document's date comes from.
#[derive(Clone)]
pub(super) enum DateSource {
    Fixed(Option<u64>),
    /// The last change to a path, up to the document's version.
    Change {
        snapshot: Snapshot,
        path: String,
        selector: Selector,
    },
}

/// Bytes that the read cache may hold too.
struct SharedBytes(Arc<Vec<u8>>);

impl AsRef<[u8]> for SharedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Located {
    pub(super) fn new(
        document: Document,
        version: u64,
        tag: String,
        media_type: &'static str,
        date_source: DateSource,
    ) -> Outcome<Arc<Self>> {
        let tag = HeaderValue::try_from(tag).map_err(|error| Problem::internal(&error))?;
        Ok(Arc::new(Self {
            document,
            version,
            version_text: version.into(),
            tag,
            media_type,
            indexing: Default::default(),
            date_source,
            description: OnceLock::new(),
        }))
    }

    pub(super) fn range_now(&self, selection: Selection) -> Outcome<Range<u64>> {
        let length = Some(self.document.len());
        self.document.range_of(selection).map_err(|error| Problem { length, ..error.into() })
    }

    /// The line that holds a byte, and the number of lines.
    pub async fn line_at(self: &Arc<Self>, position: u64) -> Outcome<(u64, u64)> {
        let document = self.document.clone();
        blocking(move || Ok((document.line_at(position)?, document.line_count()?))).await
    }

    pub(super) fn read_now(&self, range: Range<u64>) -> Outcome<Vec<u8>> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        Ok(self.document.read_exact_at(range.start, &mut bytes).map(|()| bytes)?)
    }

    /// Reads at most a chunk.
    pub(super) fn read_shared(&self, range: Range<u64>) -> Outcome<Bytes> {
        let (buffer, place) = self.document.shared_range(range)?;
        Ok(Bytes::from_owner(SharedBytes(buffer)).slice(place))
    }

    pub(super) async fn read(
        self: &Arc<Self>,
        readers: &Readers,
        range: Range<u64>,
    ) -> Outcome<Bytes> {
        readers.run(self, move |located| located.read_shared(range.clone())).await
    }
}
