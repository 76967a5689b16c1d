//! The members of a tar, read as a stream.

use std::cell::{Cell, RefCell};
use std::io::{self, Read};

use tar::EntryType;

use super::pax::{self, BLOCK};
use super::sparse::Sparse;
use crate::ingest::names::{bad, normalize};
use crate::ingest::pending::FileMetadata;
use crate::ingest::readers::allowance::Allowance;
use crate::ingest::readers::compression::{CUT_BGZF, Tar};
use crate::{Error, Result};

/// The tar crate buffers extended headers of any length, so this bounds its memory.
const MAX_HEADER_BYTES: u64 = 16 << 20;

/// Limits a GNU sparse map. A larger one allows more holes, but the tar crate takes quadratic time.
const MAX_SPARSE_HEADER_BYTES: usize = 256 << 10;

/// Turns the end of input into an error. The tar crate would take it for the end of the tar.
struct EofGuard<'a, R> {
    input: R,
    /// While set, it collects what is read: the headers of the next member.
    headers: &'a RefCell<Option<Vec<u8>>>,
    position: u64,
    /// Set if the input ended just where a member might have begun.
    ended_between_members: &'a Cell<bool>,
}

impl<R: Read> Read for EofGuard<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        if count == 0 && !buffer.is_empty() {
            let has_no_header =
                self.headers.borrow().as_ref().is_some_and(|read| read.len() < BLOCK);
            self.ended_between_members
                .set(has_no_header && self.position.is_multiple_of(BLOCK as u64));
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the tar is truncated"));
        }
        self.position += count as u64;
        if let Some(headers) = self.headers.borrow_mut().as_mut() {
            headers.extend_from_slice(&buffer[..count]);
            if headers.len() as u64 > MAX_HEADER_BYTES {
                return Err(io::Error::other("a header in the tar is over 16 MiB long"));
            }
        }
        Ok(count)
    }
}

/// A member's bytes, which must be as many as its header says.
struct ExactLength<R>(R, u64);

impl<R: Read> Read for ExactLength<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1 = self.1.saturating_sub(count as u64);
        match count == 0 && self.1 > 0 && !buffer.is_empty() {
            true => Err(io::Error::other("it is shorter in the tar than its header says")),
            false => Ok(count),
        }
    }
}

pub(in crate::ingest) enum Kind<'a> {
    File(&'a mut dyn Read),
    HardLink(Vec<u8>),
    Link(Vec<u8>),
    Folder,
    Special,
}

pub(in crate::ingest) struct Member<'a> {
    /// Its place in the tar.
    pub number: u64,
    /// Normalised as tar extracts it, but not yet validated.
    pub name: &'a [u8],
    pub leading_dots: usize,
    pub facts: FileMetadata,
    pub kind: Kind<'a>,
}

impl Member<'_> {
    /// The target's name, if this is a hard link.
    pub fn hard_link(&self) -> Option<&[u8]> {
        if let Kind::HardLink(target) = &self.kind { Some(target) } else { None }
    }
}

/// How a complete tar ended.
pub(in crate::ingest) enum Ending {
    Proper,
    /// White space follows, as a script or a form may add.
    Blanks,
    NoMarker,
}

