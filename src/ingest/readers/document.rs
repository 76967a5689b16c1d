//! Reads one file's bytes, and unpacks them if that is asked for.

use std::fs::File;
use std::io::{self, Cursor, Read};

use super::compression::{Compression, decompress, is_zip, unread_compression};
use crate::ingest::batch::Batch;
use crate::ingest::names::{without_compression, without_zip};
use crate::ingest::pending::Pending;
use crate::store::Content;
use crate::{Error, Result};

/// Enough to tell any compression by.
const LEAD: u64 = 16;

/// Where a file stands, which decides how readily it is unpacked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::ingest) enum Role {
    /// It is a version of its own, and is known by its content.
    Whole,
    /// The same, but its path was given, and keeps any suffix.
    Named,
    /// In a tree, its suffix must agree with its content.
    InTree,
    /// A zip in a zip stays as it is.
    InZip,
}

pub(in crate::ingest) enum Taken {
    Document {
        path: String,
        content: Content,
    },
    /// A copy of it, since a zip is read from its end.
    Zip(File),
}

pub(in crate::ingest) fn read(
    batch: &mut Batch<'_>,
    version: &Pending,
    path: &str,
    role: Role,
    mut input: impl Read,
) -> Result<Taken> {
    let mut lead = Vec::new();
    input.by_ref().take(LEAD).read_to_end(&mut lead).map_err(Error::Input)?;
    let unpacks = batch.settings.unpacks;
    let stands_alone = matches!(role, Role::Whole | Role::Named);
    let (compression, stem) = (Compression::of(&lead), without_compression(path));
    let is_zip = is_zip(&lead);
    if !version.is_probe {
        match unread_compression(&lead, path).filter(|_| unpacks || role == Role::Whole) {
            Some(kind) => batch.note_once(kind, || {
                format!("{path:?} is compressed with {kind}, which gcis does not read, so it is stored as it is; unpack it first")
            }),
            None if unpacks && role != Role::Named && compression.is_none() && !is_zip && stem.or(without_zip(path)).is_some() => {
                batch.note(&format!("{path:?} is not what its suffix says, and is stored as it is"));
            }
            None => {}
        }
    }
    let mut input = Cursor::new(lead).chain(input);
    if unpacks && is_zip && (stands_alone || role == Role::InTree && without_zip(path).is_some()) {
        let mut copy = batch.scratch()?;
        return io::copy(&mut input, &mut copy).map(|_| Taken::Zip(copy)).map_err(Error::Input);
    }
    let (path, input): (_, Box<dyn Read>) = match compression
        .filter(|_| unpacks && (stands_alone || stem.is_some()))
    {
        Some(compression) => {
            let text = decompress(compression, input, batch.decoding()).map_err(Error::Input)?;
            (
                stem.filter(|_| role != Role::Named).unwrap_or(path),
                Box::new(batch.allowance.metering(text)),
            )
        }
        None => (path, Box::new(input)),
    };
    let content = batch.store(version.is_probe, path, input).map_err(Error::unwrap_input)?;
    Ok(Taken::Document { path: path.to_owned(), content })
}
