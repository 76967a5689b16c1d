//! Where each table of an index lies, in the order that `docs/store-format.md` gives them.

use super::attributes::{self, StoredAttributes};
use super::column::{Column, ColumnWriter, DISAGREE};
use super::labels;
use super::messages::{StoredBlocks, StoredMessages};
use super::rows::Rows;
use crate::format::Format;
use crate::succinct::{Fault, Packed, RecordReader, Strings, ensure};

type Result<T> = std::result::Result<T, Fault>;

/// Every 512th path is repeated as a *signpost*, so a look-up reads only one stretch of paths.
pub(super) const SIGNPOST_INTERVAL: u64 = 512;

/// The optional tables are absent in format 1.
pub(super) struct Tables {
    pub versions: VersionColumns,
    pub labels: Strings,
    pub messages: StoredMessages,
    pub label_order: Packed,
    pub retired: Packed,
    pub signposts: Option<Strings>,
    pub paths: Strings,
    pub change_ends: Column,
    pub change_versions: Column,
    pub change_contents: Column,
    pub ids: Column,
    pub lengths: Column,
    pub archives: Column,
    pub places: Column,
    pub borrowing: Option<Borrowing>,
    pub digest_order: Packed,
    /// The offset of the first SHA-256.
    pub digests: u64,
    pub attributes: Option<StoredAttributes>,
}

pub(super) struct VersionColumns {
    /// The total length of every document of every version.
    pub total_bytes: u64,
    pub numbers: Column,
    pub times: Column,
    pub documents: Column,
    pub bytes: Column,
    pub change_counts: Column,
}

#[derive(Clone, Copy)]
pub(super) struct Borrowing {
    pub is_removed: Column,
    pub loan_ends: Packed,
    pub loans: Packed,
}

impl VersionColumns {
    pub fn read(record: &mut RecordReader<'_>, format: Format) -> Result<Self> {
        let total_bytes = record.number()?;
        let [numbers, times, documents, bytes, change_counts] =
            Column::read_several(record, format)?;
        Ok(Self { total_bytes, numbers, times, documents, bytes, change_counts })
    }
}

impl Tables {
    pub fn read(record: &mut RecordReader<'_>, format: Format) -> Result<Self> {
        let versions = VersionColumns::read(record, format)?;
        let labels = Strings::read(record)?;
        let has_messages_first = !format.has_interpolated_columns();
        let early_messages = has_messages_first.then(|| StoredBlocks::read(record)).transpose()?;
        let (label_order, retired) = (Packed::read(record)?, Packed::read(record)?);
        let signposts = Strings::read(record)?;
        let change_ends = Column::read_rising(record, format)?;
        let [change_versions, change_contents] = Column::read_several(record, format)?;
        let ids = Column::read_rising(record, format)?;
        let [lengths, archives] = Column::read_several(record, format)?;
        let places = Column::read_rising(record, format)?;
        let borrowing = Borrowing {
            is_removed: Column::read(record, format)?,
            loan_ends: Packed::read(record)?,
            loans: Packed::read(record)?,
        };
        let paths = Strings::read(record)?;
        ensure(signposts.len() == paths.len().div_ceil(SIGNPOST_INTERVAL), DISAGREE)?;
        Ok(Self {
            versions,
            labels,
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
            messages: StoredMessages::Blocks(
                early_messages.map_or_else(|| StoredBlocks::read(record), Ok)?,
            ),
        })
    }

    /// Leaves the digests out, and returns how many payloads come before them.
    pub fn write(out: &mut ColumnWriter<'_>, rows: &Rows) -> Result<usize> {
        let has_messages_first = !out.format.has_interpolated_columns();
        rows.write_version_columns(out);
        let labels = Vec::from_iter(rows.labels().map(labels::pack));
        Strings::write(&mut out.record, labels.iter().map(Vec::as_slice));
        if has_messages_first {
            rows.messages.write(&mut out.record)?;
        }
        rows.write_label_order_and_retired(out);

        Strings::write(&mut out.record, rows.paths().step_by(SIGNPOST_INTERVAL as usize));
        out.rising(rows.changes.ends())?;
        rows.write_changes(out);

        let contents = || rows.contents.iter();
        out.rising(contents().map(|row| row.id))?;
        out.column(contents().map(|row| row.content.length));
        out.column(contents().map(|row| row.archive));
        out.places(contents().map(|row| row.document));
        out.column(contents().map(|row| row.is_removed.into()));
        out.packed(rows.loans.iter().scan(0, |end, loans| {
            *end += loans.len() as u64;
            Some(*end)
        }));
        out.packed(rows.loans.iter().flatten().copied());

        Strings::write(&mut out.record, rows.paths());
        rows.write_digest_order(out);
        let before_digests = out.record.payload_count();
        attributes::write(&mut out.record, &rows.attributes);
        if !has_messages_first {
            rows.messages.write(&mut out.record)?;
        }
        Ok(before_digests)
    }
}
