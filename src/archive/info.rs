//! Figures about an archive.

use super::Archive;
use super::frame::FORMAT_VERSION;
use crate::Result;
use crate::compress::STAGES;
use crate::grammar::TableSizes;

/// What an archive holds, and where its bytes go.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The version of the file format.
    pub format_version: u16,
    /// The number of documents.
    pub documents: u64,
    /// The length of all documents together.
    pub original_bytes: u64,
    /// The length of the archive.
    pub stored_bytes: u64,
    /// The number of lines in [`Archive::text`].
    pub lines: u64,
    /// The number of grammars: more than one if a grammar outgrew the memory limit.
    pub segments: u64,
    /// The size of the grammars after each stage of compression. The last is what is stored.
    pub stages: Vec<Stage>,
    /// The bytes of the file by purpose. They add up to `stored_bytes`.
    pub tables: Vec<Table>,
}

/// The size of a grammar after one stage of compression.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stage {
    /// `factorized`, `pruned` or `paired`.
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

fn named(sizes: TableSizes, checksums: u64) -> [(&'static str, u64); 7] {
    [
        ("right-hand sides", sizes.symbols),
        ("rule-length bitmap", sizes.bitmap),
        ("expansion lengths", sizes.lengths),
        ("newline counts", sizes.newlines),
        ("samples", sizes.samples),
        ("literals", sizes.literals),
        ("block checksums", checksums),
    ]
}

impl Archive {
    /// Reads the figures from the archive's headers.
    pub fn info(&self) -> Result<Info> {
        let contents = &*self.0;
        let mut tables = named(TableSizes::default(), 0).map(|(name, bytes)| Table { name, bytes });
        for segment in &contents.segments {
            let sizes = contents.open(segment)?.grammar().layout.sizes;
            let sizes = named(sizes, segment.entry.place.checksum_bytes());
            tables.iter_mut().zip(sizes).for_each(|(table, (_, bytes))| table.bytes += bytes);
        }
        let stored_bytes = contents.source.len() as u64;
        let rest = stored_bytes - tables.iter().map(|table| table.bytes).sum::<u64>();
        let stages = STAGES.iter().zip(&contents.directory.stages).map(|(&name, figures)| Stage {
            name: name.to_owned(),
            rules: figures.rules,
            symbols: figures.symbols,
        });
        Ok(Info {
            format_version: FORMAT_VERSION,
            documents: self.document_count(),
            original_bytes: contents.directory.extent.bytes,
            stored_bytes,
            lines: self.text().line_count()?,
            segments: contents.segments.len() as u64,
            stages: stages.collect(),
            tables: tables.into_iter().chain([Table { name: "headers", bytes: rest }]).collect(),
        })
    }
}
