//! Writes what happened to one path, in the form that `patch -p1` and `git apply` take.

use std::io::{self, Write};
use std::ops::Range;

use sha2::{Digest, Sha256};

use super::line_diff::hunks;
use crate::store::Content;

const CONTEXT_LINES: u32 = 3;

/// The types of file, as git writes them above the permission bits.
const FILE: u32 = 0o100_000;
const LINK: u32 = 0o120_000;

/// The one permission bit that git knows.
const EXECUTABLE: u32 = 0o100;

/// What a path is in one version.
#[derive(Clone, Copy)]
pub(super) struct Side {
    content: Content,
    mode: u32,
}

impl Side {
    pub fn of_document(content: Content, mode: u32) -> Self {
        Self { content, mode: FILE | mode }
    }

    /// As in git, a link's text is its target.
    pub fn of_link(target: &[u8]) -> Self {
        let content =
            Content { sha256: Sha256::digest(target).into(), length: target.len() as u64 };
        Self { content, mode: LINK }
    }
}

/// A name as `diff` writes it: in C quotes, if it has anything that `patch` could misread.
fn quoted(side: char, path: &str) -> String {
    let is_plain = |c: char| !c.is_control() && !matches!(c, ' ' | '"' | '\\');
    if path.chars().all(is_plain) {
        return format!("{side}/{path}");
    }
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => c.to_string().bytes().map(|byte| format!("\\{byte:03o}")).collect(),
        _ => c.to_string(),
    };
    format!("\"{side}/{}\"", path.chars().map(escape).collect::<String>())
}

/// `texts` are those of the two sides, unless they are too large to compare.
pub(super) fn write_patch(
    path: &str,
    [from, to]: [Option<Side>; 2],
    texts: Option<[&[u8]; 2]>,
    out: &mut impl Write,
) -> io::Result<()> {
    // `git apply` rejects a mode change that git cannot see, but skips a header without `--git`.
    let is_nothing_to_git = from.zip(to).is_some_and(|(from, to)| {
        from.content == to.content
            && from.mode != to.mode
            && (from.mode ^ to.mode) & EXECUTABLE == 0
    });
    let flag = if is_nothing_to_git { "" } else { " --git" };
    // Git's extended header is the only way to say that an empty file comes or goes.
    writeln!(out, "diff{flag} {} {}", quoted('a', path), quoted('b', path))?;
    let is_text = texts.is_some_and(|texts| texts.iter().all(|text| !text.contains(&0)));
    let id = |side: Option<Side>| {
        side.map_or(0, |side| {
            side.content.sha256[..4].iter().fold(0, |id, &byte| id << 8 | u32::from(byte))
        })
    };
    let index = format!("index {:08x}..{:08x}", id(from), id(to));
    match (from, to) {
        // With no hunk to follow, `patch` would create the file empty.
        (None, Some(to)) if is_text => writeln!(out, "new file mode {:o}", to.mode)?,
        (Some(from), None) if from.content.length == 0 => {
            writeln!(out, "deleted file mode {:o}\nindex e69de29..0000000", from.mode)?
        }
        (Some(from), None) => writeln!(out, "deleted file mode {:o}", from.mode)?,
        (Some(from), Some(to)) if from.mode != to.mode => {
            writeln!(out, "old mode {:o}\nnew mode {:o}", from.mode, to.mode)?;
            if from.content == to.content {
                return Ok(());
            }
        }
        (Some(Side { mode: LINK, .. }), Some(_)) => writeln!(out, "{index} {LINK:o}")?,
        _ => {}
    }
    let name =
        |letter, side: Option<Side>| side.map_or("/dev/null".to_owned(), |_| quoted(letter, path));
    let (a, b) = (name('a', from), name('b', to));
    match texts {
        // Without an extended header, `git apply` takes the next document's hunks for this one's.
        None => writeln!(out, "{index}\nFiles {a} and {b} differ\nThey are too large to compare."),
        Some(_) if !is_text => writeln!(out, "{index}\nBinary files {a} and {b} differ"),
        Some([old, new]) if old == new => Ok(()),
        Some([old, new]) => {
            writeln!(out, "--- {a}\n+++ {b}").and_then(|()| write_hunks(old, new, out))
        }
    }
}

fn write_hunks(old: &[u8], new: &[u8], out: &mut impl Write) -> io::Result<()> {
    let changes = hunks(old, new);
    let [old, new] =
        [old, new].map(|text| text.split_inclusive(|&byte| byte == b'\n').collect::<Vec<_>>());
    // Changes whose contexts touch share one header.
    for group in changes.chunk_by(|a, b| b.old.start - a.old.end <= 2 * CONTEXT_LINES) {
        let (first, last) = (&group[0], &group[group.len() - 1]);
        let before = first.old.start.min(CONTEXT_LINES);
        let after = (old.len() as u32 - last.old.end).min(CONTEXT_LINES);
        let span = |start: u32, end: u32| {
            let count = end + after - (start - before);
            format!("{},{count}", start - before + u32::from(count > 0))
        };
        let (from, to) = (span(first.old.start, last.old.end), span(first.new.start, last.new.end));
        writeln!(out, "@@ -{from} +{to} @@")?;
        let mut unchanged_from = first.old.start - before;
        for change in group {
            write_lines(b' ', &old, unchanged_from..change.old.start, out)?;
            write_lines(b'-', &old, change.old.clone(), out)?;
            write_lines(b'+', &new, change.new.clone(), out)?;
            unchanged_from = change.old.end;
        }
        write_lines(b' ', &old, unchanged_from..unchanged_from + after, out)?;
    }
    Ok(())
}

fn write_lines(
    mark: u8,
    text: &[&[u8]],
    lines: Range<u32>,
    out: &mut impl Write,
) -> io::Result<()> {
    for line in &text[lines.start as usize..lines.end as usize] {
        out.write_all(&[mark])?;
        out.write_all(line)?;
        if !line.ends_with(b"\n") {
            out.write_all(b"\n\\ No newline at end of file\n")?;
        }
    }
    Ok(())
}
