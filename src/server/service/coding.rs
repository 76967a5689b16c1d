//! The forms in which a site's files are sent compressed.

use crate::cache::Keyed;
use axum::body::Bytes;
use axum::http::HeaderValue;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Coding {
    Gzip,
    Zstd,
}

impl Coding {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        }
    }
}

pub(crate) struct Compressed {
    pub bytes: Bytes,
    pub is_utf8: bool,
}

/// Keyed by the content's ETag and the coding.
pub(super) type CompressedDocuments = Keyed<(HeaderValue, Coding), Compressed>;
