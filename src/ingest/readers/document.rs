//! Reads one file's bytes, and unpacks them if that is asked for.

use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::path::Path;

use super::compression::{Compression, decompress, is_zip, unsupported_compression};
use super::intake::{FileEntry, Intake};
use super::zip::directory::ends_as_zip;
use crate::ingest::names::{may_be_prefixed_zip, without_compression, without_zip};
use crate::ingest::pending::{Pending, Shape};
use crate::store::Content;
use crate::{Error, Result};

/// Enough to recognise any compression by its magic bytes.
const LEAD_BYTES: u64 = 16;

/// Where a file is in the source, which decides when it is unpacked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::ingest) enum Role {
    /// A whole version. Its content alone decides whether it is unpacked.
    Whole,
    /// Like `Whole`, but the caller chose its path, so no suffix is removed.
    Named,
    /// In a folder or a tar. Unpacked only if its suffix agrees with its content.
    InTree,
    /// Like `InTree`, but a zip in a zip stays as it is.
    InZip,
}

pub(in crate::ingest) enum ReadOutcome {
    Document {
        path: String,
        content: Content,
    },
    /// A scratch copy, since reading a zip needs to seek.
    Zip(File),
}

/// `on_disk` is the file that `input` reads, unless that is a pipe or a member of another.
pub(in crate::ingest) fn read(
    intake: &mut Intake<'_>,
    version: &Pending,
    (path, on_disk): (&str, Option<&Path>),
    role: Role,
    mut input: impl Read,
) -> Result<ReadOutcome> {
    let mut lead = Vec::new();
    input.by_ref().take(LEAD_BYTES).read_to_end(&mut lead).map_err(Error::Input)?;
    let stands_alone = matches!(role, Role::Whole | Role::Named);
    let unpacks =
        if stands_alone { intake.settings.unpacks } else { intake.settings.unpacks_members() };
    let (compression, stem) = (Compression::of(&lead), without_compression(path));
    let mut input: Box<dyn Read> = Box::new(Cursor::new(lead.clone()).chain(input));
    let is_zip = is_zip(&lead);
    let may_be_prefixed = role == Role::Whole && may_be_prefixed_zip(path);
    let is_tree = is_zip && (stands_alone || role == Role::InTree && without_zip(path).is_some());
    if unpacks && compression.is_none() && (may_be_prefixed || is_tree) {
        let mut copy = intake.scratch()?;
        intake.set_aside(input, &copy)?;
        if is_zip || ends_as_zip(&copy) {
            return Ok(ReadOutcome::Zip(copy));
        }
        copy.rewind().map_err(Error::Output)?;
        input = Box::new(copy);
    }
    if !version.is_probe {
        match unsupported_compression(&lead, path).filter(|_| unpacks || role == Role::Whole) {
            Some(kind) => intake.note_once(kind, || {
                format!("{path:?} is compressed with {kind}, which gcis does not read, so it is stored as it is; unpack it first")
            }),
            None if unpacks && role != Role::Named && compression.is_none() && !is_zip && stem.or(without_zip(path)).is_some() => {
                intake.note(&format!("{path:?} is not what its suffix says, and is stored as it is"));
            }
            None => {}
        }
    }

    let compression = compression.filter(|_| unpacks && (stands_alone || stem.is_some()));
    let (path, input): (_, Box<dyn Read>) = match compression {
        Some(compression) => {
            if version.shape == Shape::Package && !stands_alone && !version.is_probe {
                intake.note_once("members", || format!("the member {path:?} is stored decompressed, without its suffix; --unpack=outer keeps such members as they are"));
            }
            let text = decompress(compression, input, intake.decoding()).map_err(Error::Input)?;
            (
                stem.filter(|_| role != Role::Named).unwrap_or(path),
                Box::new(intake.allowance.metering(text)),
            )
        }
        None => (path, input),
    };
    let entry = FileEntry { path, on_disk: on_disk.map(|file| (file, compression.is_some())) };
    let content = intake.store(version.is_probe, entry, input).map_err(Error::unwrap_input)?;
    Ok(ReadOutcome::Document { path: path.to_owned(), content })
}
