//! Mends a collection's damaged files from another store, and keeps the versions that only it has.
//!
//! Where the other store is proved to have the same file, that is put back: one that is only alike
//! would pass its own checksums, and give wrong bytes. Otherwise the documents are stored again,
//! each taken from wherever it still has its SHA-256.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read, Seek};

use crate::archive::is_damaged_copy;
use crate::store::layout::index::{ContentRow, Rows};
use crate::store::layout::manifest::{ArchiveRef, LayerRef, Manifest};
use crate::store::layout::merge::merge;
use crate::store::layout::place::Place;
use crate::store::read::soundness::if_sound;
use crate::store::storage::Upload;
use crate::store::write::replacements::Replacements;
use crate::store::{Collection, Content, Snapshot};
use crate::{Error, Result};

fn bytes_of(mut file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).map(|_| bytes)
}

/// Writes a content to `out`, and says whether the snapshot has it and it came back whole.
fn read_whole(snapshot: &Snapshot, content: Content, out: impl io::Write) -> Result<bool> {
    let read = || match snapshot.find_content(content)? {
        Some((_, row)) => snapshot.write_hashed(&row.entry(), out),
        None => Ok(false),
    };
    Ok(if_sound(read())? == Some(true))
}

/// A collection's state with its layers joined.
struct Inventory {
    snapshot: Snapshot,
    rows: Rows,
    archives: Vec<ArchiveRef>,
}

impl Inventory {
    fn of(collection: &Collection) -> Result<Self> {
        let snapshot = collection.state_from_files()?.existing()?;
        let (rows, archives) = merge(snapshot.layers(), &collection.spill())?;
        Ok(Self { snapshot, rows, archives })
    }

    fn live_contents(&self, archive: usize) -> Vec<ContentRow> {
        let rows = &self.rows.contents;
        let first = rows.partition_point(|row| row.archive < archive as u64);
        let own = rows[first..].iter().take_while(|row| row.archive == archive as u64);
        own.filter(|row| !row.is_removed).copied().collect()
    }

    /// Whether an archive keeps one of the `doomed` listed, by borrowing removed content from it.
    fn pins(&self, archive: usize, doomed: &HashSet<String>) -> bool {
        let mut lent = self.rows.loans[archive].iter().filter_map(|&id| self.rows.content(id));
        lent.any(|row| row.is_removed && doomed.contains(&self.archives[row.archive as usize].name))
    }
}

struct Rescue {
    has_moved_any: bool,
    /// One that neither store has whole.
    lost: Option<Content>,
}

impl Collection {
    /// Mends damaged or missing files from `other`, which holds the same content: a backup, or the
    /// original of this copy. Returns how many it mended. No version is added or removed, and
    /// [`Snapshot::verify`] tells whether all is well afterwards.
    ///
    /// A document that neither has whole is an error, but the others are still mended.
    pub fn repair_from(&self, other: &Collection) -> Result<u64> {
        self.check_writable()?;
        let (manifest, theirs) =
            (self.place.existing_manifest()?, other.place.existing_manifest()?);
        let (mut damaged, mut left) = (HashSet::new(), HashSet::new());
        for (layer, name) in manifest.files_by_layer() {
            if if_sound(self.place.checked_file(layer, name))?.is_none() {
                damaged.insert(name.to_owned());
                if !self.restore_file(&manifest, layer, name, &other.place, &theirs)? {
                    left.insert(name.to_owned());
                }
            }
        }
        if let Some(layer) = manifest.layers.iter().find(|layer| left.contains(&layer.index)) {
            const REASON: &str = "the other store lacks an index that is sure to be the same; \
                if it has every version, gcis copy --verify restores this collection from it";
            return Err(Error::damaged(&self.place.path_of(&layer.index), REASON));
        }
        let other = if_sound(other.state_from_files())?;
        damaged.extend(self.rescue_documents(left, other.as_ref())?);
        self.complete_index(&mut |_, _| {}).map(|()| damaged.len() as u64)
    }

