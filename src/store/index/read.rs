//! An index read in place.

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::attributes::{Attribute, AttributeChanges, StoredAttributes};
use super::column::Rising;
use super::labels;
use super::messages::{StoredBlocks, StoredMessages};
use super::rows::{ContentRow, Rows, SIGNPOST_INTERVAL};
use crate::archive::{Format, Part};
use crate::store::names::check_path;
use crate::store::types::MAX_TIME;
use crate::store::{Content, Version};
use crate::succinct::{Fault, Packed, RecordReader, Strings, ensure, partition_point};

type Result<T> = std::result::Result<T, Fault>;

/// How much of a remote index is fetched when it is opened: all but the paths and the digests of
/// 80,000 documents.
const FRONT: u64 = 560 << 10;

const DISAGREE: &str = "the tables of an index disagree in size";

pub(crate) struct Index {
    part: Part,
    is_whole: AtomicBool,
    /// Of every document of every version.
    pub total_bytes: u64,
    numbers: Packed,
    times: Packed,
    documents: Packed,
    bytes: Packed,
    change_counts: Packed,
    labels: Strings,
    messages: StoredMessages,
    label_order: Packed,
    retired: Packed,
    paths: Strings,
    /// None in format 1.
    signposts: Option<Strings>,
    change_ends: Rising,
    change_versions: Packed,
    change_contents: Packed,
    ids: Rising,
    /// The first content number, if the others follow it without a gap.
    unbroken_from: Option<u64>,
    lengths: Packed,
    archives: Packed,
    places: Rising,
    digest_order: Packed,
    digests: u64,
    /// None in format 1.
    borrowing: Option<Borrowing>,
    attributes: Option<StoredAttributes>,
}

#[derive(Clone, Copy)]
struct Borrowing {
    is_removed: Packed,
    loan_ends: Packed,
    loans: Packed,
}

impl Index {
    /// Takes constant time.
    pub fn new(part: Part, format: Format) -> Result<Self> {
        fn columns<const N: usize>(record: &mut RecordReader<'_>) -> Result<[Packed; N]> {
            let mut columns = [Packed::read(record)?; N];
            for column in &mut columns[1..] {
                let rows = std::mem::replace(column, Packed::read(record)?).len();
                ensure(column.len() == rows, DISAGREE)?;
            }
            Ok(columns)
        }
        part.want_front(FRONT)?;
        let record = &mut RecordReader::new(&part.bytes())?;
        let total_bytes = record.number()?;
        let [numbers, times, documents, bytes, change_counts] = columns(record)?;
        let labels = Strings::read(record)?;
        let messages = match format {
            Format::One => StoredMessages::Plain(Strings::read(record)?),
            Format::Two => StoredMessages::Blocks(StoredBlocks::read(record)?),
        };
        let (label_order, retired) = (Packed::read(record)?, Packed::read(record)?);
        let (listed, change_ends) = (Strings::read(record)?, Rising::read(record, format)?);
        let [change_versions, change_contents] = columns(record)?;
        let ids = Rising::read(record, format)?;
        let [lengths, archives] = columns(record)?;
        let places = Rising::read(record, format)?;
        ensure([ids.len(), places.len()] == [lengths.len(); 2], DISAGREE)?;
        let borrowing = match format {
            Format::One => None,
            Format::Two => Some(Borrowing {
                is_removed: Packed::read(record)?,
                loan_ends: Packed::read(record)?,
                loans: Packed::read(record)?,
            }),
        };
        let (signposts, paths) = match format {
            Format::One => (None, listed),
            Format::Two => (Some(listed), Strings::read(record)?),
        };
        let wanted = paths.len().div_ceil(SIGNPOST_INTERVAL);
        ensure(signposts.is_none_or(|signposts| signposts.len() == wanted), DISAGREE)?;
        let digest_order = Packed::read(record)?;
        let digests = record.payload(ids.len(), 256)? / 8;
        let attributes =
            (format > Format::One).then(|| StoredAttributes::read(record)).transpose()?;
        record.finish()?;
        let [first, last] =
            [0, ids.len().saturating_sub(1)].map(|row| ids.get(&part.bytes(), row).ok());
        let unbroken_from = first.filter(|first| last == Some(first + (ids.len() - 1)));
        Ok(Self {
            is_whole: AtomicBool::new(!part.is_remote()),
            signposts,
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
            unbroken_from,
            lengths,
            archives,
            places,
            digest_order,
            digests,
            borrowing,
            attributes,
        })
    }

    pub fn check_intact(&self) -> Result<()> {
        self.part.check_intact()
    }

    pub fn is_whole(&self) -> bool {
        self.is_whole.load(Relaxed)
    }

