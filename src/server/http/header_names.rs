//! The names of the server's own response headers.

use axum::http::HeaderName;

/// The number of the version that a document was read from.
pub(super) const VERSION: HeaderName = HeaderName::from_static("gcis-version");

/// The byte and the line that a part starts at, and the lines in its document.
pub(super) const OFFSET: HeaderName = HeaderName::from_static("gcis-offset");

pub(super) const LINE: HeaderName = HeaderName::from_static("gcis-line");

pub(super) const LINES: HeaderName = HeaderName::from_static("gcis-lines");
