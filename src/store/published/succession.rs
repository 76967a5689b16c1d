//! Checks that a new publication may take the place of the one that a target has.

use std::collections::HashSet;
use std::io::{self, Seek};
use std::sync::Arc;

use super::entry::{ENTRY, Pieces, PublishedEntry, SPARE_ENTRY, is_an_entry, is_ours};
use crate::archive::DataFile;
use crate::store::Snapshot;
use crate::store::layout::layer::Layer;
use crate::store::layout::manifest::LayerRef;
use crate::store::storage::Storage;
use crate::store::upkeep::descent::{Side, objection, seems_an_unnamed_ancestor};
use crate::{Error, Result};

/// The entry that is published in `folder`, or an empty one. Fails unless `source` may replace it.
pub(super) fn replaceable_entry(
    source: &Snapshot,
    storage: &dyn Storage,
    folder: &str,
) -> Result<PublishedEntry> {
    let refusal = |loss: String, remedy| Error::Diverged {
        name: source.place().name.clone(),
        store: storage.describe(""),
        loss,
        remedy,
    };
    let (mut found, mut has_met_damage) = (None, false);
    for key in [ENTRY, SPARE_ENTRY].map(|name| format!("{folder}/{name}")) {
        let Some(bytes) = storage.read(&key)? else { continue };
        let entry: PublishedEntry = serde_json::from_slice(&bytes).unwrap_or_default();
        match entry.checked_manifest(&storage.describe(&key)) {
            Err(error) if error.is_lost_data() => has_met_damage = true,
            shown => {
                found = Some((entry, shown?));
                break;
            }
        }
    }
    let Some((entry, shown)) = found else {
        if has_met_damage && !has_only_files_of(source, storage, folder)? {
            let loss = format!("its {ENTRY} is damaged, so its versions cannot be compared");
            return Err(refusal(loss, "--withdraw deletes it, and then it can be published again"));
        }
        return Ok(PublishedEntry::default());
    };
    let (place, manifest) = (&source.shared_place(), source.manifest());
    let own = Side { place, manifest, open: &|layer| source.layer_of(layer) };
    let open = |layer: &LayerRef| open_published(storage, folder, layer, entry.piece_bytes);
    let theirs = Side { place, manifest: &shown, open: &open };
    let remedy = match shown.is_same_history(manifest) {
        true => {
            "publish from a store that has the newer state, or first delete that with --withdraw"
        }
        false => "another history is published there under that name; --withdraw deletes it",
    };
    match objection(&own, &theirs, seems_an_unnamed_ancestor(manifest, &shown))? {
        Some(objection) => Err(refusal(objection.to_string(), remedy)),
        None => Ok(entry),
    }
}

/// Whether `source` has every data file in the folder, so that replacing its entry loses nothing.
fn has_only_files_of(source: &Snapshot, storage: &dyn Storage, folder: &str) -> Result<bool> {
    let own = HashSet::<&str>::from_iter(source.manifest().files());
    let is_foreign = |name: &String| {
        let whole = Vec::from_iter(name.split('.').take(2)).join(".");
        is_ours(name) && !is_an_entry(&whole) && !own.contains(whole.as_str())
    };
    Ok(!storage.list(folder)?.iter().any(is_foreign))
}

fn open_published(
    storage: &dyn Storage,
    folder: &str,
    layer: &LayerRef,
    piece_bytes: Option<u64>,
) -> Result<Arc<Layer>> {
    let mut index = storage.scratch()?;
    for (name, _) in Pieces::of(layer, &layer.index, piece_bytes).all() {
        let key = format!("{folder}/{name}");
        let missing = || Error::damaged(&storage.describe(&key), "the file is missing");
        let mut piece = storage.open_uncached(&key)?.ok_or_else(missing)?;
        io::copy(&mut piece, &mut index).map_err(Error::Output)?;
    }
    index.rewind().map_err(Error::Output)?;
    let path = storage.describe(&format!("{folder}/{}", layer.index));
    Layer::new(layer, DataFile::Whole(index), path).map(Arc::new)
}
