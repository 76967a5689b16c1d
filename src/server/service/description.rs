//! A document's date and character set. These cost extra reads, so byte-range requests skip them.

use std::sync::Arc;

use axum::body::Bytes;

use super::located::{DateSource, Description};
use super::reads::CHUNK;
use super::view::{Source, View};
use super::{Located, Service};

use crate::server::problem::Outcome;
use crate::store::Selector;

/// Bytes checked to decide whether a text is UTF-8. More is surer but slower; at most `CHUNK`.
const UTF8_SAMPLE: u64 = 64 << 10;

impl View {
    pub(super) fn date_source(&self, selector: &Selector, path: &str) -> DateSource {
        match &self.source {
            Source::Archive(_, modified) => DateSource::Fixed(*modified),
            Source::Stored(snapshot) => DateSource::Change {
                snapshot: snapshot.clone(),
                path: path.to_owned(),
                selector: selector.clone(),
            },
        }
    }
}

impl Located {
    fn modified(&self) -> crate::Result<Option<u64>> {
        let (snapshot, path, selector) = match &self.date_source {
            DateSource::Fixed(time) => return Ok(*time),
            DateSource::Change { snapshot, path, selector } => (snapshot, path, selector),
        };
        // Version times can go backwards, but clients refetch `latest` only if its date advances.
        let time = match selector.is_moving() {
            true => snapshot.rising_change_time(path, self.version)?,
            false => snapshot.last_change_time(path, self.version)?,
        };
        // A version that replaces a removed one may reuse its time and label, though not its
        // number. Adding a second for each removed version gives it another date.
        let removed = match selector {
            Selector::Number(_) => 0,
            _ => snapshot.removed_before_change(path, self.version)?,
        };
        Ok(time.map(|time| time.saturating_add(removed)))
    }

    pub fn is_text(&self) -> bool {
        self.media_type.starts_with("text/")
    }

    /// `start` has at least the sample, or else the whole document.
    pub(super) fn is_utf8(&self, start: &[u8]) -> bool {
        let sample = &start[..start.len().min(UTF8_SAMPLE as usize)];
        let is_cut_short = |error: std::str::Utf8Error| {
            error.error_len().is_none() && self.document.len() > UTF8_SAMPLE
        };
        // ASCII in UTF-16 is valid UTF-8 too, but for its zeros.
        memchr::memchr(0, sample).is_none()
            && std::str::from_utf8(sample).err().is_none_or(is_cut_short)
    }

    /// Also returns the first chunk, if it had to read that.
    fn describe(&self) -> (Description, Option<Bytes>) {
        let first_chunk = 0..self.document.len().min(CHUNK);
        let (modified, start) =
            (self.modified(), self.is_text().then(|| self.read_shared(first_chunk)).transpose());
        // Do not fail on an error here, since the requested bytes may still be readable.
        let is_certain = modified.is_ok() && start.is_ok();
        let (modified, start) = (modified.ok().flatten(), start.ok().flatten());
        let is_utf8 = start.as_ref().is_some_and(|start| self.is_utf8(start));
        let description = Description { modified, is_utf8 };
        if is_certain {
            self.description.set(description).ok();
        }
        (description, start)
    }
}

impl Service {
    /// Also returns the document's first chunk, if it had to read that.
    pub(in crate::server) async fn description(
        &self,
        located: &Arc<Located>,
    ) -> Outcome<(Description, Option<Bytes>)> {
        match located.description.get() {
            Some(description) => Ok((*description, None)),
            None => self.readers.run(located, |located| Ok(located.describe())).await,
        }
    }
}
