//! Figures about an archive.

use super::Archive;
use super::frame::FORMAT_VERSION;
use crate::{Profile, Result};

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
    /// The number of grammars: more than one if a grammar outgrew the memory limit.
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

fn stage_name(profile: Profile, index: usize) -> String {
    match (profile, index) {
        (Profile::Default, 0..3) => ["factorized", "pruned", "paired"][index].to_owned(),
        (Profile::Default, _) => format!("stage {}", index + 1),
        (Profile::Paper, 0) => "start rule".to_owned(),
        (Profile::Paper, level) => format!("level {level}"),
    }
}

impl Archive {
    /// Differs between archives of different texts, as far as their lengths and CRC-32s do.
    #[cfg(feature = "cli")]
    pub(crate) fn fingerprint(&self) -> Result<[u8; 32]> {
        use sha2::Digest;
        let bytes = self.0.directory_part.bytes();
        Ok(sha2::Sha256::digest(
            bytes.slice(0, bytes.len()).map_err(|fault| self.0.damaged(fault))?,
        )
        .into())
    }

    /// Reads the figures from the archive's headers.
    pub fn info(&self) -> Result<Info> {
        let contents = &*self.0;
        let mut tables = Vec::new();
        for segment in &contents.segments {
            let mut sizes = contents.open(segment)?.table_sizes();
            sizes.push(("block checksums", segment.entry.place.checksum_bytes()));
            if tables.is_empty() {
                tables.extend(sizes.iter().map(|&(name, _)| Table { name, bytes: 0 }));
            }
            tables.iter_mut().zip(sizes).for_each(|(table, (_, bytes))| table.bytes += bytes);
        }
        let stored_bytes = self.stored_bytes();
        let rest = stored_bytes - tables.iter().map(|table| table.bytes).sum::<u64>();
        let stages = contents.directory.stages.iter().enumerate().map(|(index, figures)| Stage {
            name: stage_name(contents.profile, index),
            rules: figures.rules,
            symbols: figures.symbols,
        });
        Ok(Info {
            format_version: FORMAT_VERSION,
            profile: contents.profile,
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
