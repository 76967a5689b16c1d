//! Keeps a server that mirrors another store from following it to a state that loses versions.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use crate::store::layout::manifest::Manifest;
use crate::store::upkeep::descent::{Side, objection, seems_an_unnamed_ancestor};
use crate::store::{Collection, FailureKind, Snapshot};
use crate::{Error, Result};

/// The state that the mirror last showed of each collection, by its name.
#[derive(Default)]
pub(crate) struct Mirror(Mutex<HashMap<String, Manifest>>);

impl Mirror {
    /// Passes `found` through, unless showing it would lose versions. Such failures are reported.
    pub fn follow(&self, collection: &Collection, found: Result<Snapshot>) -> Result<Snapshot> {
        if !collection.place.storage.is_published() {
            return found;
        }
        let shown = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let followed = found.and_then(|new| {
            let old = shown().get(collection.name()).cloned();
            if old.as_ref().is_none_or(|old| old.commits != new.manifest().commits) {
                // Once the origin has removed a collection, another history may take its name.
                let is_binding = |old: &Manifest| old.exists || old.is_same_history(new.manifest());
                old.filter(is_binding).iter().try_for_each(|old| check_descent(&new, old))?;
                shown().insert(collection.name().to_owned(), new.manifest().clone());
            }
            Ok(new)
        });
        followed.inspect_err(|error| match error {
            Error::NoSuchCollection { .. } => {
                shown().get_mut(collection.name()).into_iter().for_each(|old| old.exists = false)
            }
            // The storage has reported that itself.
            Error::Unavailable { .. } => {}
            error => FailureKind::NotFollowed.report(error),
        })
    }
}

fn check_descent(new: &Snapshot, old: &Manifest) -> Result<()> {
    let place = &new.shared_place();
    // The origin has dropped the old indexes, so only the disk cache may still have them.
    let open_old = |layer: &_| {
        let whole = place.open_layer(layer).and_then(|open| {
            open.query(|index| index.make_whole())?;
            Ok(open)
        });
        whole.map_err(|error| match error {
            Error::ContentRemoved => place.missing(&place.data_key(&layer.index)),
            error => error,
        })
    };
    let source = Side { place, manifest: new.manifest(), open: &|layer| new.layer_of(layer) };
    let is_presumed = seems_an_unnamed_ancestor(new.manifest(), old);
    match objection(&source, &Side { place, manifest: old, open: &open_old }, is_presumed)? {
        None => Ok(()),
        Some(objection) => Err(Error::diverged_origin(
            &place.name,
            place.storage.describe(""),
            objection.to_string(),
        )),
    }
}
