//! Generated texts of every shape that the compressor must take.
#![allow(dead_code, reason = "each test binary uses some")]

use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// `few` by default, and `all` if `GCIS_TEST_ALL_CASES` is set, as it is in CI.
pub fn few_or_all<T>(few: T, all: T) -> T {
    if std::env::var_os("GCIS_TEST_ALL_CASES").is_some() { all } else { few }
}

/// The same cases on every run: by default an eighth of them.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases: few_or_all(cases.div_ceil(8), cases),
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

/// Records of every habit: any width, either line end, ragged and blank lines, masking and proteins.
/// With `regular`, only what samtools can index.
pub fn fasta(seed: u64, regular: bool) -> Vec<u8> {
    let (mut rng, mut text) = (Rng::with_seed(seed), Vec::new());
    let genome = over(b"ACGT", seed, 30_000);
    let (mut width, mut ending) = (60, &b"\n"[..]);
    for number in 0..rng.usize(1..40) {
        if rng.u8(..4) == 0 {
            width = rng.choice([1, 2, 7, 60, 61, 80, 500, 20_000]).unwrap();
            ending = rng.choice([&b"\n"[..], b"\r\n"]).unwrap();
        }
        let mut bases = match rng.u8(..6) {
            0 => over(b"ACDEFGHIKLMNPQRSTVWY*-", rng.u64(..), rng.usize(1..900)),
            1 => genome[..width * rng.usize(1..=30_000 / width).min(9)].to_vec(),
            _ => [b"N", &genome[range(&mut rng, genome.len())]].concat(),
        };
        let (masked, unknown) = (range(&mut rng, bases.len()), range(&mut rng, bases.len()));
        bases[masked].make_ascii_lowercase();
        bases[unknown].fill(b'N');
        text.extend([format!(">seq{number} sample é").as_bytes(), ending].concat());
        let mut rest = bases.as_slice();
        while !rest.is_empty() {
            let is_odd = !regular && rng.u8(..60) == 0;
            let length = if is_odd { rng.usize(..2 * width) } else { width };
            text.extend(rest.split_off(..length.min(rest.len())).unwrap());
            text.extend(if is_odd {
                rng.choice([&b"\n"[..], b"\r\n", b" \n", b"\r"]).unwrap()
            } else {
                ending
            });
        }
        text.extend(if rng.u8(..8) == 0 { &b"\n"[..] } else { b"" });
    }
    if rng.bool() {
        text.truncate(text.trim_ascii_end().len());
    }
    text
}

/// One record, in lines of `width`.
pub fn wrapped(name: &str, bases: &[u8], width: usize) -> Vec<u8> {
    let lines = bases.chunks(width).flat_map(|line| [line, b"\n"].concat());
    format!(">{name}\n").bytes().chain(lines).collect()
}