    fn restore_file(
        &self,
        ours: &Manifest,
        layer: &LayerRef,
        name: &str,
        other: &Place,
        theirs: &Manifest,
    ) -> Result<bool> {
        let key = self.place.data_key(name);
        for (their_layer, twin) in theirs.files_by_layer() {
            let is_known = ours.shares_file(name, theirs, twin);
            // An index cannot be rebuilt, so one whose checksums match is accepted too.
            let may_match = name == layer.index
                && twin == their_layer.index
                && layer.index_body == their_layer.index_body;
            if !is_known && !may_match {
                continue;
            }
            let Some(sound) = if_sound(other.checked_file(their_layer, twin))? else { continue };
            let matches = || {
                let Some(damaged) = self.place.storage.open_uncached(&key)? else {
                    return Ok(false);
                };
                let [damaged, sound] =
                    [&damaged, &sound].map(|file| bytes_of(file).map_err(Error::Input));
                Ok::<_, Error>(is_damaged_copy(&damaged?, &sound?, layer.index_body, layer.format))
            };
            if is_known || matches()? {
                return self.place.storage.replace(&key, Upload::File(&sound)).map(|()| true);
            }
        }
        Ok(false)
    }

    /// Stores again each document that does not come back whole, and empties the `doomed` archives
    /// so that they can go. Returns the names of the archives that it took documents out of.
    fn rescue_documents(
        &self,
        mut doomed: HashSet<String>,
        other: Option<&Snapshot>,
    ) -> Result<Vec<String>> {
        let (mut now, mut relieved, mut first_loss) = (Inventory::of(self)?, Vec::new(), None);
        // In their order, since mending one may make those that borrow from it whole.
        for ArchiveRef { name, .. } in now.archives.clone() {
            let Some(number) = now.archives.iter().position(|listed| listed.name == name) else {
                continue;
            };
            if now.pins(number, &doomed) {
                doomed.insert(name.clone());
            }
            let contents = now.live_contents(number);
            let rescue = self.rescue(&now.snapshot, &contents, doomed.contains(&name), other)?;
            if let Some(Content { length, .. }) = rescue.lost {
                let reason = format!(
                    "a document of {length} bytes in it is lost, and the other store lacks that too"
                );
                first_loss.get_or_insert(Error::damaged(&self.place.path_of(&name), reason));
            }
            if rescue.has_moved_any {
                now = Inventory::of(self)?;
                relieved.push(name);
            }
        }
        first_loss.map_or(Ok(relieved), Err)
    }

    /// Replaces those of an archive's `contents` that only `other` has whole. If the archive
    /// `is_doomed` the rest move too, unless a lost one would keep it anyway.
    fn rescue(
        &self,
        base: &Snapshot,
        contents: &[ContentRow],
        is_doomed: bool,
        other: Option<&Snapshot>,
    ) -> Result<Rescue> {
        let (unreadable, mut lost) = (base.unreadable_among(contents)?, None);
        let mut moving = Vec::new();
        for row in contents {
            match (unreadable.contains(&row.id), other) {
                (false, _) => moving.extend(is_doomed.then_some((row, base))),
                (true, Some(other)) if read_whole(other, row.content, io::sink())? => {
                    moving.push((row, other))
                }
                (true, _) => lost = lost.or(Some(row.content)),
            }
        }
        moving.retain(|(row, _)| lost.is_none() || unreadable.contains(&row.id));
        let mut replacements = Replacements::new(self, base);
        for (&ContentRow { content, .. }, source) in moving {
            // By way of a file, since the compressor cannot take back a document that fails midway.
            let mut bytes = self.place.storage.scratch()?;
            if read_whole(source, content, &mut bytes)? {
                bytes.rewind().map_err(Error::Output)?;
                replacements.add(content, bytes)?;
            } else {
                lost = lost.or(Some(content));
            }
        }
        Ok(Rescue { has_moved_any: replacements.commit()?, lost })
    }
}
