//! Huffman codes that are short enough to decode with one table look-up.

use std::collections::BinaryHeap;

/// The longest code. Each further bit would double the decoder's table.
pub(crate) const MAX_CODE_BITS: u32 = 11;

/// Lengths of Huffman codes, and 0 for a count of 0. All begin as long as can be, and the one that
/// saves most for the room it takes is shortened, until no room is left.
pub(crate) fn code_lengths(counts: &[u64]) -> Vec<u32> {
    let mut lengths = Vec::from_iter(counts.iter().map(|&n| MAX_CODE_BITS * u32::from(n > 0)));
    let used = counts.iter().enumerate().filter(|(_, count)| **count > 0);
    let mut gains = BinaryHeap::from_iter(used.map(|(class, count)| (count << 16, class)));
    let mut room = (1 << MAX_CODE_BITS) - gains.len();
    while let Some((gain, class)) = gains.pop() {
        let needed = 1 << (MAX_CODE_BITS - lengths[class]);
        if lengths[class] > 1 && needed <= room {
            (room, lengths[class]) = (room - needed, lengths[class] - 1);
            gains.push((gain / 2, class));
        }
    }
    lengths
}

/// The canonical codes of these lengths, first bit lowest. None if they do not all fit.
pub(crate) fn canonical_codes(lengths: &[u32]) -> Option<Vec<u32>> {
    let (mut codes, mut taken) = (vec![0; lengths.len()], 0u32);
    for length in 1..=MAX_CODE_BITS {
        for (code, _) in codes.iter_mut().zip(lengths).filter(|(_, own)| **own == length) {
            *code = taken.reverse_bits() >> (u32::BITS - MAX_CODE_BITS);
            taken += 1 << (MAX_CODE_BITS - length);
        }
    }
    (taken <= 1 << MAX_CODE_BITS).then_some(codes)
}
