//! Prints search results as grep does, or as JSON lines.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;

use anyhow::Result;
use serde_json::json;

use super::streams::stdout;
use super::table::printable;
use crate::Document;
use crate::search::{Decoding, Query};
use crate::server::hits::HitInfo;
use crate::store::{LineHistory, Matched};

/// A longer line is printed piece by piece and without highlights, or in JSON as a snippet.
const LONG_LINE: u64 = 16 << 20;

const RED: &str = "\x1B[1;31m";
const GREEN: &str = "\x1B[32m";
const MAGENTA: &str = "\x1B[35m";
const CYAN: &str = "\x1B[36m";
const PLAIN: &str = "\x1B[0m";

pub(super) struct Style {
    pub json: bool,
    pub colours: bool,
    /// Whether stored control characters must be made harmless.
    pub escapes: bool,
    pub in_collection: bool,
    pub before: u64,
    pub after: u64,
}

pub(super) struct Printer<'a> {
    query: &'a Query,
    style: Style,
    out: BufWriter<File>,
    has_printed: bool,
}

impl<'a> Printer<'a> {
    pub fn new(query: &'a Query, style: Style) -> Result<Self> {
        Ok(Self {
            query,
            style,
            out: BufWriter::with_capacity(64 << 10, stdout()?),
            has_printed: false,
        })
    }

    pub fn finish(mut self) -> Result<()> {
        Ok(self.out.flush()?)
    }

    fn field(
        &mut self,
        colour: &str,
        value: impl std::fmt::Display,
        separator: char,
    ) -> Result<()> {
        let (colour, plain) = if self.style.colours { (colour, PLAIN) } else { ("", "") };
        Ok(write!(self.out, "{colour}{value}{plain}{separator}")?)
    }

    fn place(
        &mut self,
        versions: impl std::fmt::Display,
        path: &str,
        separator: char,
    ) -> Result<()> {
        if self.style.in_collection {
            self.field(CYAN, versions, separator)?;
            match path.contains(char::is_control) {
                true => self.field(MAGENTA, printable(path), separator)?,
                false => self.field(MAGENTA, path, separator)?,
            }
        }
        Ok(())
    }

    /// JSON escapes the C0 controls itself, but not DEL and C1.
    fn json(&mut self, value: impl serde::Serialize) -> Result<()> {
        let text = serde_json::to_string(&value)?;
        let escape =
            |c: char| if c.is_control() { format!("\\u{:04x}", c as u32) } else { c.to_string() };
        let text =
            if text.contains(char::is_control) { text.chars().map(escape).collect() } else { text };
        Ok(writeln!(self.out, "{text}")?)
    }

    fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        if !self.style.escapes {
            return Ok(self.out.write_all(bytes)?);
        }
        for chunk in bytes.utf8_chunks() {
            let cells: Vec<_> = chunk.valid().split('\t').map(printable).collect();
            write!(self.out, "{}{}", cells.join("\t"), chunk.invalid().escape_ascii())?;
        }
        Ok(())
    }

    fn text(
        &mut self,
        document: &Document,
        decoding: Option<Decoding>,
        range: Range<u64>,
        highlights: bool,
    ) -> Result<()> {
        let highlights = highlights && self.style.colours && range.end - range.start <= LONG_LINE;
        for start in range.clone().step_by(LONG_LINE as usize) {
            let (stored, mut printed) =
                (document.to_vec(start..range.end.min(start + LONG_LINE))?, 0);
            let line =
                decoding.map_or(stored.as_slice().into(), |decoding| decoding.decode(&stored));
            for found in highlights
                .then(|| self.query.find_in(&line))
                .into_iter()
                .flatten()
                .filter(|found| !found.is_empty())
            {
                self.bytes(&line[printed..found.start])?;
                self.out.write_all(RED.as_bytes())?;
                self.bytes(&line[found.clone()])?;
                self.out.write_all(PLAIN.as_bytes())?;
                printed = found.end;
            }
            self.bytes(&line[printed..])?;
        }
        Ok(self.out.write_all(b"\n")?)
    }

    pub fn name(&mut self, Matched { version, path, matches }: Matched<'_>) -> Result<()> {
        if self.style.json {
            return self
                .json(json!({ "version": version, "path": path, "count": matches.count() }));
        }
        if self.style.in_collection {
            self.field(CYAN, version, ':')?;
        }
        self.field(MAGENTA, printable(path), '\n')
    }

    pub fn history(&mut self, line: &LineHistory<'_>) -> Result<()> {
        if self.style.json {
            return self.json(HitInfo::of_history(self.query, line, LONG_LINE)?);
        }
        let span = |span: &std::ops::RangeInclusive<u64>| match span.start() == span.end() {
            true => span.start().to_string(),
            false => format!("{}-{}", span.start(), span.end()),
        };
        self.place(line.versions.iter().map(span).collect::<Vec<_>>().join(","), line.path, ':')?;
        self.text(
            line.document,
            self.query.decoding_of(line.document)?,
            line.first.bytes.clone(),
            true,
        )
    }

    fn context(&mut self, matched: Matched<'_>, lines: Range<u64>) -> Result<()> {
        for line in lines {
            let Some(bytes) = matched.matches.line_bytes(line)? else { break };
            self.place(matched.version, matched.path, '-')?;
            self.field(GREEN, line, '-')?;
            self.text(matched.matches.document(), matched.matches.decoding(), bytes, false)?;
        }
        Ok(())
    }

    pub fn document(&mut self, matched: Matched<'_>) -> Result<()> {
        let Style { before, after, .. } = self.style;
        // The line after the last one printed, and the end of the context still owed to it.
        let (mut next, mut owed) = (0, 0);
        for hit in matched.matches.hits() {
            let hit = hit?;
            if self.style.json {
                self.json(HitInfo::of(self.query, matched, &hit, (before, after), LONG_LINE)?)?;
            } else if let Some(locus) = &hit.locus {
                self.place(matched.version, matched.path, ':')?;
                self.field(MAGENTA, printable(&locus.record), ':')?;
                self.field(GREEN, locus.position, '\n')?;
            } else if !self.query.is_for_lines() {
                self.place(matched.version, matched.path, ':')?;
                self.field(GREEN, hit.bytes.start, '\n')?;
            } else {
                self.context(matched, next..owed.min(hit.line))?;
                let first = hit.line.saturating_sub(before).max(owed).clamp(1, hit.line);
                if first > owed && (before > 0 || after > 0) && self.has_printed {
                    self.out.write_all(b"--\n")?;
                }
                self.context(matched, first..hit.line)?;
                self.place(matched.version, matched.path, ':')?;
                self.field(GREEN, hit.line, ':')?;
                self.text(matched.matches.document(), matched.matches.decoding(), hit.bytes, true)?;
                (next, owed, self.has_printed) =
                    (hit.line + 1, (hit.line + 1).saturating_add(after), true);
            }
        }
        self.context(matched, next..owed)
    }
}
