//! Figures about an archive.

use super::Archive;
use super::segment::Opened;
use crate::grammar::TableSizes;
use crate::{Profile, Result, patchwork};

/// What an archive holds, and where its bytes go.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The version of the file format.
    pub format_version: u16,
    /// How it was compressed.
    pub profile: Profile,
    /// The number of documents.
    pub documents: u64,
    /// The length of all documents together.
    pub original_bytes: u64,
    /// The length of the archive.
    pub stored_bytes: u64,
    /// The number of lines in [`Archive::text`].
    pub lines: u64,
    /// The number of segments: each is a grammar, or a patchwork of references and frames.
    pub segments: u64,
    /// The size of the grammars after each stage of compression, or in the paper profile the size
    /// of each of their levels.
    pub stages: Vec<Stage>,
    /// The bytes of the file by purpose. They add up to `stored_bytes`.
    pub tables: Vec<Table>,
}

/// The size of a grammar after one stage of compression.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stage {
    /// `factorized`, `pruned` and `paired`; or `start rule`, `level 1`, `level 2` and so on.
    pub name: String,
    /// The number of rules.
    pub rules: u64,
    /// The number of symbols on all right-hand sides.
    pub symbols: u64,
}

/// The bytes of an archive that serve one purpose.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Table {
    /// What the bytes hold.
    pub name: &'static str,
    /// How many there are.
    pub bytes: u64,
}

const DEFAULT_STAGES: [&str; 3] = ["factorized", "pruned", "paired"];

fn stage_name(profile: Profile, index: usize) -> String {
    match (profile, index) {
        (Profile::Default, 0..3) => DEFAULT_STAGES[index].to_owned(),
        (Profile::Default, _) => format!("stage {}", index + 1),
        (Profile::Paper, 0) => "start rule".to_owned(),
        (Profile::Paper, level) => format!("level {level}"),
    }
}

impl Archive {
    /// Reads the figures from the archive's headers.
    pub fn info(&self) -> Result<Info> {
        let contents = &*self.0;
        let (mut tables, mut figures) = (Vec::<Table>::new(), contents.directory.stages.clone());
        let mut add = |(name, bytes)| match tables.iter_mut().find(|table| table.name == name) {
            Some(table) => table.bytes += bytes,
            None => tables.push(Table { name, bytes }),
        };
        // Whichever kinds of segment there are, the same stages and tables are listed.
        if contents.profile == Profile::Default && !contents.segments.is_empty() {
            figures.resize(figures.len().max(DEFAULT_STAGES.len()), Default::default());
            TableSizes::default().named().into_iter().for_each(&mut add);
            patchwork::Layout::TABLES.into_iter().for_each(|name| add((name, 0)));
        }
        for segment in &contents.segments {
            let sizes = match contents.open(segment)? {
                Opened::Grammar(opened) => opened.table_sizes(),
                Opened::Patchwork(opened) => opened.patchwork().layout.table_sizes(),
            };
            sizes.into_iter().for_each(&mut add);
            add(("block checksums", segment.entry.place.checksum_bytes()));
        }
        let stored_bytes = self.stored_bytes();
        let rest = stored_bytes - tables.iter().map(|table| table.bytes).sum::<u64>();
        let stages = figures.iter().enumerate().map(|(index, figures)| Stage {
            name: stage_name(contents.profile, index),
            rules: figures.rules,
            symbols: figures.symbols,
        });
        Ok(Info {
            format_version: contents.format as u16,
            profile: contents.profile,
            documents: self.document_count(),
            original_bytes: contents.directory.original_length(),
            stored_bytes,
            lines: self.text().line_count()?,
            segments: contents.segments.len() as u64,
            stages: stages.collect(),
            tables: tables.into_iter().chain([Table { name: "headers", bytes: rest }]).collect(),
        })
    }
}
