//! The index of format 1: nothing compressed, and no loans, modes or links.
//!
//! It is still written, for collections that earlier releases share.

use super::column::{Column, ColumnWriter};
use super::messages::StoredMessages;
use super::rows::Rows;
use super::tables::{Tables, VersionColumns};
use crate::format::Format;
use crate::succinct::{Fault, Packed, RecordReader, Strings};

pub(super) fn read(record: &mut RecordReader<'_>) -> Result<Tables, Fault> {
    let versions = VersionColumns::read(record, Format::One)?;
    let (labels, messages) = (Strings::read(record)?, Strings::read(record)?);
    let (label_order, retired) = (Packed::read(record)?, Packed::read(record)?);
    let (paths, change_ends) = (Strings::read(record)?, Packed::read(record)?);
    let [change_versions, change_contents] = Column::read_several(record, Format::One)?;
    let [ids, lengths, archives, places] = Column::read_several(record, Format::One)?;
    Ok(Tables {
        versions,
        labels,
        messages: StoredMessages::Plain(messages),
        label_order,
        retired,
        signposts: None,
        paths,
        change_ends: Column::Packed(change_ends),
        change_versions,
        change_contents,
        ids,
        lengths,
        archives,
        places,
        borrowing: None,
        digest_order: Packed::read(record)?,
        digests: record.payload(ids.len(), 256)? / 8,
        attributes: None,
    })
}

/// Leaves the digests out, and returns how many payloads come before them.
pub(super) fn write(out: &mut ColumnWriter<'_>, rows: &Rows) -> Result<usize, Fault> {
    rows.write_version_columns(out);
    Strings::write(&mut out.record, rows.labels().map(str::as_bytes));
    Strings::write(&mut out.record, rows.messages.texts()?.iter().map(String::as_bytes));
    rows.write_label_order_and_retired(out);

    Strings::write(&mut out.record, rows.paths());
    out.packed(rows.changes.ends());
    rows.write_changes(out);

    let contents = || rows.contents.iter();
    out.packed(contents().map(|row| row.id));
    out.packed(contents().map(|row| row.content.length));
    out.packed(contents().map(|row| row.archive));
    out.packed(contents().map(|row| row.document));
    rows.write_digest_order(out);
    Ok(out.record.payload_count())
}
