//! The names of a zip's members, as UTF-8.

use encoding_rs::Encoding;
use zip::System;

use super::Member;
use super::directory::Findings;
use crate::Result;
use crate::ingest::batch::Batch;
use crate::ingest::encodings::encoding_named;
use crate::ingest::names::bad;

pub(in crate::ingest) enum NameEncoding {
    /// The one that the format prescribes.
    Cp437,
    Other(&'static Encoding),
}

impl NameEncoding {
    pub fn named(name: &str) -> Result<Self> {
        if ["cp437", "ibm437"].iter().any(|known| known.eq_ignore_ascii_case(name)) {
            return Ok(Self::Cp437);
        }
        let unknown = || {
            bad(format!(
                "{name:?} is no encoding that gcis knows for names; try shift_jis, gbk, big5, euc-kr, cp866, cp437 or windows-1252"
            ))
        };
        encoding_named(name).map(Self::Other).ok_or_else(unknown)
    }
}

/// Many zips hold UTF-8 without saying so, and some from Windows part their folders with `\`.
pub(super) fn name_of(
    batch: &mut Batch<'_>,
    member: &Member<'_>,
    findings: &Findings,
) -> Result<Vec<u8>> {
    let raw = member.name_raw();
    let given = batch.settings.name_encoding.as_deref().filter(|_| findings.unmarked.contains(raw));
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
            batch.note_once("name encoding", || {
                format!("the zip does not say how its names are encoded, so one is stored as {name:?}; if that is wrong, give --name-encoding, as in --name-encoding shift_jis")
            });
            name.into_owned()
        }
        _ => return Ok(raw.to_vec()),
    };
    Ok(if member.system() == System::Unix { name } else { name.replace('\\', "/") }.into_bytes())
}
