//! The fixed header and footer, which tell a wrong, newer, truncated or damaged file apart.

use std::path::Path;

use super::part::Place;
use crate::format::Format;
use crate::{Error, Profile};

pub(in crate::archive) const HEADER_SIZE: usize = 16;
pub(in crate::archive) const FOOTER_SIZE: usize = 24;

/// As in PNG, the high byte and the line ends reveal a file mangled by a text-mode transfer.
const MAGIC: &[u8] = b"\x89GCIS\r\n\x1A";
const END_MAGIC: &[u8] = b"SICG";

const DEFAULT_PROFILE: u16 = 0;
const PAPER_PROFILE: u16 = 1;

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

fn has_valid_checksum(bytes: &[u8]) -> bool {
    bytes.split_last_chunk().is_some_and(|(body, sum)| crc32fast::hash(body).to_le_bytes() == *sum)
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

pub(in crate::archive) fn header(format: Format, profile: Profile) -> Vec<u8> {
    let profile = match profile {
        Profile::Default => DEFAULT_PROFILE,
        Profile::Paper => PAPER_PROFILE,
    };
    with_checksum([MAGIC, &(format as u16).to_le_bytes(), &profile.to_le_bytes()].concat())
}

pub(in crate::archive) fn footer(directory: Place) -> Vec<u8> {
    let place = [directory.offset.to_le_bytes(), directory.body_length.to_le_bytes()];
    [&with_checksum(place.concat()), END_MAGIC].concat()
}

pub(in crate::archive) fn starts_as_archive(file: &[u8]) -> bool {
    file.starts_with(MAGIC)
}

/// The place of a directory whose length is known, so that the footer need not be read.
pub(in crate::archive) fn directory_place(
    file_length: u64,
    body_length: u64,
    format: Format,
) -> Option<Place> {
    let place = Place { offset: 0, body_length, format };
    let offset = file_length.checked_sub(place.end())?.checked_sub(FOOTER_SIZE as u64)?;
    Some(Place { offset, ..place })
}

/// Checks both ends of a file, and returns its profile and the place of its directory.
pub(in crate::archive) fn read(file: &[u8], path: &Path) -> Result<(Profile, Place), Error> {
    let path = || path.to_owned();
    let damaged = |reason: &str| Error::damaged(&path(), reason);
    let truncated = || Error::Truncated { path: path(), length: file.len() as u64 };
    let footer = file.last_chunk::<FOOTER_SIZE>().map(|footer| footer.split_at(20));

    if !starts_as_archive(file) {
        return Err(match footer {
            Some((place, END_MAGIC)) if has_valid_checksum(place) => {
                damaged("its header is missing or altered")
            }
            _ if !file.is_empty() && MAGIC.starts_with(file) => truncated(),
            _ => Error::NotAnArchive { path: path() },
        });
    }
    let header = file.get(..HEADER_SIZE).ok_or_else(truncated)?;
    if !has_valid_checksum(header) {
        return Err(damaged("its header fails its checksum"));
    }
    let newer = |feature| Error::NewerFormat { path: path(), feature };
    let format = match number(&header[8..10]) {
        0 => return Err(damaged("its format version is 0")),
        version => Format::numbered(version).ok_or_else(|| newer(format!("version {version}")))?,
    };
    let profile = match number(&header[10..12]) as u16 {
        DEFAULT_PROFILE => Profile::Default,
        PAPER_PROFILE => Profile::Paper,
        profile => return Err(newer(format!("profile {profile}"))),
    };

    let (place, end_magic) = footer.ok_or_else(truncated)?;
    match (has_valid_checksum(place), end_magic == END_MAGIC) {
        (true, true) => {}
        (false, false) => return Err(truncated()),
        _ => return Err(damaged("its footer fails its checksum")),
    }
    let directory =
        Place { offset: number(&place[..8]), body_length: number(&place[8..16]), format };
    let expected = directory.end().saturating_add(FOOTER_SIZE as u64);
    if expected != file.len() as u64 {
        let reason = format!(
            "it has {} bytes, and its footer says {expected}; bytes were lost, or archives joined",
            file.len()
        );
        return Err(damaged(&reason));
    }
    Ok((profile, directory))
}
