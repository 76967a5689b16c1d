//! What a compaction does, and says, when its new archives turn out larger than the old ones.

use crate::store::layout::manifest::{ArchiveRef, text_bytes};

/// New archives may be larger by this part of the old ones, and still replace them, being fewer.
const TOLERANCE_DIVISOR: u64 = 50;
/// The same where a third of the old text is not laid out by path, and so is slow to read.
const LAYOUT_TOLERANCE_DIVISOR: u64 = 2;
/// They may be larger by this many bytes in any case.
const TOLERATED_BYTES: u64 = 16 << 10;

/// Why archives must be rewritten, whatever that does to their size.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::store) enum Need {
    Erasing,
    Upgrading,
}

/// The archives that a compaction replaces, beside those that it puts there.
pub(in crate::store) struct Exchange<'a> {
    pub old: Vec<&'a ArchiveRef>,
    pub new_bytes: u64,
    pub need: Option<Need>,
    pub is_best: bool,
}

impl Exchange<'_> {
    fn old_bytes(&self) -> u64 {
        self.old.iter().map(|archive| archive.stored_bytes).fold(0, u64::saturating_add)
    }

    fn grows_by_over(&self, divisor: u64) -> bool {
        let tolerance = (self.old_bytes() / divisor).max(TOLERATED_BYTES);
        self.new_bytes.saturating_sub(self.old_bytes()) > tolerance
    }

    fn remedy(&self) -> &'static str {
        match !self.is_best && self.old.iter().any(|archive| archive.is_best) {
            true => "compact with --best again to keep what that saved",
            false => "more --memory, or fewer parts, lets more of the text share a grammar",
        }
    }

    /// The reason to keep the old archives, if there is one.
    pub fn reason_to_keep(&self) -> Option<String> {
        let old = || self.old.iter().copied();
        let apart = text_bytes(old().filter(|archive| !archive.is_by_path));
        let lays_out = apart >= text_bytes(old()) / 3;
        let divisor = if lays_out { LAYOUT_TOLERANCE_DIVISOR } else { TOLERANCE_DIVISOR };
        (self.need.is_none() && self.grows_by_over(divisor)).then(|| {
            let (before, after, remedy) = (self.old_bytes(), self.new_bytes, self.remedy());
            format!("archives of {before} bytes are kept, since they would take {after} if rewritten; {remedy}")
        })
    }

    /// What to say if the collection should grow by it.
    pub fn reason_for_growth(&self) -> String {
        let reason = match self.need {
            _ if self.new_bytes <= self.old_bytes() => "its index was written anew",
            Some(Need::Erasing) => {
                "what was removed could be erased only by rewriting its archives"
            }
            Some(Need::Upgrading) => {
                "its archives are now in the newest format, which is faster to read"
            }
            None => "its archives were joined and laid out by path, which is faster to read",
        };
        match self.grows_by_over(TOLERANCE_DIVISOR) {
            true => format!("{reason}; {}", self.remedy()),
            false => reason.to_owned(),
        }
    }
}
