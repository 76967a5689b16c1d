//! The forms in which a site's files are sent compressed.

use crate::cache::Keyed;
use crate::coding::Coding;
use axum::body::Bytes;
use axum::http::HeaderValue;

pub(crate) struct Compressed {
    pub bytes: Bytes,
    pub is_utf8: bool,
}

/// Keyed by the content's ETag and the coding.
pub(super) type CompressedDocuments = Keyed<(HeaderValue, Coding), Compressed>;
