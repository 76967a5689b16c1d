//! The documents of a version: the layers' sorted paths, merged.

use crate::Result;
use crate::store::layout::layer::Layer;
use crate::store::{Entry, Snapshot, Version};

struct Cursor<'a> {
    layer: &'a Layer,
    row: u64,
    path: Option<String>,
}

impl<'a> Cursor<'a> {
    fn at(layer: &'a Layer, row: u64) -> Result<Self> {
        Ok(Self { layer, row, path: layer.query(|index| index.path(row))? })
    }
}

/// Walks every path that the collection has ever had, in order.
pub(in crate::store) struct Paths<'a> {
    snapshot: &'a Snapshot,
    prefix: String,
    cursors: Vec<Cursor<'a>>,
}

/// A path, and its row in each layer that has it, oldest first.
pub(in crate::store) struct PathRows<'a> {
    pub path: String,
    pub rows: Vec<(&'a Layer, u64)>,
}

impl<'a> Paths<'a> {
    /// The paths that start with `prefix`, from the first that is not below `first`.
    pub fn new(snapshot: &'a Snapshot, prefix: &str, first: &str) -> Result<Self> {
        let start = |layer: &'a Layer| {
            Cursor::at(layer, layer.query(|index| index.paths_below(first.max(prefix)))?)
        };
        let cursors = snapshot.layers().iter().map(|layer| start(layer)).collect::<Result<_>>()?;
        Ok(Self { snapshot, prefix: prefix.to_owned(), cursors })
    }

    pub fn next(&mut self) -> Result<Option<PathRows<'a>>> {
        let least = self.cursors.iter().filter_map(|cursor| cursor.path.as_ref()).min();
        // Comparing with no prefix at all is not free, and most walks have none.
        let is_wanted = |path: &&String| self.prefix.is_empty() || path.starts_with(&self.prefix);
        let Some(path) = least.filter(is_wanted).cloned() else {
            return Ok(None);
        };
        let mut rows = Vec::new();
        for cursor in self.cursors.iter_mut().filter(|cursor| cursor.path.as_ref() == Some(&path)) {
            rows.push((cursor.layer, cursor.row));
            *cursor = Cursor::at(cursor.layer, cursor.row + 1)?;
        }
        Ok(Some(PathRows { path, rows }))
    }

    pub fn entry_at(&self, found: &PathRows<'_>, version: u64) -> Result<Option<Entry>> {
        let found = found
            .content_at(version)?
            .map(|(layer, id)| self.snapshot.entry_of(layer, found.path.clone(), id));
        found.unwrap_or(Ok(None))
    }
}

impl<'a> PathRows<'a> {
    pub fn of(snapshot: &'a Snapshot, path: &str) -> Result<Self> {
        let mut rows = Vec::new();
        for layer in snapshot.layers() {
            rows.extend(layer.query(|index| index.path_row(path))?.map(|row| (&**layer, row)));
        }
        Ok(Self { path: path.to_owned(), rows })
    }

    /// The last change up to a version: its layer, and the content's number.
    pub fn content_at(&self, version: u64) -> Result<Option<(&'a Layer, u64)>> {
        for &(layer, row) in self.rows.iter().rev() {
            if let Some(id) = layer.query(|index| index.content_at(row, version))? {
                return Ok(Some((layer, id)));
            }
        }
        Ok(None)
    }
}

/// What `visit` makes of each path, as an iterator that ends after its first error.
pub(in crate::store) fn walk<'a, T>(
    paths: Result<Paths<'a>>,
    mut visit: impl FnMut(&Paths<'a>, PathRows<'a>) -> Result<Option<T>>,
) -> impl Iterator<Item = Result<T>> {
    let mut state = Some(paths);
    let mut advance = move || {
        let Some(mut paths) = state.take().transpose()? else { return Ok(None) };
        while let Some(found) = paths.next()? {
            if let Some(item) = visit(&paths, found)? {
                state = Some(Ok(paths));
                return Ok(Some(item));
            }
        }
        Ok(None)
    };
    std::iter::from_fn(move || advance().transpose())
}

impl Snapshot {
    /// The documents of a version, in the byte order of their paths.
    pub fn entries<'a>(
        &'a self,
        version: &Version,
    ) -> impl Iterator<Item = Result<Entry>> + use<'a> {
        self.entries_from(version.number, "", "")
    }

    /// The documents whose path starts with `prefix`, skipping those that sort before `first`.
    pub(crate) fn entries_from<'a>(
        &'a self,
        version: u64,
        prefix: &str,
        first: &str,
    ) -> impl Iterator<Item = Result<Entry>> + use<'a> {
        walk(Paths::new(self, prefix, first), move |paths, found| paths.entry_at(&found, version))
    }
}
