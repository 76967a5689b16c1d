//! Classifies and validates the file names in a source, and builds its errors.

use std::path::Path;

use crate::store::names::{check_path, refuse};
use crate::{Error, Result};

const COMPRESSED: [&str; 7] = [".gz", ".bgz", ".bz2", ".xz", ".zst", ".zstd", ".gzip"];
const ZIPS: [&str; 2] = [".zip", ".whl"];
const TARS: [&str; 6] = [".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".tzst"];

/// Suffixes of unsupported compressions, which may follow `.tar`.
const OTHER_COMPRESSED: [&str; 7] = [".lz", ".lz4", ".lzma", ".lzo", ".z", ".br", ".7z"];

/// Suffixes of the checksums and signatures that are published beside releases.
const CHECKSUM_SUFFIXES: [&str; 12] = [
    ".asc",
    ".md5",
    ".md5sum",
    ".sha1",
    ".sha256",
    ".sha256sum",
    ".sha512",
    ".sig",
    ".sign",
    ".sum",
    "sums",
    "sums.txt",
];
const SYSTEM_FILES: [&str; 6] =
    [".DS_Store", "__MACOSX", "Thumbs.db", "desktop.ini", "lost+found", ".Trashes"];

fn without<'a>(name: &'a str, suffixes: &[&str]) -> Option<&'a str> {
    suffixes.iter().find_map(|suffix| {
        let (stem, end) = name.split_at_checked(name.len().checked_sub(suffix.len())?)?;
        (end.eq_ignore_ascii_case(suffix) && !stem.is_empty() && !stem.ends_with('/'))
            .then_some(stem)
    })
}

pub(super) fn without_compression(name: &str) -> Option<&str> {
    without(name, &COMPRESSED)
}

pub(super) fn without_zip(name: &str) -> Option<&str> {
    without(name, &ZIPS)
}

pub(super) fn without_tar(name: &str) -> Option<&str> {
    without(without_compression(name).or(without(name, &OTHER_COMPRESSED)).unwrap_or(name), &TARS)
}

/// Whether the name says that it is a tar, so that a failure to decompress it is an error.
pub(super) fn is_named_like_tar(name: &str) -> bool {
    without_tar(name).is_some() || name.contains(".tar.")
}

/// Whether the operating system made this file, as with `.DS_Store`.
pub(super) fn is_system_file(name: &str) -> bool {
    SYSTEM_FILES.contains(&name) || name.starts_with("._")
}

/// Whether this name is typical of a site's root, beside the folders of its releases.
pub(super) fn is_top_of_site(name: &str) -> bool {
    ["index.html", "404.html", "_static", ".nojekyll", "CNAME"].contains(&name)
}

/// Whether this is the temporary name of a browser's, downloader's or rsync's partial file.
pub(super) fn is_unfinished(name: &str) -> bool {
    const SUFFIXES: [&str; 12] = [
        ".part",
        ".partial",
        ".filepart",
        ".crdownload",
        ".download",
        ".opdownload",
        ".tmp",
        ".temp",
        ".aria2",
        ".!qb",
        ".!ut",
        ".gstmp",
    ];
    let is_random = |ending: &str, length| {
        ending.len() == length && ending.bytes().all(|byte| byte.is_ascii_alphanumeric())
    };
    let (stem, ending) = name.rsplit_once('.').unwrap_or_default();
    without(name, &SUFFIXES).is_some()
        || stem.len() > 1 && stem.starts_with('.') && is_random(ending, 6)
}

/// Whether a file of this name may be a zip behind a script or a program.
pub(super) fn may_be_prefixed_zip(name: &str) -> bool {
    without(name, &[".jar", ".war", ".pyz", ".pex"]).or(without_zip(name)).is_some()
}

pub(super) fn without_final_slash(path: &str) -> &str {
    path.strip_suffix('/').unwrap_or(path)
}

pub(super) fn is_auxiliary_file(name: &str) -> bool {
    is_system_file(name) || without(name, &CHECKSUM_SUFFIXES).is_some()
}

/// The name without its digits, which is the same for every file of a dated series.
pub(super) fn without_digits(name: &str) -> String {
    name.replace(|c: char| c.is_ascii_digit(), "")
}

/// A name without `./`, doubled slashes or a leading one, as tar extracts it.
pub(super) fn normalize(name: &[u8]) -> Vec<u8> {
    let parts = name.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b"."));
    parts.collect::<Vec<_>>().join(&b'/')
}

pub(super) fn utf8(name: &[u8]) -> Result<&str> {
    str::from_utf8(name)
        .map_err(|_| refuse("path", &name.escape_ascii().to_string(), "it is not UTF-8; rename it"))
}

pub(super) fn checked_path(name: &[u8]) -> Result<&str> {
    utf8(name).and_then(|path| check_path(path).map(|()| path))
}

pub(super) fn bad(reason: impl Into<String>) -> Error {
    Error::BadSource { reason: reason.into() }
}

pub(super) fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Error {
    move |source| Error::Storage { action: "read", path: path.to_owned(), source }
}
