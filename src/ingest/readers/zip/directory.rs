//! Checks a zip's central directory against the rest of the file.
//!
//! The zip crate uses the last plausible end record, trusts its member count, and keeps one member
//! for each name. Unchecked, it would mistake a truncated zip for a zip nested in it, and silently
//! lose members.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use zip::ZipArchive;
use zip::read::{ArchiveOffset, Config};
use zip::result::ZipResult;

const HEADER: usize = 46;
const UTF_8_FLAG: u64 = 1 << 11;

pub(super) type Archive = ZipArchive<BufReader<File>>;

/// What the directory and its surroundings show.
#[derive(Default)]
pub(super) struct Findings {
    /// The names of the members that a later one replaces.
    pub replaced: Vec<Vec<u8>>,
    /// The non-ASCII names that lack the UTF-8 flag.
    pub unmarked: HashSet<Vec<u8>>,
    /// Whether there are members of another zip before it or after it.
    pub has_unlisted_members: bool,
    /// The bytes before the first member, and after the end record unless they are padding.
    pub before: u64,
    pub after: u64,
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Reads `N` bytes at `position`, with zeros past the end of the file.
fn bytes_at<const N: usize>(file: &mut BufReader<File>, position: u64) -> io::Result<[u8; N]> {
    let (mut bytes, here) = (Vec::new(), file.stream_position()?);
    file.seek_relative(position.wrapping_sub(here).cast_signed())?;
    file.take(N as u64).read_to_end(&mut bytes)?;
    Ok(std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)))
}

/// Builds Zip64 end records for a directory at `start..end`, to be written at `end`.
fn end_records(members: u64, start: u64, end: u64) -> Vec<u8> {
    let [length, members, size, start, end] =
        [44, members, end - start, start, end].map(u64::to_le_bytes);
    let record: [&[u8]; 8] =
        [b"PK\x06\x06", &length, b"\x2D\0\x2D\0", &[0; 8], &members, &members, &size, &start];
    let rest: [&[u8]; 6] =
        [b"PK\x06\x07\0\0\0\0", &end, b"\x01\0\0\0", b"PK\x05\x06\0\0\0\0", &[0xFF; 12], &[0; 2]];
    [record.concat(), rest.concat()].concat()
}

/// The Unicode Path extra field, which the zip crate prefers to the plain name.
fn unicode_name(mut extra: &[u8]) -> Option<&[u8]> {
    loop {
        let (head, rest) = extra.split_at_checked(4)?;
        let (field, rest) = rest.split_at_checked(number(&head[2..]) as usize)?;
        if head.starts_with(b"up") {
            return field.get(5..);
        }
        extra = rest;
    }
}

/// Finds an end record shortly before `position`. Returns where its directory and its zip start.
fn last_directory(file: &mut BufReader<File>, position: u64) -> io::Result<Option<(u64, u64)>> {
    let (start, mut bytes) = (position.saturating_sub(1 << 17), Vec::new());
    file.seek(SeekFrom::Start(start))?;
    file.by_ref().take(position - start).read_to_end(&mut bytes)?;
    for at in memchr::memmem::rfind_iter(&bytes, b"PK\x05\x06") {
        let length = bytes.get(at + 12..at + 16).map_or(0, number);
        if let Some(directory) = (start + at as u64).checked_sub(length)
            && bytes_at(file, directory)? == *b"PK\x01\x02"
        {
            let declared = bytes.get(at + 16..at + 20).map_or(0, number);
            return Ok(Some((directory, directory.saturating_sub(declared))));
        }
    }
    Ok(None)
}

/// `copy` is a scratch file, which may be changed.
pub(super) fn open(copy: &File) -> ZipResult<(Archive, Findings)> {
    let reader = || copy.try_clone().map(BufReader::new);
    let mut zip = ZipArchive::new(reader()?)?;
    let mut file = reader()?;
    let (start, offset) = match zip
        .is_empty()
        .then(|| last_directory(&mut file, copy.metadata()?.len()))
        .transpose()?
    {
        // With a count that has wrapped to 0, the crate does not look for the directory.
        Some(Some(found)) => found,
        _ => (zip.central_directory_start(), zip.offset()),
    };
    let (mut findings, mut names, mut end) = (Findings::default(), HashSet::new(), start);
    while let header = bytes_at::<HEADER>(&mut file, end)?
        && header.starts_with(b"PK\x01\x02")
    {
        let mut name = vec![0; number(&header[28..30]) as usize];
        let mut extra = vec![0; number(&header[30..32]) as usize];
        file.read_exact(&mut name).and_then(|()| file.read_exact(&mut extra))?;
        end += (HEADER + name.len() + extra.len()) as u64 + number(&header[32..34]);
        if !name.is_ascii() && number(&header[8..10]) & UTF_8_FLAG == 0 {
            findings.unmarked.insert(name.clone());
        }
        findings.replaced.extend(names.replace(unicode_name(&extra).map_or(name, <[u8]>::to_vec)));
    }
    let mut after = end;
    loop {
        let record = bytes_at::<22>(&mut file, after)?;
        after = after.saturating_add(match &record[..4] {
            b"PK\x06\x06" => number(&record[4..12]).min(1 << 32) + 12,
            b"PK\x06\x07" => 20,
            b"PK\x05\x05" => 6 + number(&record[4..6]),
            b"PK\x05\x06" => 22 + number(&record[20..22]),
            _ => break,
        });
    }
    let mut trailer = Vec::new();
    file.seek(SeekFrom::Start(after))
        .and_then(|_| file.by_ref().take(1 << 17).read_to_end(&mut trailer))?;
    let is_padding = trailer.iter().all(|&byte| byte == 0 || byte.is_ascii_whitespace());
    findings.after = if is_padding { 0 } else { trailer.len() as u64 };
    findings.has_unlisted_members =
        trailer.starts_with(b"PK") || offset > 0 && bytes_at(&mut file, 0)? == *b"PK\x03\x04";

    // Rewrite the end records with the true count, since some programs let it wrap at 65,536.
    // Duplicate names would hide a low count, so do it then too.
    if zip.len() < names.len() || !findings.replaced.is_empty() {
        let members = (names.len() + findings.replaced.len()) as u64;
        let mut copy = copy;
        copy.set_len(end).and_then(|()| copy.seek(SeekFrom::End(0)))?;
        copy.write_all(&end_records(members, start - offset, end - offset))?;
        zip = ZipArchive::with_config(
            Config { archive_offset: ArchiveOffset::Known(offset) },
            reader()?,
        )?;
    }
    let starts = (0..zip.len()).map(|index| Ok(zip.by_index_data(index)?.header_start()));
    let first = starts.collect::<ZipResult<Vec<_>>>()?.into_iter().min();
    findings.has_unlisted_members |= findings.replaced.is_empty()
        && last_directory(&mut reader()?, first.unwrap_or(start))?.is_some();
    findings.before = if findings.replaced.is_empty() { first.unwrap_or(start) } else { offset };
    Ok((zip, findings))
}

pub(super) type Member<'a> = zip::read::ZipFile<'a, BufReader<File>>;

/// Whether a scratch file that does not start as a zip ends as one.
pub(in crate::ingest) fn ends_as_zip(copy: &File) -> bool {
    zip::ZipArchive::new(BufReader::new(copy)).is_ok_and(|zip| !zip.is_empty())
}
