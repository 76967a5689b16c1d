//! Makes a document's marks from its text, which comes in pieces of any length.

use std::io::{self, Read};

use super::counts::{Counts, INTERVAL};

#[derive(Default)]
pub(crate) struct Counter {
    so_far: Counts,
    marks: Vec<Counts>,
    is_beyond_ascii: bool,
    /// The start of a character that the next piece may complete.
    unfinished: Vec<u8>,
    /// Where the text stops being UTF-8.
    invalid_at: Option<u64>,
}

impl Counter {
    pub fn add(&mut self, mut text: &[u8]) {
        while !text.is_empty() && self.invalid_at.is_none() {
            let used = self.so_far.bytes % INTERVAL;
            if used == 0 {
                self.marks.push(self.so_far);
            }
            let piece;
            (piece, text) = text.split_at(text.len().min((INTERVAL - used) as usize));
            if self.unfinished.is_empty() && piece.is_ascii() {
                self.so_far.bytes += piece.len() as u64;
            } else {
                self.is_beyond_ascii = true;
                self.validate(piece);
                self.so_far = self.so_far + Counts::of(piece);
            }
        }
    }

    fn validate(&mut self, piece: &[u8]) {
        let start = self.so_far.bytes - self.unfinished.len() as u64;
        self.unfinished.extend_from_slice(piece);
        let Err(error) = str::from_utf8(&self.unfinished) else { return self.unfinished.clear() };
        self.invalid_at = error.error_len().map(|_| start + error.valid_up_to() as u64);
        self.unfinished.drain(..error.valid_up_to());
    }

    pub fn is_ascii(&self) -> bool {
        !self.is_beyond_ascii
    }

    /// None for ASCII. Otherwise the counts before the first interval, and before each later one
    /// that begins within the valid text.
    pub fn finish(mut self) -> Option<Vec<Counts>> {
        let valid =
            self.invalid_at.unwrap_or_else(|| self.so_far.bytes - self.unfinished.len() as u64);
        self.marks.retain(|mark| mark.bytes < valid.max(1));
        self.is_beyond_ascii.then_some(self.marks)
    }
}

/// A reader that shows its bytes to a counter, if it has one.
pub(crate) struct Counted<'a, R>(pub R, pub Option<&'a mut Counter>);

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        if let Some(counter) = &mut self.1 {
            counter.add(&buffer[..count]);
        }
        Ok(count)
    }
}

#[test]
fn marks_do_not_depend_on_how_the_text_is_divided() {
    let valid = "aé€😀".repeat(20_000).into_bytes();
    let at = 2 * INTERVAL as usize;
    let spoiled = |position: usize| [&valid[..position], b"\xFF", &valid[position..]].concat();
    for (text, count) in [(valid.clone(), 4), (spoiled(at), 2), (spoiled(at + 1), 3)] {
        let expected = (0..count).map(|number| Counts::of(&text[..number * INTERVAL as usize]));
        for size in [1, 7, text.len()] {
            let mut counter = Counter::default();
            text.chunks(size).for_each(|piece| counter.add(piece));
            assert_eq!(counter.finish(), Some(expected.clone().collect()), "{count} {size}");
        }
    }
}
