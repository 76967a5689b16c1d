//! An index read in place.

use std::ops::Range;

use super::rows::{ContentRow, Rows};
use crate::archive::Part;
use crate::store::names::check_path;
use crate::store::types::MAX_TIME;
use crate::store::{Content, Version};
use crate::succinct::{Fault, Packed, RecordReader, Strings, ensure, partition_point};

type Result<T> = std::result::Result<T, Fault>;

pub(crate) struct Index {
    part: Part,
    /// Of every document of every version.
    pub total_bytes: u64,
    numbers: Packed,
    times: Packed,
    documents: Packed,
    bytes: Packed,
    change_counts: Packed,
    labels: Strings,
    messages: Strings,
    label_order: Packed,
    retired: Packed,
    paths: Strings,
    change_ends: Packed,
    change_versions: Packed,
    change_contents: Packed,
    ids: Packed,
    lengths: Packed,
    archives: Packed,
    places: Packed,
    digest_order: Packed,
    digests: u64,
}

impl Index {
    /// Takes constant time.
    pub fn new(part: Part) -> Result<Self> {
        fn columns<const N: usize>(record: &mut RecordReader<'_>) -> Result<[Packed; N]> {
            let mut columns = [Packed::read(record)?; N];
            for column in &mut columns[1..] {
                let rows = std::mem::replace(column, Packed::read(record)?).len();
                ensure(column.len() == rows, "the tables of an index disagree in size")?;
            }
            Ok(columns)
        }
        let record = &mut RecordReader::new(&part.bytes())?;
        let total_bytes = record.number()?;
        let [numbers, times, documents, bytes, change_counts] = columns(record)?;
        let (labels, messages) = (Strings::read(record)?, Strings::read(record)?);
        let (label_order, retired) = (Packed::read(record)?, Packed::read(record)?);
        let (paths, change_ends) = (Strings::read(record)?, Packed::read(record)?);
        let [change_versions, change_contents] = columns(record)?;
        let [ids, lengths, archives, places, digest_order] = columns(record)?;
        let digests = record.payload(ids.len(), 256)? / 8;
        record.finish()?;
        Ok(Self {
            part,
            total_bytes,
            numbers,
            times,
            documents,
            bytes,
            change_counts,
            labels,
            messages,
            label_order,
            retired,
            paths,
            change_ends,
            change_versions,
            change_contents,
            ids,
            lengths,
            archives,
            places,
            digest_order,
            digests,
        })
    }

    pub fn check_intact(&self) -> Result<()> {
        self.part.check_intact()
    }

    fn get(&self, column: Packed, row: u64) -> Result<u64> {
        column.get(&self.part.bytes(), row)
    }

    /// The first of `rows` whose key is at least `wanted`, and whether it is equal.
    fn search<K: Ord>(
        rows: Range<u64>,
        wanted: K,
        key: impl Fn(u64) -> Result<K>,
    ) -> Result<(u64, bool)> {
        let row = partition_point(rows.clone(), |row| Ok(key(row)? < wanted))?;
        Ok((row, row < rows.end && key(row)? == wanted))
    }

    fn search_column(&self, column: Packed, wanted: u64) -> Result<(u64, bool)> {
        Self::search(0..column.len(), wanted, |row| self.get(column, row))
    }

    pub fn version_count(&self) -> u64 {
        self.numbers.len()
    }

    /// How many versions have a number below this one.
    pub fn versions_below(&self, number: u64) -> Result<u64> {
        Ok(self.search_column(self.numbers, number)?.0)
    }

    pub fn numbers_in(&self, numbers: Range<u64>) -> Result<Vec<u64>> {
        (self.versions_below(numbers.start)?..self.versions_below(numbers.end)?)
            .map(|row| self.get(self.numbers, row))
            .collect()
    }

    pub fn version(&self, row: u64) -> Result<Version> {
        let bytes = &self.part.bytes();
        Ok(Version {
            number: self.get(self.numbers, row)?,
            label: Some(self.labels.get(bytes, row)?).filter(|label| !label.is_empty()),
            message: self.messages.get(bytes, row)?,
            time: self.get(self.times, row)?.min(MAX_TIME),
            documents: self.get(self.documents, row)?,
            bytes: self.get(self.bytes, row)?,
            changes: self.get(self.change_counts, row)?,
        })
    }

    pub fn version_numbered(&self, number: u64) -> Result<Option<Version>> {
        let (row, found) = self.search_column(self.numbers, number)?;
        found.then(|| self.version(row)).transpose()
    }

    pub fn version_labelled(&self, label: &str) -> Result<Option<Version>> {
        let key = |rank| self.labels.get(&self.part.bytes(), self.get(self.label_order, rank)?);
        let (rank, found) = Self::search(0..self.label_order.len(), label.to_owned(), key)?;
        found.then(|| self.version(self.get(self.label_order, rank)?)).transpose()
    }

