//! The names of a zip's members, as UTF-8.

use zip::System;

use super::directory::{Findings, Member};
use crate::Result;
use crate::ingest::encodings::NameEncoding;
use crate::ingest::names::bad;
use crate::ingest::readers::intake::Intake;

/// Many zips hold UTF-8 without the flag, and some from Windows separate folders with `\`.
pub(super) fn name_of(
    intake: &mut Intake<'_>,
    member: &Member<'_>,
    findings: &Findings,
) -> Result<Vec<u8>> {
    let raw = member.name_raw();
    let given =
        intake.settings.name_encoding.as_deref().filter(|_| findings.unmarked.contains(raw));
    let name = match (
        given.map(NameEncoding::named).transpose()?,
        str::from_utf8(raw),
        member.name(),
    ) {
        (Some(NameEncoding::Other(encoding)), ..) => {
            let wrong = || {
                bad(format!("the name \"{}\" is not in {}", raw.escape_ascii(), encoding.name()))
            };
            encoding
                .decode_without_bom_handling_and_without_replacement(raw)
                .ok_or_else(wrong)?
                .into_owned()
        }
        (_, Ok(name), _) => name.to_owned(),
        (Some(NameEncoding::Cp437), _, Ok(name)) => name.into_owned(),
        (None, _, Ok(name)) => {
            intake.note_once("name encoding", || {
                format!("the zip does not say how its names are encoded, so one is stored as {name:?}; if that is wrong, give --name-encoding, as in --name-encoding shift_jis")
            });
            name.into_owned()
        }
        _ => return Ok(raw.to_vec()),
    };
    Ok(if member.system() == System::Unix { name } else { name.replace('\\', "/") }.into_bytes())
}
