//! A sample of a document's anchors, from which its overlap with others can be estimated.

use std::io::{self, Read};

use foldhash::HashMap;

use super::anchors::{ANCHOR_CONTEXT, Key, Scanner};
use super::cut::first_level::common_prefix;
use crate::wrapping::Unwrapper;

/// Bytes allowed for the unwrapper's table of runs. A sketch discards it, so any bound will do.
const RUNS_MEMORY: u64 = 4 << 20;

/// Anchors scanned to realign after an edit, before building a hash table of them all.
const MAX_SCANNED_ANCHORS: usize = 16;

/// A text with all its anchors, each with the number of bytes before it.
#[derive(Default)]
struct Scanned {
    text: Vec<u8>,
    anchors: Vec<(Key, usize)>,
}

/// Sketches documents one after another, and holds the last two in memory. Comparing is many times
/// faster than scanning, so what a document shares with the one before gets its anchors from there.
#[derive(Default)]
pub(crate) struct Sketcher {
    /// Keys with any of these bits are left out.
    dropped_bits: Key,
    current: Scanned,
    previous: Scanned,
    /// The place of each key among the previous anchors, once that has been needed.
    places: HashMap<Key, usize>,
}

impl Sketcher {
    /// Keeps about one anchor for every `bytes` bytes, and at most one for every 256.
    pub fn with_spacing(bytes: u64) -> Self {
        let kept_one_in = (bytes / 256).clamp(1, 1 << 24).next_power_of_two();
        Self { dropped_bits: kept_one_in as Key - 1, ..Self::default() }
    }

    /// The keys of the text as an archive would store it, in order, repeats included.
    pub fn sketch(&mut self, original: impl Read) -> io::Result<Vec<u32>> {
        std::mem::swap(&mut self.current, &mut self.previous);
        self.current.text.clear();
        Unwrapper::new(RUNS_MEMORY).document(original).read_to_end(&mut self.current.text)?;
        self.scan();
        let keys = self.current.anchors.iter().map(|anchor| anchor.0);
        let mut kept = Vec::from_iter(keys.filter(|key| key & self.dropped_bits == 0));
        kept.shrink_to_fit();
        Ok(kept)
    }

    fn scan(&mut self) {
        let (Scanned { text, anchors }, previous) = (&mut self.current, &self.previous);
        anchors.clear();
        self.places.clear();
        // The first of the previous anchors that has not been matched yet.
        let mut expected = 0;
        let (mut scanner, mut at) = (Scanner::default(), 0);
        while let Some(key) = scanner.next(text, &mut at) {
            anchors.push((key, at));
            let mut nearby = previous.anchors.iter().skip(expected).take(MAX_SCANNED_ANCHORS);
            let place = nearby.position(|anchor| anchor.0 == key).map(|passed| expected + passed);
            let place = place.or_else(|| {
                if self.places.is_empty() {
                    self.places.extend(previous.anchors.iter().map(|anchor| anchor.0).zip(0..));
                }
                self.places.get(&key).copied()
            });
            let Some(place) = place else { continue };
            let there = previous.anchors[place].1;
            // The next anchors depend on what is just before this one too.
            let Some((from, from_there)) =
                at.checked_sub(ANCHOR_CONTEXT).zip(there.checked_sub(ANCHOR_CONTEXT))
            else {
                continue;
            };
            let shared = common_prefix(&text[from..], &previous.text[from_there..]);
            if shared > ANCHOR_CONTEXT {
                let later = previous.anchors[place + 1..].iter();
                let inside = later.take_while(|anchor| anchor.1 <= from_there + shared);
                let before = anchors.len();
                anchors.extend(inside.map(|&(key, offset)| (key, offset - there + at)));
                (expected, at) = (place + 1 + anchors.len() - before, from + shared);
                scanner = Scanner::after(&text[..at]);
            }
        }
    }
}

#[test]
fn a_sketch_does_not_depend_on_the_document_before() {
    use crate::texts;
    let mut sketcher = Sketcher::with_spacing(512);
    for text in texts::revisions(texts::prose(1, 100_000), 2, 20) {
        let alone = Sketcher::with_spacing(512).sketch(text.as_slice()).unwrap();
        assert!(alone.len() > 50 && sketcher.sketch(text.as_slice()).unwrap() == alone);
    }
}
