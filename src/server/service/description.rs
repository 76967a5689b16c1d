//! A document's date and character set. They take reads of their own, which a byte range is spared.

use std::sync::Arc;

use axum::body::Bytes;

use super::located::{Dating, Description};
use super::reads::CHUNK;
use super::view::{Source, View};
use super::{Located, Service};

use crate::server::problem::Outcome;
use crate::store::Selector;

/// How much of a text decides whether it is called UTF-8.
const SAMPLE: u64 = 64 << 10;

impl View {
    pub(super) fn dating(&self, selector: &Selector, path: &str) -> Dating {
        match &self.source {
            Source::Archive(_, modified) => Dating::Fixed(*modified),
            Source::Stored(snapshot) => Dating::Change {
                snapshot: snapshot.clone(),
                path: path.to_owned(),
                selector: selector.clone(),
            },
        }
    }
}

impl Located {
    fn modified(&self) -> crate::Result<Option<u64>> {
        let (snapshot, path, selector) = match &self.dating {
            Dating::Fixed(time) => return Ok(*time),
            Dating::Change { snapshot, path, selector } => (snapshot, path, selector),
        };
        // Versions' times need not ascend, but clients fetch `latest` again only if its date has.
        let time = match selector.is_moving() {
            true => snapshot.rising_change_time(path, self.version)?,
            false => snapshot.last_change_time(path, self.version)?,
        };
        // A version that replaces a removed one may have its time and its label, but not its number.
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
        let sample = &start[..start.len().min(SAMPLE as usize)];
        let is_cut_short = |error: std::str::Utf8Error| {
            error.error_len().is_none() && self.document.len() > SAMPLE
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
        // The bytes that are asked for may be readable all the same.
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
