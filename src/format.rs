//! The versions of the file format, and all that sets them apart.
//!
//! Archives and stores share one version number. Format 1 has only grammars, which share nothing.
//! Format 2 adds patchworks, and format 3 lays grammars and indexes out differently. The
//! older ones are still read, and still written for the paper profile and for collections that have
//! not been upgraded. Other modules do not compare versions: they ask here what a format has. In
//! format 1 the index too has a layout of its own, in `store/layout/index/format_1.rs`.

use serde::{Deserialize, Serialize};

/// The default is for a manifest that names no format, as those of format 1 do not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "u64", try_from = "u64")]
pub(crate) enum Format {
    #[default]
    One = 1,
    Two = 2,
    Three = 3,
}

impl Format {
    /// What new archives and collections are written in.
    pub const NEWEST: Self = Self::Three;

    /// The paper profile uses nothing newer, so every release can read its archives.
    pub const OF_PAPER_PROFILE: Self = Self::One;

    pub fn numbered(version: u64) -> Option<Self> {
        [Self::One, Self::Two, Self::Three].into_iter().find(|&format| format as u64 == version)
    }

    pub fn is_first(&self) -> bool {
        *self == Self::One
    }

    /// Whether a grammar's rules are in order of first use, and not of length.
    pub fn has_rules_by_first_use(self) -> bool {
        self >= Self::Three
    }

    /// Whether an index has interpolated columns, and its messages last.
    pub fn has_interpolated_columns(self) -> bool {
        self >= Self::Three
    }

    /// Whether an archive's directory counts the characters of its documents.
    pub fn has_character_marks(self) -> bool {
        self >= Self::Three
    }

    /// Whether an archive may hold patchworks, borrow documents, and be borrowed from.
    pub fn has_references(self) -> bool {
        self >= Self::Two
    }

    /// Whether the line ends of wrapped sequences are stored apart from the text.
    pub fn has_wrapping(self) -> bool {
        self >= Self::Two
    }

    /// Whether a part's checksums come before its body, so that one request to remote storage
    /// brings them together with the body's first tables.
    pub fn has_leading_checksums(self) -> bool {
        self >= Self::Two
    }

    /// Whether a collection keeps modes and symbolic links.
    pub fn has_attributes(self) -> bool {
        self >= Self::Two
    }

    /// Whether a manifest repeats figures from its indexes and archives, to save reading those.
    pub fn has_manifest_figures(self) -> bool {
        self >= Self::Two
    }
}

impl From<Format> for u64 {
    fn from(format: Format) -> Self {
        format as Self
    }
}

impl TryFrom<u64> for Format {
    type Error = &'static str;

    fn try_from(version: u64) -> Result<Self, Self::Error> {
        Self::numbered(version).ok_or("unknown format")
    }
}
