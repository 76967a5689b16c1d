//! Finds what a new path was called in the version before.

use super::diff::MAX_BYTES;
use super::line_diff::{count_lines, hunks};
use crate::Result;
use crate::store::partition::file_name;
use crate::store::{Entry, Selector, Snapshot, Version};

/// The most removed documents compared, likeliest first. More find more renames, at a diff each.
const MOST_CANDIDATES: usize = 100;

impl Snapshot {
    /// If version `number` renamed a document to `path`, the previous version and the old path. As
    /// in git, a rename must keep at least half of the lines.
    pub(super) fn renamed_from(
        &self,
        number: u64,
        path: &str,
        check: &dyn Fn() -> Result<()>,
    ) -> Result<Option<(u64, String)>> {
        let version = |steps| {
            self.find_version_without_message(&Selector::Before(
                Box::new(Selector::Number(number)),
                steps,
            ))
        };
        let Some((before, after)): Option<(Version, Version)> = version(1)?.zip(version(0)?) else {
            return Ok(None);
        };
        let (new, mut removed) = (self.entry_numbered(number, path)?, Vec::new());
        for difference in self.differences(&before, &after, "") {
            let difference = difference?;
            removed.extend(difference.from.filter(|_| difference.to.is_none()));
        }
        let length = new.content.length;
        removed.retain(|old| {
            old.content.length.max(length) <= MAX_BYTES.min(4 * old.content.length.min(length))
        });
        removed.sort_by_key(|old| {
            (
                old.content != new.content,
                file_name(&old.path) != file_name(path),
                old.content.length.abs_diff(length),
            )
        });
        let text_of = |entry: &Entry| self.open(entry)?.to_vec(0..entry.content.length);
        let (mut text, mut best) = (None, None::<(u64, Entry)>);
        for old in removed.into_iter().take(MOST_CANDIDATES) {
            if old.content == new.content {
                return Ok(Some((before.number, old.path)));
            }
            check()?;
            let text = match &mut text {
                Some(text) => text,
                none => none.insert(text_of(&new)?),
            };
            let (earlier, lines) = (text_of(&old)?, count_lines(text));
            let added: u32 =
                hunks(&earlier, text).iter().map(|hunk| hunk.new.end - hunk.new.start).sum();
            let percent =
                100 * u64::from(lines - added) / u64::from(lines.max(count_lines(&earlier)).max(1));
            if percent > best.as_ref().map_or(49, |best| best.0) {
                best = Some((percent, old));
            }
        }
        Ok(best.map(|(_, old)| (before.number, old.path)))
    }
}
