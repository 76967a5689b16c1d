//! The differences between two versions, as a patch for `patch -p1` or `git apply`.

use std::io::{self, Write};
use std::ops::Range;
use std::time::{Duration, Instant};

use similar::{Algorithm, DiffTag, capture_diff_slices_deadline, group_diff_ops};

use super::listing::{Paths, walk};
use super::{Entry, Snapshot, Version};
use crate::{Error, Result};

const CONTEXT_LINES: usize = 3;

/// Both sides are held in memory, with a few words for each line.
const MAX_BYTES: u64 = 128 << 20;
const MAX_LINES: u64 = 4 << 20;

/// After this the search for a short diff stops. The diff is then longer, but still right.
const SEARCH_TIME: Duration = Duration::from_secs(5);

/// A path whose document is not the same in two versions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The path.
    pub path: String,
    /// Its document in the first version, if any.
    pub from: Option<Entry>,
    /// Its document in the second, if any.
    pub to: Option<Entry>,
}

impl Snapshot {
    /// The paths that differ between two versions, in order. `under` is a document or a folder
    /// to keep to, or empty for all.
    pub fn differences<'a>(
        &'a self,
        from: &Version,
        to: &Version,
        under: &str,
    ) -> impl Iterator<Item = Result<Difference>> + use<'a> {
        self.differences_from(from, to, under, "")
    }

    /// From the first path that is not below `first`.
    pub(crate) fn differences_from<'a>(
        &'a self,
        from: &Version,
        to: &Version,
        under: &str,
        first: &str,
    ) -> impl Iterator<Item = Result<Difference>> + use<'a> {
        let (under, from, to) = (under.trim_end_matches('/').to_owned(), from.number, to.number);
        walk(Paths::new(self, &under, first), move |paths, found| {
            if !under.is_empty()
                && !matches!(found.path.as_bytes().get(under.len()), None | Some(b'/'))
            {
                return Ok(None);
            }
            let (from, to) = (paths.entry_at(&found, from)?, paths.entry_at(&found, to)?);
            let content = |entry: &Option<Entry>| entry.as_ref().map(|entry| entry.content);
            Ok((content(&from) != content(&to)).then_some(Difference {
                path: found.path,
                from,
                to,
            }))
        })
    }

    /// Refuses a path that is in neither version, lest a misspelling pass for "no difference".
    #[cfg(feature = "cli")]
    pub(crate) fn check_comparable(&self, from: &Version, to: &Version, under: &str) -> Result<()> {
        let under = under.trim_end_matches('/');
        for version in [from.number, to.number] {
            let is_folder =
                || self.entries_from(version, &format!("{under}/"), "").next().is_some();
            if under.is_empty() || self.find_entry(version, under)?.is_some() || is_folder() {
                return Ok(());
            }
        }
        Err(Error::NoSuchPath { path: under.to_owned(), version: Some(to.number) })
    }

    /// Writes one difference as a unified diff. Documents with a NUL byte, or over 128 MiB or
    /// 4 million lines, only get a line saying that they differ.
    pub fn write_diff(&self, difference: &Difference, mut out: impl Write) -> Result<()> {
        let (old, new) = (self.comparable(&difference.from)?, self.comparable(&difference.to)?);
        write_patch(difference, old.zip(new), &mut out).map_err(Error::Output)
    }

    /// Writes many differences in order, comparing on all cores. Says whether there were any.
    #[cfg(feature = "cli")]
    pub(crate) fn write_diffs(
        &self,
        differences: impl Iterator<Item = Result<Difference>> + Send,
        mut out: impl Write,
    ) -> Result<bool> {
        /// A larger pair is compared alone and straight into the output, which bounds the memory.
        const IN_PARALLEL: u64 = 8 << 20;
        let compare = |difference: Result<Difference>| {
            let (difference, mut patch) = (difference?, Vec::new());
            let sides = difference.from.iter().chain(&difference.to);
            if sides.map(|entry| entry.content.length).sum::<u64>() > IN_PARALLEL {
                return Ok((difference, None));
            }
            self.write_diff(&difference, &mut patch)?;
            Ok((difference, Some(patch)))
        };
        let mut differs = false;
        let write = |(difference, patch): (Difference, Option<Vec<u8>>)| {
            differs = true;
            match patch {
                Some(patch) => out.write_all(&patch).map_err(Error::Output),
                None => self.write_diff(&difference, &mut out),
            }
        };
        crate::parallel::map_in_order(differences, || compare, write).map(|()| differs)
    }

    /// None if it is too large.
    fn comparable(&self, entry: &Option<Entry>) -> Result<Option<Vec<u8>>> {
        let mut text = Vec::new();
        if let Some(entry) = entry {
            let document = self.open(entry)?;
            if document.len() > MAX_BYTES || document.line_count()? > MAX_LINES {
                return Ok(None);
            }
            document.write_to(&mut text)?;
        }
        Ok(Some(text))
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

fn write_patch(
    difference: &Difference,
    texts: Option<(Vec<u8>, Vec<u8>)>,
    out: &mut impl Write,
) -> io::Result<()> {
    let Difference { path, from, to } = difference;
    // Git's extended header is the only way to say that an empty file comes or goes.
    writeln!(out, "diff --git {} {}", quoted('a', path), quoted('b', path))?;
    let is_text = texts.as_ref().is_some_and(|(old, new)| !old.contains(&0) && !new.contains(&0));
    match (from, to) {
        // With no hunk to follow, `patch` would create the file empty.
        (None, _) if is_text => writeln!(out, "new file mode 100644")?,
        (Some(from), None) if from.content.length == 0 => {
            writeln!(out, "deleted file mode 100644\nindex e69de29..0000000")?
        }
        (_, None) => writeln!(out, "deleted file mode 100644")?,
        _ => {}
    }
    let name = |side, entry: &Option<Entry>| {
        if entry.is_some() { quoted(side, path) } else { "/dev/null".to_owned() }
    };
    let (a, b) = (name('a', from), name('b', to));
    // Without an extended header, `git apply` takes the next document's hunks for this one's.
    let id = |entry: &Option<Entry>| {
        entry.as_ref().map_or(0, |entry| {
            entry.content.sha256[..4].iter().fold(0, |id, &byte| id << 8 | u32::from(byte))
        })
    };
    let index = format!("index {:08x}..{:08x}\n", id(from), id(to));
    match texts {
        None => writeln!(out, "{index}Files {a} and {b} differ\nThey are too large to compare."),
        Some(_) if !is_text => {
            writeln!(out, "{index}Binary files {a} and {b} differ")
        }
        Some((old, new)) if old == new => Ok(()),
        Some((old, new)) => {
            writeln!(out, "--- {a}\n+++ {b}").and_then(|()| write_hunks(&old, &new, out))
        }
    }
}

fn write_hunks(old: &[u8], new: &[u8], out: &mut impl Write) -> io::Result<()> {
    let [old, new] =
        [old, new].map(|text| text.split_inclusive(|&byte| byte == b'\n').collect::<Vec<_>>());
    let steps = capture_diff_slices_deadline(
        Algorithm::Myers,
        &old,
        &new,
        Some(Instant::now() + SEARCH_TIME),
    );
    let span = |lines: Range<usize>| {
        format!("{},{}", lines.start + usize::from(!lines.is_empty()), lines.len())
    };
    for hunk in group_diff_ops(steps, CONTEXT_LINES) {
        let steps: Vec<_> = hunk.iter().map(|step| step.as_tag_tuple()).collect();
        let Some((_, first_old, first_new)) = steps.first() else { continue };
        let (old_count, new_count) =
            steps.iter().fold((0, 0), |sum, (_, a, b)| (sum.0 + a.len(), sum.1 + b.len()));
        let (from, to) = (
            first_old.start..first_old.start + old_count,
            first_new.start..first_new.start + new_count,
        );
        writeln!(out, "@@ -{} +{} @@", span(from), span(to))?;
        for (tag, removed, added) in steps {
            let lines = match tag {
                DiffTag::Equal => [(b' ', &old[removed]), (b' ', &[][..])],
                _ => [(b'-', &old[removed]), (b'+', &new[added])],
            };
            for (mark, line) in lines
                .into_iter()
                .flat_map(|(mark, lines)| lines.iter().map(move |line| (mark, line)))
            {
                out.write_all(&[mark])?;
                out.write_all(line)?;
                if !line.ends_with(b"\n") {
                    out.write_all(b"\n\\ No newline at end of file\n")?;
                }
            }
        }
    }
    Ok(())
}
