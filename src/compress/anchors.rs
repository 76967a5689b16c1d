//! Anchors: places that the text itself chooses, about one in 256 bytes.
//!
//! A rolling hash of the last 64 bytes decides whether a place is an anchor, and gives its key.
//! Repeated text therefore has the same anchors wherever it occurs. The grammar's fifth-level cuts
//! would do too, but they take longer to find, and sorted or periodic tables have none.

use foldhash::HashMap;

/// The bytes before an anchor that decide it.
pub(super) const ANCHOR_CONTEXT: usize = 64;

/// A place is an anchor if the top eight bits of its hash are zero.
const THRESHOLD: u64 = 1 << 56;

/// An entry's peak memory: just after the table has doubled, while the old one still exists.
const BYTES_PER_ENTRY: u64 = 24;

/// A fixed random number for each byte, by SplitMix64.
static GEAR: [u64; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        let mut mixed = (byte as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        mixed = (mixed ^ mixed >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        table[byte] = mixed ^ mixed >> 31;
        byte += 1;
    }
    table
};

pub(super) type Key = u32;

/// The rolling hash. Each step shifts it by a bit, so a byte is forgotten after 64.
#[derive(Clone, Copy, Default)]
pub(super) struct Scanner(u64);

impl Scanner {
    /// A scanner that has just read `text`.
    pub fn after(text: &[u8]) -> Self {
        let context = &text[text.len().saturating_sub(ANCHOR_CONTEXT)..];
        Self(context.iter().fold(0, |hash, &byte| roll(hash, byte)))
    }

    /// Reads `text` from `at` up to the next anchor, and returns its key; or else up to the end.
    #[inline]
    pub fn next(&mut self, text: &[u8], at: &mut usize) -> Option<Key> {
        let mut hash = self.0;
        let found = text[*at..].iter().position(|&byte| {
            hash = roll(hash, byte);
            hash < THRESHOLD
        });
        self.0 = hash;
        *at = found.map_or(text.len(), |offset| *at + offset + 1);
        found.map(|_| (hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as Key)
    }

    /// Calls `visit` with each anchor in `text`, and the number of bytes before it.
    pub fn scan(&mut self, text: &[u8], mut visit: impl FnMut(Key, usize)) {
        let mut at = 0;
        while let Some(key) = self.next(text, &mut at) {
            visit(key, at);
        }
    }
}

#[inline(always)]
fn roll(hash: u64, byte: u8) -> u64 {
    (hash << 1).wrapping_add(GEAR[usize::from(byte)])
}

/// Where each anchor was last seen. Keys may collide, so a hit is only a reason to compare.
///
/// A full table drops every other key, and never takes those again. It then misses more short
/// repeats, but still finds a long one however far back it lies.
pub(super) struct Anchors {
    /// Positions are byte arrays, since a `u64`'s alignment would pad each entry.
    places: HashMap<Key, [u8; 8]>,
    capacity: usize,
    /// Keys with any of these bits are left out.
    dropped_bits: Key,
}

impl Anchors {
    pub fn within(memory: u64) -> Self {
        // The table doubles when seven eighths full.
        let capacity = (1usize << (memory / BYTES_PER_ENTRY).max(8).ilog2()) / 8 * 7;
        Self { places: HashMap::default(), capacity, dropped_bits: 0 }
    }

    #[inline]
    pub fn get(&self, key: Key) -> Option<u64> {
        self.places.get(&key).map(|&place| u64::from_le_bytes(place))
    }

    /// Returns the place that the anchor had before.
    #[inline]
    pub fn insert(&mut self, key: Key, place: u64) -> Option<u64> {
        if self.places.len() >= self.capacity {
            self.thin_out();
        }
        if key & self.dropped_bits != 0 {
            return None;
        }
        self.places.insert(key, place.to_le_bytes()).map(u64::from_le_bytes)
    }

    #[cold]
    fn thin_out(&mut self) {
        self.dropped_bits = self.dropped_bits << 1 | 1;
        // Removing in place would leave tombstones, and the table would grow after all.
        let kept = Vec::from_iter(self.places.drain().filter(|e| e.0 & self.dropped_bits == 0));
        self.places.extend(kept);
    }

    pub fn memory(&self) -> u64 {
        self.places.len() as u64 * BYTES_PER_ENTRY
    }
}

/// Measures how much of each of several texts the ones before it already hold.
pub(crate) struct Overlap {
    /// Maps each anchor to the number of the last text that held it, instead of a position.
    anchors: Anchors,
    scanner: Scanner,
    text: u64,
    repeated: u64,
    fresh: u64,
}

impl Overlap {
    pub fn within(memory: u64) -> Self {
        let (anchors, scanner) = (Anchors::within(memory), Scanner::default());
        Self { anchors, scanner, text: 0, repeated: 0, fresh: 0 }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.scanner.scan(bytes, |key, _| match self.anchors.insert(key, self.text) {
            Some(text) => self.repeated += u64::from(text != self.text),
            None => self.fresh += u64::from(key & self.anchors.dropped_bits == 0),
        });
    }

    /// Ends a text, and returns the share of its distinct stretches that earlier texts hold.
    pub fn end_text(&mut self) -> f64 {
        let share = self.repeated as f64 / (self.repeated + self.fresh).max(1) as f64;
        (self.text, self.repeated, self.fresh) = (self.text + 1, 0, 0);
        share
    }
}
