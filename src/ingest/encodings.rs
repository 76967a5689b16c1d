//! Looks up encodings by their WHATWG labels, and by the names that git, iconv and Windows use.

use encoding_rs::Encoding;

use super::names::bad;
use crate::Result;

const OTHER_NAMES: [(&str, &str); 17] = [
    ("cp932", "shift_jis"),
    ("sjis", "shift_jis"),
    ("shiftjis", "shift_jis"),
    ("eucjp", "euc-jp"),
    ("eucjpms", "euc-jp"),
    ("iso2022jp", "iso-2022-jp"),
    ("cp936", "gbk"),
    ("euccn", "gbk"),
    ("cp949", "euc-kr"),
    ("euckr", "euc-kr"),
    ("uhc", "euc-kr"),
    ("cp950", "big5"),
    ("cp874", "windows-874"),
    ("koi8r", "koi8-r"),
    ("koi8u", "koi8-u"),
    ("latin9", "iso-8859-15"),
    ("macroman", "macintosh"),
];

/// Finds only ASCII-compatible encodings, as file names and commit headers require.
pub(super) fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let plain = name.to_ascii_lowercase().replace(['-', '_', ' '], "");
    let other = OTHER_NAMES.iter().find(|(other, _)| *other == plain).map(|(_, label)| *label);
    let labels = [other.unwrap_or(name), &plain, &plain.replace("windows", "cp")];
    let found =
        labels.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
    found.filter(|encoding| encoding.output_encoding() == *encoding)
}

/// The encoding of the names in a zip.
pub(super) enum NameEncoding {
    /// The zip format's default.
    Cp437,
    Other(&'static Encoding),
}

impl NameEncoding {
    pub fn named(name: &str) -> Result<Self> {
        if ["cp437", "ibm437"].iter().any(|known| known.eq_ignore_ascii_case(name)) {
            return Ok(Self::Cp437);
        }
        let unknown = || {
            bad(format!(
                "{name:?} is no encoding that gcis knows for names; try shift_jis, gbk, big5, euc-kr, cp866, cp437 or windows-1252"
            ))
        };
        encoding_named(name).map(Self::Other).ok_or_else(unknown)
    }
}
