//! Consecutive layers as one, for compaction, removal and verification.

use std::sync::Arc;

use foldhash::HashSet;

use super::index::{Index, Rows};
use super::layer::Layer;
use super::manifest::ArchiveRef;
use crate::Result;
use crate::mapped::Spill;

/// Concatenates the rows and the archives of consecutive layers.
pub(in crate::store) fn merge(
    layers: &[Arc<Layer>],
    spill: &Spill,
) -> Result<(Rows, Vec<ArchiveRef>)> {
    let mut joined: Option<(&Layer, Rows)> = None;
    // Each step copies the rows so far, so the large old layers come last.
    for layer in layers.iter().rev() {
        let count = layer.files.archives.len() as u64;
        let mut rows = layer.query(|index: &Index| index.rows(count, spill))?;
        rows.contents.iter().try_for_each(|row| layer.archive_ref(row.archive).map(drop))?;
        if let Some((next, later)) = joined {
            rows.append(later).map_err(|fault| next.damaged(fault))?;
        }
        joined = Some((layer, rows));
    }
    let archives = layers.iter().flat_map(|layer| layer.files.archives.iter().cloned());
    Ok((joined.map_or_else(|| Rows::new(spill), |(_, rows)| rows), archives.collect()))
}

/// Drops the removed contents that nothing borrows, and the archives that are then left with none.
/// Renumbers the other archives, and returns them.
pub(in crate::store) fn drop_unused<T>(rows: &mut Rows, archives: Vec<T>) -> Vec<T> {
    let mut has_live = vec![false; archives.len()];
    let mut removed = vec![Vec::new(); archives.len()];
    for row in &rows.contents {
        has_live[row.archive as usize] |= !row.is_removed;
        removed[row.archive as usize].extend(row.is_removed.then_some(row.id));
    }
    // An archive borrows only from earlier ones, so one pass from the newest settles them all.
    let (mut borrowed, mut stays) = (HashSet::default(), vec![false; archives.len()]);
    for number in (0..archives.len()).rev() {
        stays[number] = has_live[number] || removed[number].iter().any(|id| borrowed.contains(id));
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
