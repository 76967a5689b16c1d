//! Mends a collection's damaged files from another store, and keeps the versions that only it has.
//!
//! Where the other store is proved to have the same file, that is put back: one that is only alike
//! would pass its own checksums, and give wrong bytes. Otherwise an archive is written again
//! with the same documents, each taken from wherever it still has its SHA-256.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read, Seek};

use crate::archive::is_damaged_copy;
use crate::store::layout::index::{ContentRow, Rows};
use crate::store::layout::manifest::{LayerRef, Manifest};
use crate::store::layout::merge::{drop_unused, merge};
use crate::store::layout::place::Place;
use crate::store::storage::Upload;
use crate::store::write::staging::Staging;
use crate::store::{Collection, Snapshot};
use crate::{Document, Error, Result};

fn is_damage(error: &Error) -> bool {
    matches!(error, Error::Damaged { .. } | Error::Truncated { .. } | Error::NotAnArchive { .. })
}

/// None if it is damaged.
fn if_sound<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if is_damage(&error) => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn bytes_of(mut file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).map(|_| bytes)
}

/// Whether two names are of one file. Names are random, and a copy notes those that it gave anew.
fn is_same_file((ours, name): (&Manifest, &str), (theirs, twin): (&Manifest, &str)) -> bool {
    let was_sent = |to: &Manifest, from: &str, here: &str| {
        to.copied.get(from).is_some_and(|known| known == here)
    };
    name == twin
        || was_sent(ours, twin, name)
        || was_sent(theirs, name, twin)
        || ours
            .copied
            .iter()
            .any(|(original, here)| here == name && was_sent(theirs, original, twin))
}

/// An archive, and those that must be written again with it: no other store need have removed
/// content, so that is left out, and nothing may then borrow it.
fn with_borrowers_of_removed(rows: &Rows, archive: u64) -> BTreeSet<u64> {
    let mut rebuilt = BTreeSet::from([archive]);
    for (number, loans) in (0..).zip(&rows.loans) {
        let mut lent = loans.iter().filter_map(|&id| rows.content(id));
        if lent.any(|row| row.is_removed && rebuilt.contains(&row.archive)) {
            rebuilt.insert(number);
        }
    }
    rebuilt
}

impl Collection {
    /// Mends damaged or missing files from `other`, which holds the same content: a backup, or the
    /// original of this copy. Returns how many it mended. No version is added or removed, and
    /// [`Snapshot::verify`] tells whether all is well afterwards.
    pub fn repair_from(&self, other: &Collection) -> Result<u64> {
        self.check_writable()?;
        let (manifest, theirs) =
            (self.place.existing_manifest()?, other.place.existing_manifest()?);
        let (mut mended, mut left) = (0, Vec::new());
        for (layer, name) in
            manifest.layers.iter().flat_map(|layer| layer.files().map(move |name| (layer, name)))
        {
            if if_sound(self.place.checked_file(layer, name))?.is_none() {
                mended += 1;
                if !self.restore_file(&manifest, layer, name, &other.place, &theirs)? {
                    left.push(name);
                }
            }
        }
        if let Some(layer) = manifest.layers.iter().find(|layer| left.contains(&&*layer.index)) {
            let path = self.place.storage.describe(&self.place.data_key(&layer.index));
            return Err(Error::damaged(
                &path,
                "the other store lacks an index that is sure to be the same",
            ));
        }
        // In their order, since each may borrow from those before it. One that is lost stops no other.
        let mut first_loss = None;
        for name in left.into_iter().filter(|name| name.ends_with(".gcis")) {
            match self.rebuild_archive(name, &other.snapshot()?) {
                Err(error) if is_damage(&error) => _ = first_loss.get_or_insert(error),
                outcome => outcome?,
            }
        }
        first_loss.map_or_else(|| self.complete_index(&mut |_, _| {}).map(|()| mended), Err)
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
        let files =
            theirs.layers.iter().flat_map(|layer| layer.files().map(move |name| (layer, name)));
        for (their_layer, twin) in files {
            let is_known = is_same_file((ours, name), (theirs, twin));
            // An index has no other way back, so its checksums may vouch for it too.
            let may_match = name == layer.index
                && twin == their_layer.index
                && layer.index_body == their_layer.index_body;
            if !is_known && !may_match {
                continue;
            }
            let Some(sound) = if_sound(other.checked_file(their_layer, twin))? else { continue };
            let matches = || {
                let damaged = self.place.storage.open(&key, layer.length_of(name), &|_| Ok(()))?;
                let Some(damaged) = damaged else { return Ok(false) };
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

    fn rebuild_archive(&self, name: &str, other: &Snapshot) -> Result<()> {
        let base = &self.snapshot()?;
        let place_in =
            |layer: &LayerRef| layer.archives.iter().position(|archive| archive.name == name);
        let found = base.layers().iter().find_map(|layer| Some((layer, place_in(&layer.files)?)));
        // It was written again with an earlier one, or by a merge.
        let Some((layer, number)) = found else { return Ok(()) };
        let (mut rows, archives) = merge(std::slice::from_ref(layer))?;
        let rebuilt = with_borrowers_of_removed(&rows, number as u64);
        rows.contents.retain(|row| !row.is_removed || !rebuilt.contains(&row.archive));
        let sound_document = |row: &ContentRow| {
            for snapshot in [base, other] {
                if let Some((_, row)) = snapshot.find_content(row.content)?
                    && if_sound(snapshot.has_its_hash(&row.entry()))? == Some(true)
                {
                    return snapshot.open(&row.entry());
                }
            }
            let reason = format!(
                "a document of {} bytes in it is lost, and the other store lacks that too",
                row.content.length
            );
            Err(Error::damaged(&self.place.storage.describe(&self.place.data_key(name)), reason))
        };
        let (mut staged, unused) = (Vec::new(), Document::of_bytes(b"")?);
        for (number, listed) in (0..).zip(archives) {
            if !rebuilt.contains(&number) {
                staged.push((listed, None));
                continue;
            }
            let mut staging = Staging::new(self, base, listed.format)?;
            let mut own = rows.contents.iter().filter(|row| row.archive == number).peekable();
            for document in 0..listed.documents {
                let document = own.next_if(|row| row.document == document).map(sound_document);
                staging.copy(document.transpose()?.as_ref().unwrap_or(&unused), None)?;
            }
            rows.loans[number as usize].clear();
            staged.push((listed, Some(staging.finish()?)));
        }
        let mut staged = drop_unused(&mut rows, staged);
        let committed = self.commit(|_, next, files| {
            let Some(own) = next.layers.iter_mut().find(|own| own.index == layer.files.index)
            else {
                return Ok(None);
            };
            let archives = staged.iter_mut().map(|(listed, new)| match new {
                Some(new) => files.archive(new),
                None => Ok(listed.clone()),
            });
            let archives = archives.collect::<Result<_>>()?;
            *own = files.layer(&rows, own.format, archives, None)?;
            Ok(Some(()))
        });
        committed?.map(drop).ok_or(Error::ContentRemoved)
    }
}
