//! Finds where two texts agree again after an edit.

use crate::compress::cut::first_level::common_prefix;

/// The bytes hashed at each position, and so the shortest match that can be found.
const SEED_BYTES: usize = 12;

/// How far to look in both texts, and how many source bytes share a table entry.
#[derive(Clone, Copy)]
pub(super) struct SearchWindow {
    pub bytes: usize,
    stride: usize,
}

impl SearchWindow {
    pub const CLOSE: Self = Self { bytes: 96, stride: 2 };

    /// Most edits are small, so each search is tried only after the one before has failed.
    pub const WIDER: [Self; 3] = [
        Self { bytes: 1 << 10, stride: 4 },
        Self { bytes: 16 << 10, stride: 16 },
        Self { bytes: 256 << 10, stride: 32 },
    ];

    /// Bytes to search behind the trail, in case a chance match has moved it too far.
    pub fn behind(self) -> usize {
        self.bytes / 4
    }
}

#[inline]
fn hash(seed: &[u8; SEED_BYTES], bits: u32) -> usize {
    let word = |bytes: Option<&[u8; 8]>| bytes.map_or(0, |&bytes| u64::from_le_bytes(bytes));
    let mixed = word(seed.first_chunk()).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(31)
        ^ word(seed.last_chunk());
    (mixed.wrapping_mul(0xBF58_476D_1CE4_E5B9) >> (64 - bits)) as usize
}

/// A match: its offsets in the text and in the source, and its length within the slices searched.
#[derive(Clone, Copy)]
pub(super) struct Agreement {
    pub text: usize,
    pub source: usize,
    pub length: usize,
}

#[derive(Default)]
pub(super) struct Resync {
    /// Offsets in the source, by the hash of the bytes there.
    table: Vec<u32>,
}

impl Resync {
    /// The first place in `text` that has `least` bytes in common with `source`. Of several in the
    /// source, the first from `trail` on is preferred.
    pub fn find(
        &mut self,
        text: &[u8],
        (source, trail): (&[u8], usize),
        reach: SearchWindow,
        least: usize,
    ) -> Option<Agreement> {
        let seeds = source.len().checked_sub(SEED_BYTES - 1)?;
        let bits = (2 * seeds / reach.stride + 1).next_power_of_two().ilog2().max(4);
        self.table.clear();
        self.table.resize(1 << bits, trail.min(seeds) as u32);
        let behind = (0..trail.min(seeds)).step_by(reach.stride);
        for offset in behind.chain((trail..seeds).step_by(reach.stride).rev()) {
            self.table[hash(source[offset..].first_chunk()?, bits)] = offset as u32;
        }
        // An agreement that is too short would be found again from each of its seeds.
        let mut rejected = (0, 0);
        for at in 0..text.len().checked_sub(SEED_BYTES - 1)?.min(reach.bytes) {
            let seed = text[at..].first_chunk()?;
            let offset = self.table[hash(seed, bits)] as usize;
            if source[offset..].first_chunk() != Some(seed)
                || at < rejected.1 && offset.wrapping_sub(at) == rejected.0
            {
                continue;
            }
            let before = common_suffix(&text[..at], &source[..offset]);
            let length = before + common_prefix(&text[at..], &source[offset..]);
            if length >= least {
                return Some(Agreement { text: at - before, source: offset - before, length });
            }
            rejected = (offset.wrapping_sub(at), at - before + length);
        }
        None
    }
}

/// The number of trailing bytes that two slices share.
#[inline]
pub(super) fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    a.iter().rev().zip(b.iter().rev()).take_while(|(x, y)| x == y).count()
}
