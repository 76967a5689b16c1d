//! A blame's lines as JSON, for the service and the command line.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Stamp, Stamps};
use crate::store::Origin;
use crate::{Document, Result, Selection, Span};

/// A line, and the version that brought it.
#[derive(Serialize, ToSchema)]
pub(crate) struct BlamedLine {
    /// Its number, from 1.
    pub line: u64,
    #[serde(flatten)]
    pub origin: Stamp,
    /// Without its newline. Bytes that are not UTF-8 show as U+FFFD.
    pub text: String,
    /// Whether `text` is only the start of the line.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    pub truncated: bool,
    #[serde(skip)]
    pub bytes: Vec<u8>,
}

/// The `wanted` lines of a document with their `origins`, each cut to `longest` bytes.
pub(crate) fn blamed_lines<'a>(
    document: &Document,
    origins: &'a [Origin],
    wanted: Option<Span>,
    longest: u64,
    mut stamps: Stamps<'a>,
) -> Result<impl Iterator<Item = Result<BlamedLine>> + use<'a>> {
    use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

    let (first, last) = document.line_numbers(wanted.unwrap_or(Span::From(1)))?.into_inner();
    let start = document.range_of(wanted.map_or(Selection::All, Selection::Lines))?.start;
    let mut text = BufReader::with_capacity(64 << 10, document.reader());
    let unreadable = |error: std::io::Error| error.downcast().unwrap_or_else(crate::Error::Output);
    text.seek(SeekFrom::Start(start)).map_err(unreadable)?;
    let numbers = origins.iter().flat_map(move |Origin { lines, version }| {
        let end = last.min(*lines.end());
        (first.max(*lines.start())..=end).map(move |line| (line, *version))
    });
    Ok(numbers.map(move |(line, version)| {
        let mut bytes = Vec::new();
        let mut start = (&mut text).take(longest.saturating_add(1));
        start.read_until(b'\n', &mut bytes).map_err(unreadable)?;
        let truncated =
            bytes.pop_if(|last| *last == b'\n').is_none() && bytes.len() as u64 > longest;
        if truncated {
            bytes.pop();
            text.skip_until(b'\n').map_err(unreadable)?;
        }
        let text = String::from_utf8_lossy(&bytes).into_owned();
        Ok(BlamedLine { line, origin: stamps.of(version)?, text, truncated, bytes })
    }))
}
