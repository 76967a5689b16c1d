//! Prints search results as grep does, or as JSON lines.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::{Range, RangeInclusive};

use anyhow::Result;
use serde_json::json;

use super::found_texts::{FoundText, matches_in};
use super::streams::stdout;
use super::table::{json_line, label_text, printable, printable_line};
use crate::Document;
use crate::search::{Budget, Query};
use crate::search::{Decoding, read_decoded};
use crate::server::model::Stamps;
use crate::server::model::hits::HitInfo;
use crate::store::{LineHistory, Matched};

/// A longer line is printed in pieces without highlights, or as a snippet in JSON. A larger value
/// highlights longer lines, and holds more in memory.
const LONG_LINE_BYTES: u64 = 16 << 20;

const RED: &str = "\x1B[1;31m";
const GREEN: &str = "\x1B[32m";
const MAGENTA: &str = "\x1B[35m";
const CYAN: &str = "\x1B[36m";
const PLAIN: &str = "\x1B[0m";

pub(super) struct Style {
    pub json: bool,
    pub colours: bool,
    /// Whether to escape control characters, so that stored text cannot drive a terminal.
    pub escapes: bool,
    pub in_collection: bool,
    pub before: u64,
    pub after: u64,
    pub only_matching: bool,
    /// Lines longer than this, in bytes with the newline, are omitted.
    pub max_columns: Option<u64>,
    /// The longest line that `-o` may hold in memory, in bytes.
    pub memory: u64,
}

pub(super) struct Printer<'a> {
    query: &'a Query,
    budget: &'a Budget,
    style: Style,
    /// None unless labels and dates are wanted.
    stamps: Option<Stamps<'a>>,
    out: BufWriter<File>,
    has_printed: bool,
}

