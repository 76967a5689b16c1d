//! An index: the versions of one layer, what each changed, and where the new content is.
//!
//! It is read in place, so finding one document takes a few binary searches however many
//! versions and documents there are. `docs/store-format.md` specifies it.

mod attributes;
mod changes;
mod column;
mod dates;
mod format_1;
mod labels;
mod messages;
mod read;
mod rows;
mod tables;

pub(crate) use attributes::{Attribute, AttributeChanges, PLAIN_MODE};
pub(in crate::store) use changes::{Change, Changes};
pub(in crate::store) use messages::Messages;
pub(in crate::store) use read::Index;
pub(in crate::store) use rows::{ContentRow, REMOVED, Rows, label_hash};
