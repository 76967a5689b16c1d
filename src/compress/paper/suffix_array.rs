//! The suffix array by SA-IS, and its LCP array.

use super::induce::{Classified, EMPTY, Letter};
use crate::compress::cut::first_level::common_prefix;

/// The longest text whose positions fit 32 bits, with one value left to mean "empty".
pub(crate) const MAX_SORTED_LENGTH: u64 = EMPTY as u64 - 1;

/// The starts of the text's suffixes in lexicographic order, without the sentinel's.
pub(crate) fn suffix_array(text: &[u8]) -> Vec<u32> {
    let mut sa = vec![0; text.len()];
    sort(text, 256, &mut sa);
    sa
}

fn sort<T: Letter>(text: &[T], alphabet: usize, sa: &mut [u32]) {
    // Step 1: sort the LMS suffixes, by sorting the suffixes of the reduced string.
    let classified = Classified::new(text, alphabet);
    let count = classified.sort_lms_substrings(sa);
    let (order, spare) = sa.split_at_mut(count);
    let names = classified.name(order, spare, |_| {});
    if names < count {
        let reduced = &mut spare[..count];
        sort(reduced, names, order);
        reduced.iter_mut().zip(classified.lms_positions()).for_each(|(slot, i)| *slot = i as u32);
        order.iter_mut().for_each(|slot| *slot = reduced[*slot as usize]);
    }
    // Step 2: move them to the tails of their buckets, in the same order.
    spare.fill(EMPTY);
    let mut tails = classified.bucket_tails();
    for i in (0..count).rev() {
        let suffix = std::mem::replace(&mut sa[i], EMPTY);
        classified.insert_at_tail(sa, &mut tails, suffix as usize);
    }
    drop(tails);
    classified.induce(sa);
}

/// For each position, the prefix that its suffix shares with the one before it in `sa`. The LCP
/// array is this in the order of `sa` (Kärkkäinen, Manzini and Puglisi, 2009).
pub(crate) fn permuted_lcp(text: &[u8], sa: &[u32]) -> Vec<u32> {
    let mut values = vec![EMPTY; sa.len()];
    sa.windows(2).for_each(|pair| values[pair[1] as usize] = pair[0]);
    let mut shared = 0;
    for (position, value) in values.iter_mut().enumerate() {
        shared = match *value {
            EMPTY => 0,
            before => {
                shared
                    + common_prefix(&text[position + shared..], &text[before as usize + shared..])
            }
        };
        *value = shared as u32;
        shared = shared.saturating_sub(1);
    }
    values
}
