//! Which lines differ between two texts, chosen as git chooses them.

use std::ops::Range;

use gix_imara_diff::{Algorithm, Diff, InternedInput};
use memchr::{memchr, memchr_iter, memrchr};

/// Bytes of the common prefix and suffix that are still diffed, so that a hunk among repeated lines
/// can slide to where git puts it. A wider margin is slower.
const MARGIN_BYTES: usize = 4096;

/// Lines of the old text, from 0, and those of the new text that take their place.
pub(super) struct Hunk {
    pub old: Range<u32>,
    pub new: Range<u32>,
}

/// A last line without a newline counts too.
pub(super) fn count_lines(text: &[u8]) -> u32 {
    (memchr_iter(b'\n', text).count() + usize::from(text.last().is_some_and(|&b| b != b'\n')))
        as u32
}

/// The total length of the leading blocks that are equal in both.
fn equal_blocks_length<'a>(
    old: impl Iterator<Item = &'a [u8]>,
    new: impl Iterator<Item = &'a [u8]>,
) -> usize {
    old.zip(new).take_while(|(old, new)| old == new).map(|(block, _)| block.len()).sum()
}

pub(super) fn hunks(old: &[u8], new: &[u8]) -> Vec<Hunk> {
    const BLOCK: usize = 512;
    let same =
        equal_blocks_length(old.chunks(BLOCK), new.chunks(BLOCK)).saturating_sub(MARGIN_BYTES);
    let head = memrchr(b'\n', &old[..same]).map_or(0, |newline| newline + 1);
    let skipped = count_lines(&old[..head]);
    let (old, new) = (&old[head..], &new[head..]);
    let same =
        equal_blocks_length(old.rchunks(BLOCK), new.rchunks(BLOCK)).saturating_sub(MARGIN_BYTES);
    let tail = memchr(b'\n', &old[old.len() - same..]).map_or(0, |newline| same - newline - 1);

    let input = InternedInput::new(&old[..old.len() - tail], &new[..new.len() - tail]);
    let mut diff = Diff::compute(Algorithm::Myers, &input);
    diff.postprocess_lines(&input);
    let shifted = |lines: Range<u32>| lines.start + skipped..lines.end + skipped;
    diff.hunks().map(|hunk| Hunk { old: shifted(hunk.before), new: shifted(hunk.after) }).collect()
}
