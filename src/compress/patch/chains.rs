//! Keeps chains of references short.
//!
//! A version that refers to the one before costs only its edits, but lengthens the chain. Once that
//! is too long, the reference is replaced by what its source is made of, level after level, for as
//! long as a level does not more than double the list. As in a binary counter, old levels are then
//! rewritten ever more rarely, and an edit is listed again only a logarithmic number of times.

use super::history::{Fragment, History};
use super::lent::Address;
use crate::patchwork::MAX_DEPTH;

/// The deepest reference written. Deeper chains are smaller, but slower to read.
const DEPTH_LIMIT: u8 = 24;

/// A fragment of fewer bytes is stored again. That is hardly larger, and saves reads a frame.
const MIN_FRAGMENT: u64 = 64;

/// A copy of at least `LONG_COPY` bytes is stored again if its fragments average under
/// `MIN_MEAN_FRAGMENT` bytes. That costs space, but bounds the steps in a much edited document.
const LONG_COPY: u64 = 128 << 10;
const MIN_MEAN_FRAGMENT: u64 = 384;

const _: () = assert!(DEPTH_LIMIT <= MAX_DEPTH);

/// Adds `text`, which is known to stand at `address` too.
pub(super) fn add_copy(history: &mut History, address: Address, text: &[u8]) {
    let length = text.len() as u64;
    let depth = match history.depth_of(address..address + length) {
        None => return history.add_new_text(text),
        Some(depth @ ..=DEPTH_LIMIT) => return history.add_reference(address, length, depth),
        Some(depth) => depth,
    };
    let whole = Fragment { address: Some(address), length, depth, is_direct: false };
    let (fragments, mut rest) = (shorten(history, whole), text);
    if length >= LONG_COPY && length < MIN_MEAN_FRAGMENT * fragments.len() as u64 {
        return history.add_new_text(text);
    }
    for fragment in fragments {
        let (bytes, later) = rest.split_at(fragment.length as usize);
        match fragment.address {
            Some(address) => history.add_reference(address, fragment.length, fragment.depth),
            None => history.add_new_text(bytes),
        }
        rest = later;
    }
}

/// Splits `whole` into fragments within the depth limit. Those with no address become new text.
fn shorten(history: &mut History, whole: Fragment) -> Vec<Fragment> {
    let mut fragments = vec![whole];
    let count = |list: &[Fragment]| list.iter().filter(|part| part.address.is_some()).count();
    loop {
        let deepest = fragments.iter().filter_map(|part| part.address.map(|_| part.depth)).max();
        let Some(deepest @ 2..) = deepest else { return fragments };
        let opened = open_level(history, &fragments, deepest);
        if deepest <= DEPTH_LIMIT && count(&opened) > 2 * count(&fragments) + 2 {
            return fragments;
        }
        fragments = opened;
    }
}

/// Replaces each fragment of the given depth by what it is made of.
fn open_level(history: &mut History, fragments: &[Fragment], depth: u8) -> Vec<Fragment> {
    let mut opened: Vec<Fragment> = Vec::new();
    let mut push = |mut next: Fragment| {
        next.address.take_if(|_| next.length < MIN_FRAGMENT);
        match opened.last_mut() {
            Some(last) if last.address.is_none() && next.address.is_none() => {
                last.length += next.length
            }
            _ => opened.push(next),
        }
    };
    let mut parts = Vec::new();
    for &fragment in fragments {
        let Some(address) = fragment.address.filter(|_| fragment.depth == depth) else {
            push(fragment);
            continue;
        };
        parts.clear();
        match history.visit(address..address + fragment.length, true, |part| parts.push(part)) {
            // Compaction may have deepened a lent document. Capping the depth ensures progress.
            Some(()) => parts
                .iter()
                .for_each(|&part| push(Fragment { depth: part.depth.min(depth - 1), ..part })),
            None => push(Fragment { address: None, ..fragment }),
        }
    }
    opened
}
