use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::ColorChoice;

use super::found_texts::{found_texts, matches_in};
use super::hits::{Printer, Style};
use super::streams::{print, say};
use super::target::{ArchiveOrCollection, StoreFlag};
use crate::server::model::Stamps;
use crate::store::serving::Corpus;
use crate::store::{Found, Scope, SearchRequest, Selector};

/// Search every version without decompressing
///
/// It prints version:path:line:text for a collection, and line:text for an archive. The exit
/// status is 1 if nothing matches.
#[derive(clap::Args)]
pub(super) struct Search {
    /// What to search
    #[arg(value_name = "ARCHIVE|COLLECTION")]
    target: PathBuf,

    /// A regular expression, as for ripgrep; put -- before one that starts with -
    pattern: OsString,

    /// Take the pattern as a literal
    #[arg(short = 'F', long)]
    fixed_strings: bool,

    /// Ignore case
    #[arg(short, long)]
    ignore_case: bool,

    /// Let $ match before the CR of a CR LF line end: --crlf 'heron$'
    #[arg(long, conflicts_with = "offsets")]
    crlf: bool,

    /// Decode the documents that have no byte-order mark: -E latin1 café. With none, ignore marks too
    #[arg(short = 'E', long, value_name = "ENCODING", conflicts_with = "offsets")]
    encoding: Option<String>,

    /// Print each match alone, and with --history each distinct one once: -o '"acres":[0-9]+'
    #[arg(short, long, conflicts_with_all = ["offsets", "files_with_matches"])]
    only_matching: bool,

    /// Leave out the text of a line of more than N bytes: --max-columns 200
    #[arg(short = 'M', long, value_name = "N")]
    max_columns: Option<u64>,

    /// Give each version's time and label: --history --dates heron
    #[arg(long)]
    dates: bool,

    /// Print only the number of results
    #[arg(short, long)]
    count: bool,

    /// Print only the documents that match
    #[arg(short = 'l', long, conflicts_with_all = ["count", "history"])]
    files_with_matches: bool,

    /// Print each distinct matching line once, as versions:path:text
    #[arg(long, conflicts_with_all = ["offsets", "context", "before_context", "after_context"])]
    history: bool,

    /// Print the byte position of every occurrence of a literal, overlapping or across lines
    #[arg(long, conflicts_with_all = ["context", "before_context", "after_context"])]
    offsets: bool,

    /// With --offsets, search FASTA sequences across their line breaks, and print record:position,
    /// from 1: --offsets --fasta GATTACA
    #[arg(long, requires = "offsets")]
    fasta: bool,

    /// Search only this version: a number, latest, @label or a date
    #[arg(long, value_name = "V", conflicts_with_all = ["from", "to"])]
    version: Option<Selector>,

    /// Leave out the versions before this one
    #[arg(long, value_name = "V")]
    from: Option<Selector>,

    /// Leave out the versions after this one
    #[arg(long, value_name = "V")]
    to: Option<Selector>,

    /// Search only the paths that match; without a slash it matches a name in any folder
    #[arg(short, long, value_name = "G")]
    glob: Vec<String>,

    /// Print N lines around each match
    #[arg(short = 'C', long, value_name = "N")]
    context: Option<u64>,

    /// Print N lines before each match
    #[arg(short = 'B', long, value_name = "N")]
    before_context: Option<u64>,

    /// Print N lines after each match
    #[arg(short = 'A', long, value_name = "N")]
    after_context: Option<u64>,

    /// Print a JSON object on a line for each result
    #[arg(long)]
    json: bool,

    /// When to colour; auto is on a terminal, unless NO_COLOR is set
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    color: ColorChoice,

    /// Do without the collection's search index, which finds the same more slowly
    #[arg(long)]
    no_index: bool,

    /// The most memory for the search's tables [default: 2GiB, or half of a container's limit]
    #[arg(long, value_name = "SIZE")]
    memory: Option<bytesize::ByteSize>,

    /// Give up after this long, printing included, with status 2: --timeout 30s
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    timeout: Option<Duration>,