    /// Fetches all of a remote index.
    pub fn make_whole(&self) -> Result<()> {
        if !self.is_whole() {
            self.part.want_front(u64::MAX)?;
            self.is_whole.store(true, Relaxed);
        }
        Ok(())
    }

    fn id(&self, row: u64) -> Result<u64> {
        self.ids.get(&self.part.bytes(), row)
    }

    fn document(&self, row: u64) -> Result<u64> {
        self.places.place(&self.part.bytes(), row)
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
        let version = self.version_without_message(row)?;
        Ok(Version { message: self.messages.get(&self.part.bytes(), row)?, ..version })
    }

    pub fn time(&self, row: u64) -> Result<u64> {
        Ok(self.get(self.times, row)?.min(MAX_TIME))
    }

    pub fn version_without_message(&self, row: u64) -> Result<Version> {
        Ok(Version {
            number: self.get(self.numbers, row)?,
            label: Some(self.label(row)?).filter(|label| !label.is_empty()),
            message: String::new(),
            time: self.time(row)?,
            documents: self.get(self.documents, row)?,
            bytes: self.get(self.bytes, row)?,
            changes: self.get(self.change_counts, row)?,
        })
    }

    /// Empty if the version has none.
    fn label(&self, row: u64) -> Result<String> {
        labels::unpack(self.labels.bytes_of(&self.part.bytes(), row)?)
    }

    pub fn version_numbered(&self, number: u64) -> Result<Option<Version>> {
        let (row, found) = self.search_column(self.numbers, number)?;
        found.then(|| self.version(row)).transpose()
    }

    /// The last whose time is not after this. Times need not ascend, so all later rows are read.
    pub fn version_as_of(&self, time: u64) -> Result<Option<Version>> {
        let bytes = self.part.bytes();
        for row in (0..self.version_count()).rev() {
            if self.times.get(&bytes, row)?.min(MAX_TIME) <= time {
                return self.version(row).map(Some);
            }
        }
        Ok(None)
    }

    pub fn labels_starting(&self, prefix: &str) -> Result<Vec<String>> {
        let key = |rank| self.label(self.get(self.label_order, rank)?);
        let (first, _) = Self::search(0..self.label_order.len(), prefix.to_owned(), key)?;
        let labels = (first..self.label_order.len()).map(key);
        labels.take_while(|label| label.as_ref().map_or(true, |l| l.starts_with(prefix))).collect()
    }

    pub fn version_labelled(&self, label: &str) -> Result<Option<Version>> {
        let key = |rank| self.label(self.get(self.label_order, rank)?);
        let (rank, found) = Self::search(0..self.label_order.len(), label.to_owned(), key)?;
        found.then(|| self.version(self.get(self.label_order, rank)?)).transpose()
    }

    #[cfg(feature = "ingest")]
    pub fn is_retired(&self, label_hash: u64) -> Result<bool> {
        Ok(self.search_column(self.retired, label_hash)?.1)
    }

