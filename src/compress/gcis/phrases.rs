//! The distinct top phrases seen so far, and the order in which they came.

use super::byte_index::ByteIndex;
use crate::compress::cut::first_level::common_prefix;

pub(super) type PhraseId = u32;

/// How many bytes past a phrase's end the cutter read to be sure of that end.
pub(super) type Lookahead = u16;

/// The lookahead of a phrase whose ends do not follow from the text alone.
pub(super) const UNPREDICTABLE: Lookahead = Lookahead::MAX;

/// The longest lookahead recorded, in bytes. More predicts more phrases, but failures cost more.
pub(super) const MAX_LOOKAHEAD: usize = 4096;

/// In bytes. The arena grows straight from the small size to the large one. Allocators map a block
/// that large, so it takes memory only as it fills, grows without a copy, and goes back to the
/// system when freed.
const SMALL_ARENA: usize = 256 << 10;
const LARGE_ARENA: usize = 64 << 20;

#[derive(Clone, Copy)]
struct Phrase {
    offset: u32,
    length: u32,
    /// Its latest place in the history; stale once that has been drained.
    last_seen: u32,
    /// The number of the last window that had it.
    last_window: u32,
}

/// One occurrence of a phrase in the text.
#[derive(Clone, Copy)]
struct Occurrence {
    phrase: PhraseId,
    lookahead: Lookahead,
}

#[derive(Default)]
pub(in crate::compress) struct Phrases {
    /// The bytes of every distinct phrase, end to end.
    arena: Vec<u8>,
    phrases: Vec<Phrase>,
    index: ByteIndex,
    history: Vec<Occurrence>,
    /// The number of the window that is being recorded.
    pub window: u32,
}

impl Phrases {
    pub fn arena(&self) -> &[u8] {
        &self.arena
    }

    pub fn into_arena(self) -> Vec<u8> {
        self.arena
    }

    pub fn count(&self) -> usize {
        self.phrases.len()
    }

    pub fn history_len(&self) -> usize {
        self.history.len()
    }

    pub fn find(&self, bytes: &[u8]) -> Option<PhraseId> {
        self.index.get(&self.arena, self.index.hash(bytes), bytes)
    }

    /// Adds a new phrase at the end of the arena.
    pub fn add(&mut self, bytes: &[u8]) -> PhraseId {
        let (offset, length) = (self.arena.len() as u32, bytes.len() as u32);
        let id = self.phrases.len() as PhraseId;
        if self.arena.len() + bytes.len() > SMALL_ARENA && self.arena.capacity() < LARGE_ARENA {
            self.arena.reserve(LARGE_ARENA);
        }
        self.arena.extend_from_slice(bytes);
        self.phrases.push(Phrase { offset, length, last_seen: 0, last_window: 0 });
        self.index.insert(self.index.hash(bytes), offset, length, id);
        id
    }

    /// Notes that `phrase` comes next in the text.
    #[inline]
    pub fn record(&mut self, phrase: PhraseId, lookahead: Lookahead) {
        let seen = &mut self.phrases[phrase as usize];
        (seen.last_seen, seen.last_window) = (self.history.len() as u32, self.window);
        self.history.push(Occurrence { phrase, lookahead });
    }

    /// The share of the distinct text that is old and still in use: in its first half, and also in
    /// the last quarter of the windows. A grammar that followed this one would store that again.
    pub fn lasting_share(&self) -> f64 {
        let old = &self.phrases[..self.phrases.len() / 2];
        let lasting =
            old.iter().filter(|phrase| phrase.last_window >= self.window - self.window / 4);
        lasting.map(|phrase| f64::from(phrase.length)).sum::<f64>() / self.arena.len().max(1) as f64
    }

    /// Empties the history, and returns its phrases.
    pub fn drain_history(&mut self) -> impl Iterator<Item = PhraseId> {
        self.history.drain(..).map(|seen| seen.phrase)
    }

    #[inline]
    fn bytes(&self, phrase: PhraseId) -> &[u8] {
        let phrase = self.phrases[phrase as usize];
        &self.arena[phrase.offset as usize..][..phrase.length as usize]
    }

    /// Guesses that `text`, which starts at a top cut just after `previous`, goes on as it did
    /// the last time. Calls `accept` with the length of each phrase that the cutter would find
    /// too, until it returns false.
    ///
    /// A phrase is offered only once the text matches through its lookahead, so a prediction saves
    /// time and never changes the result.
    pub fn predict(
        &self,
        previous: PhraseId,
        text: &[u8],
        mut accept: impl FnMut(PhraseId, usize, Lookahead) -> bool,
    ) {
        let next = self.phrases[previous as usize].last_seen as usize + 1;
        let expected = self.history.get(next..).unwrap_or_default();
        let mut unchecked = expected.iter();
        let (mut matched, mut end) = (0, 0);
        for seen in expected.iter().take_while(|seen| seen.lookahead != UNPREDICTABLE) {
            let length = self.phrases[seen.phrase as usize].length as usize;
            end += length;
            while matched < end + usize::from(seen.lookahead) {
                let Some(ahead) = unchecked.next() else { return };
                let (bytes, rest) = (self.bytes(ahead.phrase), &text[matched..]);
                if bytes.len() <= 4 * MAX_LOOKAHEAD && rest.starts_with(bytes) {
                    matched += bytes.len();
                } else {
                    matched += common_prefix(&bytes[..bytes.len().min(MAX_LOOKAHEAD)], rest);
                    unchecked = [].iter();
                }
            }
            if !accept(seen.phrase, length, seen.lookahead) {
                return;
            }
        }
    }
}