    #[command(flatten)]
    store: StoreFlag,
}

impl Search {
    fn request(&self, memory: u64) -> SearchRequest {
        let edge = |given: &Option<Selector>| given.clone().or(self.version.clone());
        SearchRequest {
            pattern: self.pattern.as_encoded_bytes().to_vec(),
            fixed: self.fixed_strings,
            ignore_case: self.ignore_case,
            offsets: self.offsets,
            fasta: self.fasta,
            crlf: self.crlf,
            encoding: self.encoding.clone(),
            history: self.history,
            // To count the matches within lines, the lines must be listed.
            count: self.count && !self.only_matching || self.files_with_matches,
            no_index: self.no_index,
            scope: Scope {
                first: edge(&self.from),
                last: edge(&self.to),
                globs: self.glob.clone(),
            },
            timeout: self.timeout,
            memory: Some(memory),
        }
    }

    pub fn run(self) -> Result<ExitCode> {
        let memory = self
            .memory
            .map_or_else(|| crate::container::default_memory(2 << 30, 2), |size| size.as_u64());
        let (request, name) = (self.request(memory), self.target.to_string_lossy());
        let target = self.store.target(&self.target)?;
        let (corpus, snapshot) = match &target {
            ArchiveOrCollection::Collection(snapshot) => {
                (Corpus::Collection(snapshot), Some(snapshot))
            }
            ArchiveOrCollection::Archive(archive) => {
                let mut versions = request.scope.first.iter().chain(&request.scope.last);
                ensure!(
                    versions.all(|only| matches!(only, Selector::Latest | Selector::Number(1))),
                    "an archive has only version 1"
                );
                (Corpus::Document(&name, archive.text()), None)
            }
        };
        let mut search = request.prepare_for(corpus, None)?;
        let found = search.run()?;
        let (query, budget) = (search.query(), &search.budget);
        let on_terminal = std::io::stdout().is_terminal();
        let colours = match self.color {
            ColorChoice::Auto => {
                on_terminal && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            }
            choice => choice == ColorChoice::Always,
        };
        let [before, after] = [self.before_context, self.after_context]
            .map(|lines| lines.or(self.context).unwrap_or(0));
        // Colour is meant for a terminal, even if it gets there through a pager.
        let style = Style {
            json: self.json,
            colours,
            escapes: on_terminal || colours,
            in_collection: snapshot.is_some(),
            before,
            after,
            only_matching: self.only_matching,
            max_columns: self.max_columns.filter(|&most| most > 0),
            memory,
        };
        let stamps = self.dates.then(|| Stamps::new(snapshot));
        let mut printer = Printer::new(query, budget, style, stamps)?;
        let mut count = found.count();
        match &found {
            Found::Lines(lines) if self.only_matching => {
                let texts = found_texts(query, lines, budget, memory)?;
                count = texts.len() as u64;
                texts
                    .iter()
                    .take_while(|_| !self.count)
                    .try_for_each(|text| printer.found_text(text))?
            }
            Found::Hits(results) if self.only_matching && self.count => {
                count = 0;
                for matches in results.documents().map(|matched| matched.matches) {
                    for hit in matches.hits() {
                        budget.list_result()?;
                        let source = (matches.document(), matches.decoding());
                        count += matches_in(query, source, hit?.bytes, memory)?.len() as u64;
                    }
                }
            }
            _ if self.count => {}
            Found::Lines(lines) => lines.iter().try_for_each(|line| printer.history(&line))?,
            Found::Hits(results) if self.files_with_matches => {
                results.documents().try_for_each(|matched| printer.name(matched))?
            }
            Found::Hits(results) => {
                results.documents().try_for_each(|matched| printer.document(matched))?
            }
        }
        if self.count {
            print(format!("{count}\n"))?;
        }
        printer.finish()?;
        if let Some(hint) = (count == 0).then(|| search.hint()).flatten() {
            say(format_args!("gcis: nothing matches, but {hint}"));
        }
        Ok(u8::from(count == 0).into())
    }
}
