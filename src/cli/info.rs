use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Result;
use indicatif::HumanCount;
use serde_json::{Map, Value, json};

use super::streams::print;
use super::target::{ArchiveOrCollection, StoreFlag};
use crate::server::model::IndexInfo;
use crate::store::{IndexSummary, Summary};

/// Show sizes, and the grammar after each stage of compression
#[derive(clap::Args)]
pub(super) struct Info {
    /// What to describe
    #[arg(value_name = "ARCHIVE|COLLECTION")]
    target: PathBuf,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    store: StoreFlag,
}

impl Info {
    pub fn run(self) -> Result<()> {
        let (json, table) = match self.store.target(&self.target)? {
            ArchiveOrCollection::Archive(archive) => {
                archive.info().map(|info| (as_json(&info), as_table(&info)))?
            }
            ArchiveOrCollection::Collection(snapshot) => describe_collection(&snapshot.summary()),
        };
        print(if self.json { format!("{json:#}\n") } else { table? })
    }
}

fn describe_collection(summary: &Summary) -> (Value, Result<String>) {
    let Summary {
        versions,
        original_bytes,
        stored_bytes,
        archives,
        contents,
        unused_contents,
        search_index,
    } = *summary;
    let mut json = json!({
        "versions": versions,
        "original_bytes": original_bytes,
        "stored_bytes": stored_bytes,
        "archives": archives,
        "contents": contents,
        "unused_contents": unused_contents,
    });
    let mut table = format!(
        "size      {}\nversions  {versions}\narchives  {archives}\n\
         contents  {contents} distinct, and {unused_contents} that compaction will erase\n",
        sizes(original_bytes, stored_bytes)
    );
    if let Some(index) = &search_index {
        json["search_index"] = json!(IndexInfo::from(*index));
        table += &format!("index     {}\n", describe_index(index));
    }
    (json, Ok(table))
}

pub(super) fn describe_index(index: &IndexSummary) -> String {
    let text = u128::from(index.covered_bytes) + u128::from(index.uncovered_bytes);
    // Rounded down, so that 100 means all.
    let percent = (100 * u128::from(index.covered_bytes)).checked_div(text).unwrap_or(100);
    format!("{} bytes, covering {percent}% of the text", HumanCount(index.stored_bytes))
}

pub(super) fn sizes(original: u64, stored: u64) -> String {
    let sizes = format!("{} bytes in {}", HumanCount(original), HumanCount(stored));
    match original {
        0 => sizes,
        _ => format!("{sizes} ({:.2}%)", 100.0 * stored as f64 / original as f64),
    }
}

fn as_json(info: &crate::Info) -> Value {
    let stage =
        |s: &crate::Stage| json!({ "name": s.name, "rules": s.rules, "symbols": s.symbols });
    let table = |t: &crate::Table| (t.name.to_lowercase().replace([' ', '-'], "_"), t.bytes.into());
    json!({
        "format_version": info.format_version,
        "profile": info.profile.to_string(),
        "documents": info.documents,
        "original_bytes": info.original_bytes,
        "stored_bytes": info.stored_bytes,
        "lines": info.lines,
        "segments": info.segments,
        "stages": info.stages.iter().map(stage).collect::<Vec<_>>(),
        "tables": info.tables.iter().map(table).collect::<Map<_, _>>(),
    })
}

fn as_table(info: &crate::Info) -> Result<String> {
    let count = |value| HumanCount(value).to_string();
    let mut out = String::new();
    writeln!(out, "size       {}", sizes(info.original_bytes, info.stored_bytes))?;
    writeln!(out, "documents  {}", count(info.documents))?;
    writeln!(out, "lines      {}", count(info.lines))?;
    writeln!(out, "segments   {}", count(info.segments))?;
    writeln!(out, "format     version {}, {} profile", info.format_version, info.profile)?;
    writeln!(out, "\n{:<20}{:>14}{:>14}", "stage", "rules", "symbols")?;
    for stage in &info.stages {
        writeln!(out, "{:<20}{:>14}{:>14}", stage.name, count(stage.rules), count(stage.symbols))?;
    }
    writeln!(out, "\n{:<20}{:>14}", "table", "bytes")?;
    for table in &info.tables {
        writeln!(out, "{:<20}{:>14}", table.name, count(table.bytes))?;
    }
    Ok(out)
}
