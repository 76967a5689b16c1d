use std::io::{BufRead, BufReader, BufWriter, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::progress::Progress;
use super::regions::RegionFlags;
use super::streams::{is_standard, open_archive, open_input, stdout};
use crate::server::{Span, whole_number};
use crate::{Document, Error};

/// Larger buffers save system calls with `--queries`, and cost memory.
const BUFFER_BYTES: usize = 128 << 10;

/// The limit on a query line, in bytes, so that a wrong file is refused before it fills memory.
const MAX_QUERY_LINE: u64 = 1024;

/// Print bytes L to R, or some lines, without decompressing the rest
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("what").args(["l", "lines", "queries"]).conflicts_with("regions"),
    group = clap::ArgGroup::new("any").required(true).multiple(true).args(["l", "lines", "queries", "region", "region_file"]),
    override_usage = "gcis extract <ARCHIVE> <L> <R>\n       \
                      gcis extract <ARCHIVE> --lines <A-B>\n       \
                      gcis extract <ARCHIVE> --queries <FILE>\n       \
                      gcis extract <ARCHIVE> --region <NAME[:START-END]>"
)]
pub(super) struct Extract {
    /// The archive to read
    archive: PathBuf,

    /// The first byte, counted from 0
    #[arg(requires = "r", value_parser = position)]
    l: Option<u64>,

    /// The last byte, which is included
    #[arg(value_parser = position)]
    r: Option<u64>,

    /// Lines A to B, counted from 1; also A- and A
    #[arg(long, value_name = "A-B")]
    lines: Option<Span>,

    /// A file with "L R" on each line; a newline follows each answer
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,

    #[command(flatten)]
    regions: RegionFlags,

    /// Count within this document, from 0, of an archive that has several
    #[arg(long, value_name = "N")]
    document: Option<u64>,
}

fn position(text: &str) -> Result<u64, &'static str> {
    text.parse().map_err(|_| "give two whole numbers, as in: gcis extract ARCHIVE 0 99")
}

impl Extract {
    pub fn run(self) -> Result<()> {
        let queries = self.queries.as_deref().or(self.regions.region_file.as_deref());
        if is_standard(&self.archive) && queries.is_some_and(is_standard) {
            bail!("the archive and the queries cannot both be standard input");
        }
        let archive = open_archive(&self.archive)?;
        let document = self.document.map_or(Ok(archive.text()), |index| archive.document(index))?;
        if self.regions.are_given() {
            return self.regions.print(document);
        }
        let range = match (self.l.zip(self.r), self.lines, &self.queries) {
            (Some((l, r)), ..) => document.byte_range(l, r)?,
            (_, Some(lines), _) => lines.as_lines(&document)?,
            (.., Some(queries)) => return answer_queries(&document, queries),
            _ => bail!("give L and R, --lines or --queries"),
        };
        print_range(&document, range)
    }
}

pub(super) fn print_range(document: &Document, range: std::ops::Range<u64>) -> Result<()> {
    let out = stdout()?;
    let total = Some(range.end - range.start);
    let mut progress = Progress::new("extracting", total).unless(out.is_terminal());
    Ok(document.write_range(range, progress.watch(out))?)
}

fn answer_queries(document: &Document, path: &Path) -> Result<()> {
    let mut queries = BufReader::with_capacity(BUFFER_BYTES, open_input(path)?);
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, stdout()?);
    let (mut line, mut answer) = (Vec::new(), vec![0; BUFFER_BYTES]);
    for number in 1u64.. {
        // Flush before a read that may block: the caller may be waiting for the last answer.
        if !queries.buffer().contains(&b'\n') {
            out.flush().map_err(Error::Output)?;
        }
        line.clear();
        let read = (&mut queries).take(MAX_QUERY_LINE).read_until(b'\n', &mut line);
        if read.with_context(|| format!("cannot read {path:?}"))? == 0 {
            break;
        }
        let mut respond = || -> Result<()> {
            let Some((l, r)) = parse_query(&line)? else { return Ok(()) };
            let range = document.byte_range(l, r)?;
            match usize::try_from(r - l).ok().and_then(|last| answer.get_mut(..=last)) {
                Some(answer) => {
                    document.read_exact_at(l, answer)?;
                    out.write_all(answer).map_err(Error::Output)?;
                }
                None => document.write_range(range, &mut out)?,
            }
            Ok(out.write_all(b"\n").map_err(Error::Output)?)
        };
        respond().with_context(|| format!("{path:?}, line {number}"))?;
    }
    Ok(())
}

/// None for a blank line.
fn parse_query(line: &[u8]) -> Result<Option<(u64, u64)>> {
    if line.starts_with(b"\xFF\xFE") || line.starts_with(b"\xFE\xFF") {
        bail!("the file is UTF-16; save it as UTF-8");
    }
    let text = String::from_utf8_lossy(line);
    let mut fields = text.trim_start_matches('\u{FEFF}').split_whitespace().map(whole_number);
    match (fields.next(), fields.next(), fields.next()) {
        _ if line.len() as u64 == MAX_QUERY_LINE => {
            bail!("expected \"L R\", found a very long line")
        }
        (None, ..) => Ok(None),
        (Some(Some(l)), Some(Some(r)), None) => Ok(Some((l, r))),
        _ => bail!("expected \"L R\", found {:?}", text.trim_end()),
    }
}
