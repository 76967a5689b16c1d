//! The members of a tar, read as a stream.

use std::cell::{Cell, RefCell};
use std::io::{self, Read};

use tar::EntryType;

use super::job::not_utf8;
use super::pax;
use super::sparse::Sparse;
use crate::store::names;
use crate::{Error, Result};

/// The tar crate holds an entry's extended headers in memory, however long they claim to be.
const MAX_HEADERS: u64 = 16 << 20;

/// What a member counts for against a limit, beside its bytes: each takes memory.
const MEMBER_COST: u64 = 4096;

/// The tar crate reads a GNU sparse file in time quadratic in its map.
const MAX_SPARSE_HEADERS: usize = 256 << 10;

/// The tar crate takes the end of its input for the end of the tar, so this makes that an error.
struct Strict<'a, R> {
    input: R,
    /// While set, it collects what is read: the headers of the next member.
    headers: &'a RefCell<Option<Vec<u8>>>,
}

impl<R: Read> Read for Strict<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        if count == 0 && !buffer.is_empty() {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the tar is truncated"));
        }
        if let Some(headers) = self.headers.borrow_mut().as_mut() {
            headers.extend_from_slice(&buffer[..count]);
            if headers.len() as u64 > MAX_HEADERS {
                return Err(io::Error::other("a header in the tar is over 16 MiB long"));
            }
        }
        Ok(count)
    }
}

pub(super) enum Member<'a> {
    File { data: &'a mut dyn Read, length: u64, modified: Option<u64> },
    HardLink(String),
    Folder,
    Other(&'static str),
}

pub(super) fn bad(reason: String) -> Error {
    Error::BadSource { reason }
}

/// A member's name without `./`, doubled slashes or a leading one, as tar extracts it.
fn normalize(name: &[u8]) -> Result<String> {
    let name = std::str::from_utf8(name).map_err(|_| not_utf8(name))?;
    let path =
        name.split('/').filter(|part| !matches!(*part, "" | ".")).collect::<Vec<_>>().join("/");
    if !path.is_empty() {
        names::check_path(&path)?;
    }
    Ok(path)
}

pub(super) fn for_each_member(
    input: impl Read,
    limit: Option<u64>,
    mut visit: impl FnMut(&str, Member<'_>) -> Result<()>,
) -> Result<()> {
    let (limit, unpacked) = (limit.unwrap_or(u64::MAX), Cell::new(0u64));
    let charge = |bytes| {
        unpacked.set(unpacked.get().saturating_add(bytes));
        (unpacked.get() <= limit).then_some(()).ok_or(Error::InputTooLong { limit })
    };
    let collected = RefCell::new(Some(Vec::new()));
    let mut archive = tar::Archive::new(Strict { input, headers: &collected });
    for entry in archive.entries().map_err(Error::Input)? {
        let (mut entry, headers) =
            (entry.map_err(Error::Input)?, collected.take().unwrap_or_default());
        // Lengths are charged as the headers state them, so nothing over the limit is ever read.
        charge((headers.len() as u64).max(MEMBER_COST).saturating_add(entry.size()))?;
        if !matches!(entry.header().entry_type().as_byte(), b'g' | b'V') {
            visit_entry(&mut entry, &headers, charge, &mut visit)?;
        }
        io::copy(&mut entry, &mut io::sink()).map_err(Error::Input)?;
        collected.replace(Some(Vec::new()));
    }
    // Reading on also makes the decompressor check its checksum.
    let (mut rest, mut padding) = (archive.into_inner().input.take(MAX_HEADERS), Vec::new());
    rest.read_to_end(&mut padding).map_err(Error::Input)?;
    match rest.limit() > 0 && padding.iter().all(|&byte| byte == 0) {
        true => Ok(()),
        false => Err(bad(
            "more data follows the end of the tar; give joined tars one at a time".to_owned()
        )),
    }
}

fn visit_entry<R: Read>(
    entry: &mut tar::Entry<'_, R>,
    headers: &[u8],
    charge: impl Fn(u64) -> Result<()>,
    visit: &mut impl FnMut(&str, Member<'_>) -> Result<()>,
) -> Result<()> {
    let records = pax::records(headers)
        .ok_or_else(|| bad("a pax header in the tar is malformed".to_owned()))?;
    let record = |key: &str| records.get(key.as_bytes()).copied();
    let raw_name = record("GNU.sparse.name")
        .or(record("path"))
        .map_or_else(|| entry.path_bytes().into_owned(), <[u8]>::to_vec);
    let (path, modified) = (normalize(&raw_name)?, entry.header().mtime().ok());
    match entry.header().entry_type() {
        EntryType::GNUSparse if headers.len() > MAX_SPARSE_HEADERS => {
            Err(bad(format!("{path:?} has too many holes; make the tar without --sparse")))
        }
        _ if records.keys().any(|key| key.starts_with(b"GNU.sparse.")) => {
            let length = record("GNU.sparse.realsize")
                .and_then(|size| std::str::from_utf8(size).ok()?.parse().ok());
            let length = length.filter(|_| record("GNU.sparse.major") == Some(b"1"));
            let length = length.ok_or_else(|| {
                bad(format!("{path:?} is in an old sparse format; make the tar without --sparse"))
            })?;
            charge(length)?;
            let data = &mut Sparse::new(entry, length).map_err(Error::Input)?;
            visit(&path, Member::File { data, length, modified })
        }
        EntryType::Directory => visit(&path, Member::Folder),
        _ if raw_name.ends_with(b"/") => visit(&path, Member::Folder),
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
            visit(&path, Member::File { length: entry.size(), data: entry, modified })
        }
        EntryType::Link => visit(
            &path,
            Member::HardLink(normalize(
                record("linkpath").unwrap_or(&entry.link_name_bytes().unwrap_or_default()),
            )?),
        ),
        EntryType::Symlink => visit(&path, Member::Other("a symbolic link")),
        _ => visit(&path, Member::Other("a special file")),
    }
}
