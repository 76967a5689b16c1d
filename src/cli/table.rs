//! Listings, as lines or as a JSON array, printed as they are read.

use std::io::{BufWriter, IsTerminal, Write};
use std::sync::LazyLock;

use anyhow::Result;

use super::streams::stdout;
use crate::Error;
use crate::store::is_commit_id;

/// How many digits of a commit id to show on a terminal. Fewer are more often ambiguous.
const SHORT_ID_DIGITS: usize = 10;

/// Escapes control characters, so that the text stays on one line and cannot drive a terminal.
pub(super) fn printable(text: &str) -> String {
    let escape =
        |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    text.chars().map(escape).collect()
}

/// Like `printable`, for a document's line: keeps tabs, and escapes invalid UTF-8.
pub(super) fn printable_line(bytes: &[u8]) -> String {
    let chunks = bytes.utf8_chunks().map(|chunk| {
        let cells: Vec<_> = chunk.valid().split('\t').map(printable).collect();
        format!("{}{}", cells.join("\t"), chunk.invalid().escape_ascii())
    });
    chunks.collect()
}

/// One line of JSON, with DEL and the C1 controls escaped too, which serde_json leaves raw.
pub(super) fn json_line(value: impl serde::Serialize) -> Result<String> {
    let text = serde_json::to_string(&value)?;
    let escape =
        |c: char| if c.is_control() { format!("\\u{:04x}", c as u32) } else { c.to_string() };
    Ok(if text.contains(char::is_control) { text.chars().map(escape).collect() } else { text }
        + "\n")
}

/// Two spaces and `@label`, or nothing.
pub(super) fn label_text(label: Option<&str>) -> String {
    static ON_TERMINAL: LazyLock<bool> = LazyLock::new(|| std::io::stdout().is_terminal());
    match label {
        Some(id) if *ON_TERMINAL && is_commit_id(id) => format!("  @{}", &id[..SHORT_ID_DIGITS]),
        Some(label) => format!("  @{}", printable(label)),
        None => String::new(),
    }
}

pub(super) fn print_rows<T: serde::Serialize>(
    rows: impl Iterator<Item = crate::Result<T>>,
    json: bool,
    line: impl Fn(&T) -> String,
) -> Result<()> {
    let (mut out, mut opening) = (BufWriter::new(stdout()?), "[");
    for row in rows {
        let text = match (row?, json) {
            (row, true) => {
                format!("{}\n{}", std::mem::replace(&mut opening, ","), json_line(&row)?.trim_end())
            }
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
