//! A document's date and character set. They take reads of their own, which a byte range is spared.

use std::sync::Arc;

use super::Located;
use super::view::{Source, View};
use super::workers::blocking;
use crate::server::problem::Outcome;
use crate::store::{Selector, Snapshot};

/// How much of a text decides whether it is called UTF-8.
const SAMPLE: u64 = 64 << 10;

#[derive(Clone, Copy)]
pub(crate) struct Description {
    /// In seconds since 1970.
    pub modified: Option<u64>,
    pub is_utf8: bool,
}

/// Where a document's date comes from.
#[derive(Clone)]
pub(super) enum Dating {
    Fixed(Option<u64>),
    /// The last change to a path, up to the document's version.
    Change {
        snapshot: Snapshot,
        path: String,
        is_moving: bool,
    },
}

impl View {
    pub(super) fn dating(&self, selector: &Selector, path: &str) -> Dating {
        match &self.source {
            Source::Archive(_, modified) => Dating::Fixed(*modified),
            Source::Stored(snapshot) => Dating::Change {
                snapshot: snapshot.clone(),
                path: path.to_owned(),
                is_moving: selector.is_moving(),
            },
        }
    }
}

impl Located {
    fn modified(&self) -> crate::Result<Option<u64>> {
        let (snapshot, path, is_moving) = match &self.dating {
            Dating::Fixed(time) => return Ok(*time),
            Dating::Change { snapshot, path, is_moving } => (snapshot, path, *is_moving),
        };
        // Versions' times need not ascend, but clients fetch `latest` again only if its date has.
        let rising = |earlier: u64, time: u64| if is_moving { time.max(earlier + 1) } else { time };
        Ok(snapshot.change_times(path, self.version)?.into_iter().reduce(rising))
    }

    fn is_utf8(&self) -> Outcome<bool> {
        if !self.media_type.starts_with("text/") {
            return Ok(false);
        }
        let sample = self.read_now(0..self.document.len().min(SAMPLE))?;
        let is_cut_short = |error: std::str::Utf8Error| {
            error.error_len().is_none() && self.document.len() > SAMPLE
        };
        // ASCII in UTF-16 is valid UTF-8 too, but for its zeros.
        Ok(!sample.contains(&0) && std::str::from_utf8(&sample).err().is_none_or(is_cut_short))
    }

    pub async fn description(self: &Arc<Self>) -> Outcome<Description> {
        if let Some(description) = self.description.get() {
            return Ok(*description);
        }
        let located = Arc::clone(self);
        let describe = move || {
            let (modified, is_utf8) = (located.modified(), located.is_utf8());
            let description = Description {
                modified: modified.as_ref().ok().copied().flatten(),
                is_utf8: is_utf8.as_ref().is_ok_and(|is_utf8| *is_utf8),
            };
            // The bytes that are asked for may be readable all the same.
            if modified.is_ok() && is_utf8.is_ok() {
                located.description.set(description).ok();
            }
            Ok(description)
        };
        Box::pin(blocking(describe)).await
    }
}