    /// The row of the first path that is not below `path`.
    pub fn paths_below(&self, path: &str) -> Result<u64> {
        let (bytes, mut rows) = (self.part.bytes(), 0..self.paths.len());
        if let Some(signposts) = self.signposts {
            let next = signposts.lower_bound(&bytes, path, 0..signposts.len())?;
            rows =
                next.saturating_sub(1) * SIGNPOST_INTERVAL..rows.end.min(next * SIGNPOST_INTERVAL);
        }
        self.paths.lower_bound(&bytes, path, rows)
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
        self.change_ends.span(&self.part.bytes(), path_row)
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

    /// What this layer's last change up to `version` gave a path.
    pub fn attribute_at(&self, path: &str, version: u64) -> Result<Option<Attribute>> {
        self.attributes
            .as_ref()
            .map_or(Ok(None), |stored| stored.at(&self.part.bytes(), path, version))
    }

    /// Those of the paths that start with `prefix`.
    pub fn attribute_changes(&self, prefix: &str) -> Result<AttributeChanges> {
        let load = |stored: &StoredAttributes| stored.load(&self.part.bytes(), prefix);
        self.attributes.as_ref().map_or(Ok(AttributeChanges::new()), load)
    }

    /// The number of contents that some version holds.
    pub fn live_content_count(&self) -> u64 {
        self.digest_order.len()
    }

    fn digest(&self, row: u64) -> Result<[u8; 32]> {
        let digest = self.part.bytes().slice(self.digests + 32 * row, 32)?;
        digest.try_into().map_err(|_| Fault::new("a digest is cut short"))
    }

    fn content(&self, row: u64) -> Result<ContentRow> {
        Ok(ContentRow {
            id: self.id(row)?,
            content: Content { sha256: self.digest(row)?, length: self.get(self.lengths, row)? },
            archive: self.get(self.archives, row)?,
            document: self.document(row)?,
            is_removed: self.borrowing.map_or(Ok(0), |b| self.get(b.is_removed, row))? != 0,
        })
    }

    pub fn contents(&self) -> Result<Vec<ContentRow>> {
        (0..self.ids.len()).map(|row| self.content(row)).collect()
    }

    fn content_row(&self, id: u64) -> Result<Option<u64>> {
        // Numbers have gaps only where content was removed.
        if let Some(first) = self.unbroken_from {
            return Ok(id.checked_sub(first).filter(|&row| row < self.ids.len()));
        }
        let (row, found) = Self::search(0..self.ids.len(), id, |row| self.id(row))?;
        Ok(found.then_some(row))
    }

    /// Content that some version holds.
    pub fn content_numbered(&self, id: u64) -> Result<Option<ContentRow>> {
        Ok(self.any_content_numbered(id)?.filter(|row| !row.is_removed))
    }

    /// Removed content too, as long as an archive borrows from it.
    pub fn any_content_numbered(&self, id: u64) -> Result<Option<ContentRow>> {
        self.content_row(id)?.map(|row| self.content(row)).transpose()
    }

    /// The archive that holds a content, and the numbers of all its contents.
    pub fn archive_of(&self, id: u64) -> Result<Option<(u64, RangeInclusive<u64>)>> {
        let Some(row) = self.content_row(id)? else { return Ok(None) };
        let archive = self.get(self.archives, row)?;
        let first = partition_point(0..row, |row| Ok(self.get(self.archives, row)? < archive))?;
        let end = partition_point(row + 1..self.ids.len(), |row| {
            Ok(self.get(self.archives, row)? == archive)
        })?;
        Ok(Some((archive, self.id(first)?..=self.id(end - 1)?)))
    }

    /// The number of the content that is a given document of an archive.
    pub fn content_in(&self, archive: u64, document: u64) -> Result<Option<u64>> {
        let place = |row| Ok((self.get(self.archives, row)?, self.document(row)?));
        let (row, found) = Self::search(0..self.ids.len(), (archive, document), place)?;
        found.then(|| self.id(row)).transpose()
    }

    /// The numbers of the contents that an archive borrows, in its own order.
    pub fn loans(&self, archive: u64) -> Result<Vec<u64>> {
        let Some(Borrowing { loan_ends, loans, .. }) = self.borrowing else {
            return Ok(Vec::new());
        };
        loan_ends.span(&self.part.bytes(), archive)?.map(|row| self.get(loans, row)).collect()
    }

    pub fn loan(&self, archive: u64, number: u64) -> Result<u64> {
        let borrowing = self.borrowing.ok_or_else(|| Fault::new("it lists no loans"))?;
        self.get(
            borrowing.loans,
            borrowing.loan_ends.span(&self.part.bytes(), archive)?.start + number,
        )
    }

    pub fn content_hashed(&self, sha256: [u8; 32]) -> Result<Option<ContentRow>> {
        let key = |rank| self.digest(self.get(self.digest_order, rank)?);
        let (rank, found) = Self::search(0..self.digest_order.len(), sha256, key)?;
        let row = found.then(|| self.content(self.get(self.digest_order, rank)?)).transpose()?;
        Ok(row.filter(|row| !row.is_removed))
    }

    /// Every row, with the order of each table checked.
    pub fn rows(&self, archives: u64) -> Result<Rows> {
        const UNSORTED: &str = "a table of an index is out of order";
        self.part.check_all()?;
        let mut rows = Rows {
            versions: (0..self.version_count())
                .map(|row| self.version_without_message(row))
                .collect::<Result<_>>()?,
            messages: self.messages.load(&self.part.bytes(), self.version_count())?,
            loans: (0..archives).map(|archive| self.loans(archive)).collect::<Result<_>>()?,
            attributes: self.attribute_changes("")?,
            contents: self.contents()?,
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
            let row = rows.changes.len() as u64;
            if let Some(signposts) =
                self.signposts.filter(|_| row.is_multiple_of(SIGNPOST_INTERVAL))
            {
                ensure(
                    signposts.get(&self.part.bytes(), row / SIGNPOST_INTERVAL)? == path,
                    UNSORTED,
                )?;
            }
            rows.changes.insert(path, changes);
        }
        ensure(rows.versions.is_sorted_by(|a, b| a.number < b.number), UNSORTED)?;
        ensure(rows.contents.is_sorted_by(|a, b| a.id < b.id), UNSORTED)?;
        let live = rows.contents.iter().filter(|row| !row.is_removed).count();
        ensure(live as u64 == self.live_content_count(), DISAGREE)?;
        Ok(rows)
    }
}
