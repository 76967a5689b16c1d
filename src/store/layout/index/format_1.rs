//! The index of format 1: nothing compressed, and no loans, modes or links.
//!
//! It is still written, for collections that earlier releases share.

use super::column::Rising;
use super::messages::StoredMessages;
use super::rows::{Rows, column, ends};
use super::tables::{Tables, VersionColumns, columns};
use crate::succinct::{Fault, Packed, RecordReader, RecordWriter, Strings};

pub(super) fn read(record: &mut RecordReader<'_>) -> Result<Tables, Fault> {
    let versions = VersionColumns::read(record)?;
    let (labels, messages) = (Strings::read(record)?, Strings::read(record)?);
    let (label_order, retired) = (Packed::read(record)?, Packed::read(record)?);
    let (paths, change_ends) = (Strings::read(record)?, Packed::read(record)?);
    let [change_versions, change_contents] = columns(record)?;
    let [ids, lengths, archives, places] = columns(record)?;
    Ok(Tables {
        versions,
        labels,
        messages: StoredMessages::Plain(messages),
        label_order,
        retired,
        signposts: None,
        paths,
        change_ends: Rising::Packed(change_ends),
        change_versions,
        change_contents,
        ids: Rising::Packed(ids),
        lengths,
        archives,
        places: Rising::Packed(places),
        borrowing: None,
        digest_order: Packed::read(record)?,
        digests: record.payload(ids.len(), 256)? / 8,
        attributes: None,
    })
}

pub(super) fn write(record: &mut RecordWriter, rows: &Rows) -> Result<(), Fault> {
    rows.write_version_columns(record);
    Strings::write(record, rows.labels().map(str::as_bytes));
    Strings::write(record, rows.messages.texts()?.iter().map(String::as_bytes));
    rows.write_label_order_and_retired(record);

    Strings::write(record, rows.paths());
    Packed::write(record, &ends(rows.changes.values()));
    rows.write_changes(record);

    column(record, &rows.contents, |row| row.id);
    column(record, &rows.contents, |row| row.content.length);
    column(record, &rows.contents, |row| row.archive);
    column(record, &rows.contents, |row| row.document);
    rows.write_digests(record);
    Ok(())
}