impl<'a> Printer<'a> {
    pub fn new(
        query: &'a Query,
        budget: &'a Budget,
        style: Style,
        stamps: Option<Stamps<'a>>,
    ) -> Result<Self> {
        Ok(Self {
            query,
            budget,
            style,
            stamps,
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

    fn version_text(&mut self, version: u64) -> Result<String> {
        let Some(stamps) = &mut self.stamps else { return Ok(version.to_string()) };
        let stamp = stamps.of(version)?;
        let label = label_text(stamp.label.as_deref()).replacen("  ", " ", 1);
        Ok(format!("{version} ({}{label})", stamp.time.unwrap_or_default()))
    }

    fn place(&mut self, version: u64, path: &str, separator: char) -> Result<()> {
        self.place_in(&[version..=version], path, separator)
    }

    fn place_in(
        &mut self,
        spans: &[RangeInclusive<u64>],
        path: &str,
        separator: char,
    ) -> Result<()> {
        let mut versions = String::new();
        for span in spans {
            versions.extend((!versions.is_empty()).then_some(','));
            versions += &self.version_text(*span.start())?;
            if span.start() != span.end() {
                versions = versions + "-" + &self.version_text(*span.end())?;
            }
        }
        if self.style.in_collection {
            self.field(CYAN, versions, separator)?;
            match path.contains(char::is_control) {
                true => self.field(MAGENTA, printable(path), separator)?,
                false => self.field(MAGENTA, path, separator)?,
            }
        }
        Ok(())
    }

    fn json(&mut self, value: impl serde::Serialize) -> Result<()> {
        Ok(self.out.write_all(json_line(value)?.as_bytes())?)
    }

    fn json_hit(&mut self, mut hit: HitInfo, document: &Document) -> Result<()> {
        self.stamps.iter_mut().try_for_each(|stamps| hit.add_dates(stamps))?;
        if self.style.only_matching {
            let source = (document, self.query.decoding_of(document)?);
            let texts = matches_in(
                self.query,
                source,
                hit.offset..hit.offset + hit.length,
                self.style.memory,
            )?;
            hit.texts =
                texts.iter().map(|text| String::from_utf8_lossy(text).into_owned()).collect();
        }
        self.json(hit)
    }

    /// The most bytes of a line to put into JSON.
    fn max_json_bytes(&self) -> u64 {
        self.style.max_columns.map_or(LONG_LINE_BYTES, |most| most.min(LONG_LINE_BYTES))
    }

    fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(match self.style.escapes {
            true => self.out.write_all(printable_line(bytes).as_bytes()),
            false => self.out.write_all(bytes),
        }?)
    }

    /// Prints ripgrep's placeholder for a line over `--max-columns`, and returns whether it did.
    fn omit(&mut self, length: u64, is_match: bool) -> Result<bool> {
        let is_long = self.style.max_columns.is_some_and(|most| length > most);
        if is_long {
            writeln!(
                self.out,
                "[Omitted long {} line]",
                if is_match { "matching" } else { "context" }
            )?;
        }
        Ok(is_long)
    }

    fn match_alone(&mut self, text: &[u8]) -> Result<()> {
        if self.omit(text.len() as u64, true)? {
            return Ok(());
        }
        let (red, plain) = if self.style.colours { (RED, PLAIN) } else { ("", "") };
        self.out.write_all(red.as_bytes())?;
        self.bytes(text)?;
        Ok(writeln!(self.out, "{plain}")?)
    }

    fn text(
        &mut self,
        document: &Document,
        decoding: Option<Decoding>,
        range: Range<u64>,
        highlights: bool,
    ) -> Result<()> {
        if self.omit(document.len().min(range.end + 1) - range.start, highlights)? {
            return Ok(());
        }
        let highlights =
            highlights && self.style.colours && range.end - range.start <= LONG_LINE_BYTES;
        for start in range.clone().step_by(LONG_LINE_BYTES as usize) {
            self.budget.work((range.end - start).min(LONG_LINE_BYTES))?;
            let line =
                read_decoded(document, decoding, start..range.end.min(start + LONG_LINE_BYTES))?;
            let mut printed = 0;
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
        self.budget.list_result()?;
        if self.style.json {
            let mut row = json!({ "version": version, "path": path, "count": matches.count() });
            if let Some(stamp) = self.stamps.as_mut().map(|all| all.of(version)).transpose()? {
                (row["label"], row["time"]) = (json!(stamp.label), json!(stamp.time));
            }
            return self.json(row);
        }
        if self.style.in_collection {
            let version = self.version_text(version)?;
            self.field(CYAN, version, ':')?;
        }
        self.field(MAGENTA, printable(path), '\n')
    }

    pub fn history(&mut self, line: &LineHistory<'_>) -> Result<()> {
        self.budget.list_result()?;
        if self.style.json {
            return self.json_hit(
                HitInfo::of_history(self.query, line, self.max_json_bytes())?,
                line.document,
            );
        }
        self.place_in(&line.versions, line.path, ':')?;
        self.text(
            line.document,
            self.query.decoding_of(line.document)?,
            line.first.bytes.clone(),
            true,
        )
    }

    pub fn found_text(&mut self, FoundText { path, text, versions }: &FoundText<'_>) -> Result<()> {
        self.budget.list_result()?;
        if !self.style.json {
            return self.place_in(versions, path, ':').and_then(|()| self.match_alone(text));
        }
        let spans = Vec::from_iter(versions.iter().map(|span| [*span.start(), *span.end()]));
        let mut row =
            json!({ "path": path, "text": String::from_utf8_lossy(text), "versions": spans });
        if let Some(stamps) = &mut self.stamps {
            let dates =
                spans.iter().map(|&[first, last]| Ok([stamps.of(first)?, stamps.of(last)?]));
            row["dates"] = json!(dates.collect::<Result<Vec<_>>>()?);
        }
        self.json(row)
    }

    fn matching_line(&mut self, matched: Matched<'_>, line: u64, bytes: Range<u64>) -> Result<()> {
        let (document, decoding) = (matched.matches.document(), matched.matches.decoding());
        let begin = |printer: &mut Self| {
            printer.place(matched.version, matched.path, ':')?;
            printer.field(GREEN, line, ':')
        };
        if !self.style.only_matching {
            return begin(self).and_then(|()| self.text(document, decoding, bytes, true));
        }
        let texts = matches_in(self.query, (document, decoding), bytes, self.style.memory)?;
        texts.iter().try_for_each(|text| begin(self).and_then(|()| self.match_alone(text)))
    }

    fn context(&mut self, matched: Matched<'_>, lines: Range<u64>) -> Result<()> {
        for line in lines {
            self.budget.list_result()?;
            let Some(bytes) = matched.matches.line_bytes(line)? else { break };
            self.place(matched.version, matched.path, '-')?;
            self.field(GREEN, line, '-')?;
            self.text(matched.matches.document(), matched.matches.decoding(), bytes, false)?;
        }
        Ok(())
    }

    pub fn document(&mut self, matched: Matched<'_>) -> Result<()> {
        let Style { before, after, .. } = self.style;
        // The line after the last one printed, and the end of its trailing context.
        let (mut next, mut context_end) = (0, 0);
        for hit in matched.matches.hits() {
            self.budget.list_result()?;
            let hit = hit?;
            if self.style.json {
                let info =
                    HitInfo::of(self.query, matched, &hit, (before, after), self.max_json_bytes())?;
                self.json_hit(info, matched.matches.document())?;
            } else if let Some(locus) = &hit.locus {
                self.place(matched.version, matched.path, ':')?;
                self.field(MAGENTA, printable(&locus.record), ':')?;
                self.field(GREEN, locus.position, '\n')?;
            } else if !self.query.is_for_lines() {
                self.place(matched.version, matched.path, ':')?;
                self.field(GREEN, hit.bytes.start, '\n')?;
            } else {
                self.context(matched, next..context_end.min(hit.line))?;
                let first = hit.line.saturating_sub(before).max(context_end).clamp(1, hit.line);
                if first > context_end && (before > 0 || after > 0) && self.has_printed {
                    self.out.write_all(b"--\n")?;
                }
                self.context(matched, first..hit.line)?;
                self.matching_line(matched, hit.line, hit.bytes)?;
                (next, context_end, self.has_printed) =
                    (hit.line + 1, (hit.line + 1).saturating_add(after), true);
            }
        }
        self.context(matched, next..context_end)
    }
}
