//! Zips and wheels, as trees.

pub(super) mod directory;
mod names;

use std::fs::File;
use std::io::Read;

use zip::result::ZipError;
use zip::{ExtraField, System};

use super::allowance::Allowance;
use super::document::{self, ReadOutcome, Role};
use super::intake::{Intake, REPLACED};
use crate::ingest::names::{bad, is_system_file, normalize, without_zip};
use crate::ingest::pending::{FileMetadata, Pending, Shape, TreeEntry};
use crate::{Error, Result};
use directory::{Archive, Findings, Member};
use names::name_of;

/// The most bytes read of a link's target. No valid target is this long.
const MAX_TARGET_BYTES: u64 = 8192;

fn failed(name: &str, error: ZipError) -> Error {
    match error {
        ZipError::CompressionMethodNotSupported(method) => {
            let kind = match method {
                14 => "LZMA".to_owned(),
                95 => "xz".to_owned(),
                98 => "PPMd".to_owned(),
                _ => format!("method {method}"),
            };
            bad(format!(
                "{name:?} is compressed with {kind}, which gcis does not read in a zip; unzip it first"
            ))
        }
        error => bad(format!("cannot unzip {name:?}: {error}")),
    }
}

/// Opens a zip. Fails if members would be lost, and warns about other bytes that are not stored.
fn open(
    intake: &mut Intake<'_>,
    version: &Pending,
    source: &str,
    copy: &File,
) -> Result<(Archive, Findings)> {
    let (zip, findings) = directory::open(copy).map_err(|error| failed(source, error))?;
    if findings.has_unlisted_members {
        return Err(bad(format!(
            "{source:?} is truncated, or is several zips joined: it has members that its directory does not list"
        )));
    }
    for name in &findings.replaced {
        let name = String::from_utf8_lossy(name);
        if !name.ends_with('/') && intake.wants(&name) {
            intake.skip_in(version, &name, REPLACED);
        }
    }
    for (count, side) in [(findings.before, "before"), (findings.after, "after")] {
        if count > 0 && !version.is_probe {
            intake.note(&format!(
                "{count} bytes {side} the zip in {source:?} belong to no member, and are not stored"
            ));
        }
    }
    Ok((zip, findings))
}

fn metadata_of(member: &Member<'_>) -> FileMetadata {
    let exact = member.extra_data_fields().find_map(|field| match field {
        ExtraField::ExtendedTimestamp(times) => {
            times.mod_time().and_then(|time| i32::try_from(time).ok())
        }
        _ => None,
    });
    // The plain time has no zone, and is taken for UTC.
    let plain = member.last_modified().and_then(|time| {
        let [month, day, hour, minute, second] =
            [time.month(), time.day(), time.hour(), time.minute(), time.second()]
                .map(u8::cast_signed);
        let time = jiff::civil::DateTime::new(
            time.year().cast_signed(),
            month,
            day,
            hour,
            minute,
            second,
            0,
        )
        .ok()?;
        Some(jiff::tz::Offset::UTC.to_timestamp(time).ok()?.as_second())
    });
    FileMetadata {
        mode: member
            .unix_mode()
            .filter(|mode| member.system() == System::Unix && mode & 0o777 != 0),
        modified: exact.map(i64::from).or(plain).and_then(|time| time.try_into().ok()),
    }
}

/// Puts a file that has been read into a version: as a document, or as the tree that it holds.
pub(super) fn put_taken(
    intake: &mut Intake<'_>,
    version: &mut Pending,
    (source, path, role): (&str, &str, Role),
    taken: ReadOutcome,
    facts: FileMetadata,
) -> Result<()> {
    let file = match taken {
        ReadOutcome::Document { path, content } => {
            version.note_time(facts.modified);
            return intake.put(version, source, &path, TreeEntry::File(content, facts.mode));
        }
        ReadOutcome::Zip(file) => file,
    };
    let (mut zip, findings) = open(intake, version, source, &file)?;
    intake.allowance.charge((zip.len() as u64).saturating_mul(Allowance::MEMBER_COST))?;
    let folder = if role == Role::InTree { without_zip(path).unwrap_or(path) } else { "" };
    if role == Role::Whole {
        version.shape = Shape::Package;
    }
    let mut has_met_file = false;
    for index in 0..zip.len() {
        let member = zip.by_index_raw(index).map_err(|error| failed(source, error))?;
        let raw_name = name_of(intake, &member, &findings)?;
        let is_link = member.is_symlink();
        let facts = metadata_of(&member);
        drop(member);
        let name = normalize(&raw_name);
        let shown = String::from_utf8_lossy(&name);
        let path = match role {
            _ if raw_name.ends_with(b"/") || name.is_empty() => continue,
            Role::Named if shown.split('/').any(is_system_file) => continue,
            Role::Named if is_link || std::mem::replace(&mut has_met_file, true) => {
                return Err(bad(format!(
                    "{source:?} holds more than one file, and cannot be one document"
                )));
            }
            Role::Named => Some(path.to_owned()),
            _ => intake.admit_from_tree(version, folder, &name)?,
        };
        let Some(path) = path else { continue };
        let member = zip.by_index(index).map_err(|error| failed(&shown, error))?;
        let mut data = intake.allowance.metering(member);
        let in_member = |error: Error| error.unwrap_input().in_member(&shown);
        let source = if folder.is_empty() { &*shown } else { &path };
        if is_link {
            let mut target = Vec::new();
            data.by_ref()
                .take(MAX_TARGET_BYTES)
                .read_to_end(&mut target)
                .map_err(Error::Input)
                .map_err(in_member)?;
            intake.put(version, source, &path, TreeEntry::Link(target))?;
            continue;
        }
        let inner = if role == Role::Named && intake.settings.unpacks_members() {
            Role::Named
        } else {
            Role::InZip
        };
        match document::read(intake, version, (&path, None), inner, data).map_err(in_member)? {
            ReadOutcome::Zip(_) => {
                return Err(bad(format!("{shown:?} is a zip in a zip; unzip the outer one first")));
            }
            taken => put_taken(intake, version, (source, &path, inner), taken, facts)?,
        }
    }
    match role == Role::Named && !has_met_file {
        true => Err(bad(format!("{source:?} holds no file"))),
        false => Ok(()),
    }
}

/// Reads a file, and puts it into a version.
pub(in crate::ingest) fn put_file(
    intake: &mut Intake<'_>,
    version: &mut Pending,
    (source, path, role): (&str, &str, Role),
    input: impl Read,
    facts: FileMetadata,
) -> Result<()> {
    let taken = document::read(intake, version, (path, None), role, input)?;
    put_taken(intake, version, (source, path, role), taken, facts)
}