pub(in crate::ingest) fn for_each_member(
    Tar { input, is_compressed, ending }: Tar<'_>,
    allowance: &Allowance,
    mut visit: impl FnMut(Member<'_>) -> Result<()>,
) -> Result<Ending> {
    let (collected, ended_between_members) = (RefCell::new(Some(Vec::new())), &Cell::new(false));
    let mut archive = tar::Archive::new(EofGuard {
        input,
        headers: &collected,
        position: 0,
        ended_between_members,
    });
    for (number, entry) in (0..).zip(archive.entries().map_err(Error::Input)?) {
        let mut entry = match entry {
            Err(_) if ending.is_cut.get() => {
                return Err(bad(format!("the tar has no end marker, and {CUT_BGZF}")));
            }
            // The compressor's own end and checksum show that nothing was lost on the way.
            Err(_) if ended_between_members.get() && is_compressed => return Ok(Ending::NoMarker),
            Err(_) if ended_between_members.get() => {
                return Err(bad(
                    "the tar has no end marker, so it may be truncated; if it is whole, append 1024 zero bytes",
                ));
            }
            entry => entry.map_err(Error::Input)?,
        };
        let headers = collected.take().unwrap_or_default();
        // Charge the declared length up front, so that nothing over the limit is read.
        allowance.charge(
            (headers.len() as u64).max(Allowance::MEMBER_COST).saturating_add(entry.size()),
        )?;
        if !matches!(entry.header().entry_type().as_byte(), b'g' | b'V') {
            visit_entry(&mut entry, number, &headers, allowance, &mut visit)?;
        }
        io::copy(&mut entry, &mut io::sink()).map_err(Error::Input)?;
        collected.replace(Some(Vec::new()));
    }
    // Reading on also makes the decompressor check its checksum.
    let (mut rest, mut padding) = (archive.into_inner().input.take(MAX_HEADER_BYTES), Vec::new());
    rest.read_to_end(&mut padding).map_err(Error::Input)?;
    padding.retain(|&byte| byte != 0);
    if rest.limit() == 0 || !padding.trim_ascii().is_empty() {
        return Err(bad(
            "more data follows the end of the tar; cut off the trailing bytes, or give joined tars one at a time",
        ));
    }
    Ok(if padding.is_empty() && !ending.has_blanks.get() { Ending::Proper } else { Ending::Blanks })
}

/// The modification time, with anything before 1970 clamped to 0.
fn modified(header: &tar::Header, pax: Option<&[u8]>) -> Option<u64> {
    let exact =
        pax.and_then(|text| str::from_utf8(text).ok()?.split('.').next()?.parse::<i64>().ok());
    let is_negative = header.as_old().mtime[0] == 0xFF;
    exact.map(|time| time.max(0) as u64).or(if is_negative { Some(0) } else { header.mtime().ok() })
}

fn visit_entry<R: Read>(
    entry: &mut tar::Entry<'_, R>,
    number: u64,
    headers: &[u8],
    allowance: &Allowance,
    visit: &mut impl FnMut(Member<'_>) -> Result<()>,
) -> Result<()> {
    let records =
        pax::records(headers).ok_or_else(|| bad("a pax header in the tar is malformed"))?;
    let record = |key: &str| records.get(key.as_bytes()).copied();
    let raw_name = record("GNU.sparse.name")
        .or(record("path"))
        .map_or_else(|| entry.path_bytes().into_owned(), <[u8]>::to_vec);
    let name = &normalize(&raw_name);
    let leading_dots =
        raw_name.split(|&byte| byte == b'/').take_while(|part| *part == b".").count();
    let mode = entry.header().mode().ok().filter(|mode| mode & 0o777 != 0);
    let facts = FileMetadata { mode, modified: modified(entry.header(), record("mtime")) };
    let target = || {
        record("linkpath").map_or_else(
            || entry.link_name_bytes().unwrap_or_default().into_owned(),
            <[u8]>::to_vec,
        )
    };
    let path = String::from_utf8_lossy(name);
    let (mut sparse, mut plain);
    let kind = match entry.header().entry_type() {
        EntryType::GNUSparse if headers.len() > MAX_SPARSE_HEADER_BYTES => {
            return Err(bad(format!("{path:?} has too many holes; make the tar without --sparse")));
        }
        _ if name.is_empty() => return Ok(()),
        _ if records.keys().any(|key| key.starts_with(b"GNU.sparse.")) => {
            let length = record("GNU.sparse.realsize")
                .and_then(|size| std::str::from_utf8(size).ok()?.parse().ok());
            let length = length.filter(|_| record("GNU.sparse.major") == Some(b"1"));
            let length = length.ok_or_else(|| {
                bad(format!("{path:?} is in an old sparse format; make the tar without --sparse"))
            })?;
            allowance.charge(length)?;
            sparse = ExactLength(Sparse::new(entry, length).map_err(Error::Input)?, length);
            Kind::File(&mut sparse)
        }
        EntryType::Directory => Kind::Folder,
        _ if raw_name.ends_with(b"/") => Kind::Folder,
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
            let length = entry.size();
            plain = ExactLength(entry, length);
            Kind::File(&mut plain)
        }
        EntryType::Link => Kind::HardLink(normalize(&target())),
        EntryType::Symlink => Kind::Link(target()),
        _ => Kind::Special,
    };
    visit(Member { number, name, leading_dots, facts, kind })
}
