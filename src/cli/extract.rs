use std::io::{BufRead, BufReader, BufWriter, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::progress::Progress;
use super::regions::RegionFlags;
use super::spans::SpanFlags;
use super::streams::{is_standard, open_archive, open_input, stdout};
use crate::archive::whole_number;
use crate::{Document, Error, Selection, Span};

/// Larger buffers save system calls with `--queries`, and cost memory.
const BUFFER_BYTES: usize = 128 << 10;

/// The limit on a query line, in bytes, so that a wrong file is refused before it fills memory.
const MAX_QUERY_LINE: u64 = 1024;

/// Print bytes L to R, or some lines or characters, without decompressing the rest
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("what").args(["l", "lines", "chars", "utf16", "queries"]).conflicts_with("regions"),
    group = clap::ArgGroup::new("any").required(true).multiple(true).args(["l", "lines", "chars", "utf16", "queries", "region", "region_file"]),
    override_usage = "gcis extract <ARCHIVE> <L> <R>\n       \
                      gcis extract <ARCHIVE> --lines|--chars|--utf16 <A-B>\n       \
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

    #[command(flatten)]
    spans: SpanFlags,

    /// A file with "L R" on each line; a newline follows each answer
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,

    /// What L and R count: --queries offsets.txt --unit chars
    #[arg(long, default_value = "bytes", conflicts_with_all = ["spans", "regions"])]
    unit: Unit,

    #[command(flatten)]
    regions: RegionFlags,

    /// Count within this document, from 0, of an archive that has several
    #[arg(long, value_name = "N")]
    document: Option<u64>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Unit {
    Bytes,
    Chars,
    Utf16,
}

impl Unit {
    fn between(self, l: u64, r: u64) -> Selection {
        match self {
            Self::Bytes => Selection::Bytes(Span::Between(l, r)),
            Self::Chars => Selection::Chars(Span::Between(l, r)),
            Self::Utf16 => Selection::Utf16(Span::Between(l, r)),
        }
    }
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
        let selection = match (self.l.zip(self.r), self.spans.selection(), &self.queries) {
            (Some((l, r)), ..) => self.unit.between(l, r),
            (_, Some(selection), _) => selection,
            (.., Some(queries)) => return answer_queries(&document, queries, self.unit),
            _ => bail!("give L and R, --lines or --queries"),
        };
        print_selection(&document, selection)
    }
}

pub(super) fn print_selection(document: &Document, selection: Selection) -> Result<()> {
    let (range, out) = (document.range_of(selection)?, stdout()?);
    let total = Some(range.end - range.start);
    let mut progress = Progress::new("extracting", total).unless(out.is_terminal());
    Ok(document.write_range(range, progress.watch(out))?)
}

fn answer_queries(document: &Document, path: &Path, unit: Unit) -> Result<()> {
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
            let range = document.range_of(unit.between(l, r))?;
            match usize::try_from(range.end - range.start).ok().and_then(|n| answer.get_mut(..n)) {
                Some(answer) => {
                    document.read_exact_at(range.start, answer)?;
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
