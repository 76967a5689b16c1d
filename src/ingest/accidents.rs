//! Notices a new `latest` that is probably an accident. It is stored all the same, with a note.

use super::batch::Batch;
use super::names::is_unfinished;
use super::pending::{Pending, Shape, TreeEntry};
use crate::Result;
use crate::store::Selector;

const UNDO: &str = "gcis rm --version takes a version back";

/// Whether a link's target is outside its version, as far as the two paths tell.
fn leads_out(path: &str, target: &[u8]) -> bool {
    let step = |depth: usize, part: &[u8]| match part {
        b".." => depth.checked_sub(1),
        b"" | b"." => Some(depth),
        _ => Some(depth + 1),
    };
    target.starts_with(b"/")
        || target.split(|&byte| byte == b'/').try_fold(path.matches('/').count(), step).is_none()
}

/// `had_bytes` says whether the version before had any at a path, or with `None` at all.
pub(super) fn look_at(
    batch: &mut Batch<'_>,
    version: &Pending,
    had_bytes: impl Fn(&Batch<'_>, Option<&str>) -> Result<bool>,
) -> Result<()> {
    let label = version.label();
    let name = if label.is_empty() { "the new version".to_owned() } else { format!("{label:?}") };
    if is_unfinished(&label) {
        batch.note(&format!("{name} is named like an unfinished download, and becomes a version; --labels leaves it out, and {UNDO}"));
    }
    let outward = version
        .files
        .iter()
        .filter(|(path, held)| matches!(held, TreeEntry::Link(target) if leads_out(path, target)));
    let (example, links, documents) =
        (outward.clone().next(), outward.count(), version.contents().count());
    if let Some((path, _)) = example.filter(|_| links >= documents) {
        batch.note_once("links", || {
            format!("{name} is mostly symbolic links that lead outside it, such as {path:?}, and their files are not stored; copy it with cp -rL first")
        });
        return Ok(());
    }
    if version.contents().all(|content| content.length == 0)
        && (version.shape != Shape::Package || documents > 0)
    {
        let path = version.files.keys().next().filter(|_| version.shape == Shape::File);
        if version.files.len() == documents && had_bytes(batch, path.map(String::as_str))? {
            let what = path.map_or(String::new(), |path| format!("{path:?} in "));
            batch.note(&format!("{what}{name} is empty, unlike in the one before, as if a command had failed; {UNDO}"));
        }
    }
    Ok(())
}

pub(super) fn note_if_backdated(batch: &mut Batch<'_>, time: u64) -> Result<()> {
    let latest = batch.base().find_version_without_message(&Selector::Latest)?;
    if let Some(latest) = latest.filter(|latest| time < latest.time) {
        batch.note(&format!(
            "the new version is dated before version {} of {}, but comes after it, so latest and every later date now name the older data",
            latest.number,
            Selector::AsOf(latest.time)
        ));
    }
    Ok(())
}
