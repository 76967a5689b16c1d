//! Where each table of an index lies, in the order that `docs/store-format.md` gives them.

use super::attributes::{self, StoredAttributes};
use super::column::Rising;
use super::labels;
use super::messages::{StoredBlocks, StoredMessages};
use super::rows::{Rows, column, ends};
use crate::succinct::{EliasFano, Fault, Packed, RecordReader, RecordWriter, Strings, ensure};

type Result<T> = std::result::Result<T, Fault>;

/// Every 512th path is repeated as a *signpost*, so a look-up reads only one stretch of paths.
pub(super) const SIGNPOST_INTERVAL: u64 = 512;

pub(super) const DISAGREE: &str = "the tables of an index disagree in size";

/// The optional tables are absent in format 1.
pub(super) struct Tables {
    pub versions: VersionColumns,
    pub labels: Strings,
    pub messages: StoredMessages,
    pub label_order: Packed,
    pub retired: Packed,
    pub signposts: Option<Strings>,
    pub paths: Strings,
    pub change_ends: Rising,
    pub change_versions: Packed,
    pub change_contents: Packed,
    pub ids: Rising,
    pub lengths: Packed,
    pub archives: Packed,
    pub places: Rising,
    pub borrowing: Option<Borrowing>,
    pub digest_order: Packed,
    /// The offset of the first SHA-256.
    pub digests: u64,
    pub attributes: Option<StoredAttributes>,
}

pub(super) struct VersionColumns {
    /// The total length of every document of every version.
    pub total_bytes: u64,
    pub numbers: Packed,
    pub times: Packed,
    pub documents: Packed,
    pub bytes: Packed,
    pub change_counts: Packed,
}

#[derive(Clone, Copy)]
pub(super) struct Borrowing {
    pub is_removed: Packed,
    pub loan_ends: Packed,
    pub loans: Packed,
}

/// Reads `N` packed arrays, which must be equally long.
pub(super) fn columns<const N: usize>(record: &mut RecordReader<'_>) -> Result<[Packed; N]> {
    let mut columns = [Packed::read(record)?; N];
    for column in &mut columns[1..] {
        let rows = std::mem::replace(column, Packed::read(record)?).len();
        ensure(column.len() == rows, DISAGREE)?;
    }
    Ok(columns)
}

impl VersionColumns {
    pub fn read(record: &mut RecordReader<'_>) -> Result<Self> {
        let total_bytes = record.number()?;
        let [numbers, times, documents, bytes, change_counts] = columns(record)?;
        Ok(Self { total_bytes, numbers, times, documents, bytes, change_counts })
    }
}

impl Tables {
    pub fn read(record: &mut RecordReader<'_>) -> Result<Self> {
        let versions = VersionColumns::read(record)?;
        let labels = Strings::read(record)?;
        let messages = StoredMessages::Blocks(StoredBlocks::read(record)?);
        let (label_order, retired) = (Packed::read(record)?, Packed::read(record)?);
        let signposts = Strings::read(record)?;
        let change_ends = Rising::Sorted(EliasFano::read(record)?);
        let [change_versions, change_contents] = columns(record)?;
        let ids = Rising::Sorted(EliasFano::read(record)?);
        let [lengths, archives] = columns(record)?;
        let places = Rising::Sorted(EliasFano::read(record)?);
        let borrowing = Borrowing {
            is_removed: Packed::read(record)?,
            loan_ends: Packed::read(record)?,
            loans: Packed::read(record)?,
        };
        let paths = Strings::read(record)?;
        ensure(signposts.len() == paths.len().div_ceil(SIGNPOST_INTERVAL), DISAGREE)?;
        Ok(Self {
            versions,
            labels,
            messages,
            label_order,
            retired,
            signposts: Some(signposts),
            paths,
            change_ends,
            change_versions,
            change_contents,
            ids,
            lengths,
            archives,
            places,
            borrowing: Some(borrowing),
            digest_order: Packed::read(record)?,
            digests: record.payload(ids.len(), 256)? / 8,
            attributes: Some(StoredAttributes::read(record)?),
        })
    }

    pub fn write(record: &mut RecordWriter, rows: &Rows) -> Result<()> {
        rows.write_version_columns(record);
        let labels = Vec::from_iter(rows.labels().map(labels::pack));
        Strings::write(record, labels.iter().map(Vec::as_slice));
        rows.messages.write(record);
        rows.write_label_order_and_retired(record);

        Strings::write(record, rows.paths().step_by(SIGNPOST_INTERVAL as usize));
        Rising::write(record, &ends(rows.changes.values()))?;
        rows.write_changes(record);

        let contents = &rows.contents;
        Rising::write(record, &Vec::from_iter(contents.iter().map(|row| row.id)))?;
        column(record, contents, |row| row.content.length);
        column(record, contents, |row| row.archive);
        Rising::write_places(record, contents.iter().map(|row| row.document));
        column(record, contents, |row| row.is_removed.into());
        Packed::write(record, &ends(&rows.loans));
        column(record, rows.loans.iter().flatten(), |&id| id);

        Strings::write(record, rows.paths());
        rows.write_digests(record);
        attributes::write(record, &rows.attributes);
        Ok(())
    }
}
