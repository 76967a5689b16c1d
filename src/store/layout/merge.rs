//! Consecutive layers as one, for compaction, removal and verification.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::index::{Index, Rows};
use super::layer::Layer;
use super::manifest::ArchiveRef;
use crate::Result;

/// Whether each path's `later` changes all come after its `earlier` ones.
fn follow<T>(
    earlier: &BTreeMap<String, Vec<(u64, T)>>,
    later: &BTreeMap<String, Vec<(u64, T)>>,
) -> bool {
    later.iter().all(|(path, changes)| {
        let last = earlier.get(path).and_then(|earlier| earlier.last());
        last.zip(changes.first()).is_none_or(|(a, b)| a.0 < b.0)
    })
}

/// Concatenates the rows and the archives of consecutive layers.
pub(in crate::store) fn merge(layers: &[Arc<Layer>]) -> Result<(Rows, Vec<ArchiveRef>)> {
    let (mut rows, mut archives) = (Rows::default(), Vec::new());
    for layer in layers {
        let count = layer.files.archives.len() as u64;
        let later = layer.query(|index: &Index| index.rows(count))?;
        later.contents.iter().try_for_each(|row| layer.archive_ref(row.archive).map(drop))?;
        let in_order = rows
            .versions
            .last()
            .zip(later.versions.first())
            .is_none_or(|(a, b)| a.number < b.number)
            && rows.contents.last().zip(later.contents.first()).is_none_or(|(a, b)| a.id < b.id)
            && follow(&rows.changes, &later.changes)
            && follow(&rows.attributes, &later.attributes);
        if !in_order {
            return Err(layer.damaged("it overlaps the index before it"));
        }
        rows.append(later).map_err(|fault| layer.damaged(fault))?;
        archives.extend(layer.files.archives.iter().cloned());
    }
    Ok((rows, archives))
}

/// Drops the removed contents that nothing borrows, and the archives that are then left with none.
/// Renumbers the other archives, and returns them.
pub(in crate::store) fn drop_unused<T>(rows: &mut Rows, archives: Vec<T>) -> Vec<T> {
    let mut held = vec![Vec::new(); archives.len()];
    rows.contents.iter().for_each(|row| held[row.archive as usize].push(*row));
    // An archive borrows only from earlier ones, so one pass from the newest settles them all.
    let (mut borrowed, mut stays) = (HashSet::new(), vec![false; archives.len()]);
    for (number, contents) in held.iter().enumerate().rev() {
        stays[number] = contents.iter().any(|row| !row.is_removed || borrowed.contains(&row.id));
        if stays[number] {
            borrowed.extend(rows.loans[number].iter().copied());
        }
    }
    rows.contents.retain(|row| {
        stays[row.archive as usize] && (!row.is_removed || borrowed.contains(&row.id))
    });
    let numbers = Vec::from_iter(
        stays
            .iter()
            .scan(0, |next, &stays| Some(std::mem::replace(next, *next + u64::from(stays)))),
    );
    rows.contents.iter_mut().for_each(|row| row.archive = numbers[row.archive as usize]);
    rows.loans = only(std::mem::take(&mut rows.loans), &stays);
    only(archives, &stays)
}

fn only<T>(items: Vec<T>, stays: &[bool]) -> Vec<T> {
    items.into_iter().zip(stays).filter_map(|(item, stays)| stays.then_some(item)).collect()
}
