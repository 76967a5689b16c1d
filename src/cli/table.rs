//! Listings, as lines or as a JSON array, printed as they are read.

use std::io::{BufWriter, Write};

use anyhow::Result;

use super::streams::stdout;
use crate::Error;

/// Text with its control characters escaped, so that it stays one line and cannot drive a terminal.
pub(super) fn printable(text: &str) -> String {
    let escape =
        |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    text.chars().map(escape).collect()
}

pub(super) fn print_rows<T: serde::Serialize>(
    rows: impl Iterator<Item = crate::Result<T>>,
    json: bool,
    line: impl Fn(&T) -> String,
) -> Result<()> {
    let (mut out, mut opening) = (BufWriter::new(stdout()?), "[");
    for row in rows {
        let text = match (row?, json) {
            (row, true) => format!(
                "{}\n{}",
                std::mem::replace(&mut opening, ","),
                serde_json::to_string(&row)?
            ),
            (row, false) => format!("{}\n", line(&row).trim_end()),
        };
        out.write_all(text.as_bytes()).map_err(Error::Output)?;
    }
    let closing = match (json, opening) {
        (false, _) => "",
        (true, "[") => "[]\n",
        (true, _) => "\n]\n",
    };
    Ok(out.write_all(closing.as_bytes()).and_then(|()| out.flush()).map_err(Error::Output)?)
}

pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