    #[cfg(feature = "ingest")]
    pub fn is_retired(&self, label_hash: u64) -> Result<bool> {
        Ok(self.search_column(self.retired, label_hash)?.1)
    }

    /// The row of the first path that is not below `path`.
    pub fn paths_below(&self, path: &str) -> Result<u64> {
        self.paths.lower_bound(&self.part.bytes(), path)
    }

    /// None past the last path.
    pub fn path(&self, row: u64) -> Result<Option<String>> {
        let path = (row < self.paths.len())
            .then(|| self.paths.get(&self.part.bytes(), row))
            .transpose()?;
        ensure(
            path.as_deref().is_none_or(|path| check_path(path).is_ok()),
            "a path is not allowed",
        )?;
        Ok(path)
    }

    pub fn path_row(&self, path: &str) -> Result<Option<u64>> {
        let row = self.paths_below(path)?;
        Ok((self.path(row)?.as_deref() == Some(path)).then_some(row))
    }

    fn change_rows(&self, path_row: u64) -> Result<Range<u64>> {
        let start =
            path_row.checked_sub(1).map_or(Ok(0), |before| self.get(self.change_ends, before))?;
        Ok(start..self.get(self.change_ends, path_row)?)
    }

    /// A path's `(version, content number)`s, from the first after version `after`.
    pub fn changes(
        &self,
        path_row: u64,
        after: u64,
    ) -> Result<impl Iterator<Item = Result<(u64, u64)>>> {
        let rows = self.change_rows(path_row)?;
        let start =
            partition_point(rows.clone(), |row| Ok(self.get(self.change_versions, row)? <= after))?;
        let change =
            |row| Ok((self.get(self.change_versions, row)?, self.get(self.change_contents, row)?));
        Ok((start..rows.end).map(change))
    }

    /// The content number that this layer's last change up to `version` gave a path.
    pub fn content_at(&self, path_row: u64, version: u64) -> Result<Option<u64>> {
        let rows = self.change_rows(path_row)?;
        let end = partition_point(rows.clone(), |row| {
            Ok(self.get(self.change_versions, row)? <= version)
        })?;
        (end > rows.start).then(|| self.get(self.change_contents, end - 1)).transpose()
    }

    pub fn content_count(&self) -> u64 {
        self.ids.len()
    }

    fn digest(&self, row: u64) -> Result<[u8; 32]> {
        let digest = self.part.bytes().slice(self.digests + 32 * row, 32)?;
        digest.try_into().map_err(|_| Fault::new("a digest is cut short"))
    }

    fn content(&self, row: u64) -> Result<ContentRow> {
        Ok(ContentRow {
            id: self.get(self.ids, row)?,
            content: Content { sha256: self.digest(row)?, length: self.get(self.lengths, row)? },
            archive: self.get(self.archives, row)?,
            document: self.get(self.places, row)?,
        })
    }

    pub fn content_numbered(&self, id: u64) -> Result<Option<ContentRow>> {
        if self.ids.len() == 0 || id < self.get(self.ids, 0)? {
            return Ok(None);
        }
        let (row, found) = self.search_column(self.ids, id)?;
        found.then(|| self.content(row)).transpose()
    }

    pub fn content_hashed(&self, sha256: [u8; 32]) -> Result<Option<ContentRow>> {
        let key = |rank| self.digest(self.get(self.digest_order, rank)?);
        let (rank, found) = Self::search(0..self.digest_order.len(), sha256, key)?;
        found.then(|| self.content(self.get(self.digest_order, rank)?)).transpose()
    }

    /// Every row, with the order of each table checked.
    pub fn rows(&self) -> Result<Rows> {
        const UNSORTED: &str = "a table of an index is out of order";
        self.part.check_all()?;
        let mut rows = Rows {
            versions: (0..self.version_count())
                .map(|row| self.version(row))
                .collect::<Result<_>>()?,
            contents: (0..self.content_count())
                .map(|row| self.content(row))
                .collect::<Result<_>>()?,
            retired: (0..self.retired.len())
                .map(|row| self.get(self.retired, row))
                .collect::<Result<_>>()?,
            ..Rows::default()
        };
        while let Some(path) = self.path(rows.changes.len() as u64)? {
            let changes: Vec<_> =
                self.changes(rows.changes.len() as u64, 0)?.collect::<Result<_>>()?;
            ensure(!changes.is_empty() && changes.is_sorted_by(|a, b| a.0 < b.0), UNSORTED)?;
            ensure(rows.changes.last_key_value().is_none_or(|(last, _)| *last < path), UNSORTED)?;
            rows.changes.insert(path, changes);
        }
        ensure(rows.versions.is_sorted_by(|a, b| a.number < b.number), UNSORTED)?;
        ensure(rows.contents.is_sorted_by(|a, b| a.id < b.id), UNSORTED)?;
        Ok(rows)
    }
}
