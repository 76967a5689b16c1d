//! Generated texts of every shape that the compressor must take.
#![allow(dead_code, reason = "each test binary uses some")]

use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(0x6C15),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

pub fn over(alphabet: &[u8], seed: u64, length: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    (0..length).map(|_| alphabet[rng.usize(..alphabet.len())]).collect()
}

pub fn prose(seed: u64, length: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let word = |n| over(b"etaoinshrdlu", n, 2 + n as usize % 7);
    let mut text = Vec::new();
    while text.len() < length {
        let rarity = rng.u64(1..2000);
        text.extend(word(rng.u64(..rarity)));
        text.extend(match rng.u8(..40) {
            0..=2 => &b"\n"[..],
            3 => b"\r\n        ",
            _ => b" ",
        });
    }
    text.truncate(length);
    text
}

/// `count` versions of a text, each a few edits from the one before.
pub fn revisions(mut text: Vec<u8>, seed: u64, count: usize) -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(seed);
    let next = |_| {
        let version = text.clone();
        for _ in 0..rng.u8(..4) {
            let start = rng.usize(..=text.len());
            let end = text.len().min(start + rng.usize(..30));
            text.splice(start..end, prose(rng.u64(..), rng.usize(..40)));
        }
        version
    };
    (0..count).map(next).collect()
}

pub fn fibonacci(length: usize) -> Vec<u8> {
    let (mut word, mut previous) = (b"ab".to_vec(), 1);
    while word.len() < length {
        let current = word.len();
        word.extend_from_within(..previous);
        previous = current;
    }
    word.truncate(length);
    word
}

pub fn thue_morse(length: usize) -> Vec<u8> {
    (0..length).map(|i| b'a' + i.count_ones() as u8 % 2).collect()
}

pub fn periodic(period: &[u8], length: usize) -> Vec<u8> {
    period.iter().copied().cycle().take(length).collect()
}

pub fn counting(numbers: impl Iterator<Item = usize>) -> Vec<u8> {
    numbers.flat_map(|n| format!("{n:08}\n").into_bytes()).collect()
}

/// A text of up to about `limit` bytes, made of stretches of different kinds.
pub fn mixed(seed: u64, limit: usize) -> Vec<u8> {
    let (mut rng, mut text) = (Rng::with_seed(seed), Vec::new());
    let length = rng.usize(..=limit) >> rng.choice([0, 0, 0, 3, 8]).unwrap();
    while text.len() < length {
        let (size, seed) = (rng.usize(..=length - text.len()), rng.u64(..));
        let stretch = match rng.u8(..11) {
            0 => noise(seed, size),
            1 => over(b"ab", seed, size),
            2 => over(b"\0\0\0\xFF\n", seed, size),
            3 => vec![rng.choice([0, b'\n', b'a', 0xFF]).unwrap(); size],
            4 => periodic(&prose(seed, 1 << rng.u8(1..11)), size),
            5 => fibonacci(size),
            6 => counting(0..size / 9),
            7 => text[rng.usize(..=text.len())..].to_vec(),
            8 => revisions(noise(seed, size / 5), seed, 5).concat(),
            _ => revisions(prose(seed, size / 12), seed, 12).concat(),
        };
        text.extend(stretch);
    }
    text
}

/// Reports its seed, and not its many bytes, when a test fails.
#[derive(Clone)]
pub struct Text {
    seed: u64,
    pub bytes: Vec<u8>,
}

impl std::fmt::Debug for Text {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} bytes from seed {}", self.bytes.len(), self.seed)
    }
}

pub fn text(limit: usize) -> impl Strategy<Value = Text> {
    any::<u64>().no_shrink().prop_map(move |seed| Text { seed, bytes: mixed(seed, limit) })
}

/// A range within `length` bytes, as often short as long.
pub fn range(rng: &mut Rng, length: usize) -> std::ops::Range<usize> {
    let start = rng.usize(..=length);
    start..start + (rng.usize(..=length - start) >> rng.u8(..12))
}
