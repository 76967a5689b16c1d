//! Checks and sums around a diff.

use crate::parallel::map_in_order;
use crate::store::history::diff::{Alteration, MAX_PARALLEL_BYTES, is_under};
use crate::store::layout::index::Attribute;
use crate::store::{Difference, LineCounts, Snapshot, Version};
use crate::{Error, Result};

impl Snapshot {
    /// Refuses a path that is in neither version, lest a misspelling pass for "no difference".
    pub(crate) fn check_comparable(&self, from: &Version, to: &Version, under: &str) -> Result<()> {
        let under = under.trim_end_matches('/');
        for version in [from.number, to.number] {
            let is_folder =
                || self.entries_from(version, &format!("{under}/"), "").next().is_some();
            let has_links = || {
                Ok::<_, Error>(
                    self.links_under(version, under)?
                        .iter()
                        .any(|link| is_under(&link.path, under)),
                )
            };
            if under.is_empty()
                || self.find_entry(version, under)?.is_some()
                || is_folder()
                || has_links()?
            {
                return Ok(());
            }
        }
        Err(self.no_such_path(under, Some(to.number)))
    }

    /// Every path that [`write_patch`](Self::write_patch) would name, with its counts. A link is
    /// one line.
    pub(crate) fn statistics(
        &self,
        from: &Version,
        to: &Version,
        under: &str,
    ) -> Result<Vec<(Difference, Option<LineCounts>)>> {
        let alone = std::sync::Mutex::new(());
        let count = |alteration: Result<Alteration>| {
            let (difference, attributes) = alteration?;
            let sides = difference.from.iter().chain(&difference.to);
            let is_large =
                sides.map(|entry| entry.content.length).sum::<u64>() > MAX_PARALLEL_BYTES;
            let _turn = is_large.then(|| alone.lock());
            let [removed, added]: [u64; 2] =
                attributes.map(|side| matches!(side, Attribute::Link(_)).into());
            let counts = match difference.from == difference.to {
                true => Some(LineCounts::default()),
                false => self.line_counts(&difference)?,
            };
            let with_links = |lines: LineCounts| LineCounts {
                added: lines.added + added,
                removed: lines.removed + removed,
            };
            Ok::<_, Error>((difference, counts.map(with_links)))
        };
        let mut counted = Vec::new();
        let keep = |one| {
            counted.push(one);
            Ok(())
        };
        map_in_order(self.alterations(from, to, under, "")?, || count, keep).map(|()| counted)
    }
}
