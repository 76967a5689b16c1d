//! The first level of LMS cuts, 64 bytes at a time.
//!
//! A byte is S-type if it is below its successor, or equal to a successor that is S-type. The
//! second clause is a carry chain, so one addition classifies a whole block.

use std::cmp::Ordering;

pub(in crate::compress) const BLOCK: usize = 64;

/// A block and the byte after it.
type Block = [u8; BLOCK + 1];

/// Bit `i` compares byte `i` with byte `i + 1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Comparisons {
    less: u64,
    equal: u64,
}

/// The instructions that compare neighbouring bytes.
#[derive(Clone, Copy, Debug)]
pub(in crate::compress) struct Kernel {
    /// True only if this CPU has AVX2.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    avx2: bool,
}

impl Kernel {
    pub const PORTABLE: Self = Self { avx2: false };

    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("avx2") {
            return Self { avx2: true };
        }
        Self::PORTABLE
    }

    #[inline]
    #[allow(unsafe_code)]
    fn compare(self, block: &Block) -> Comparisons {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `avx2` is set only by `detect`, after the CPU reported the feature.
            return unsafe { compare_avx2(block) };
        }
        compare_portable(block)
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[allow(unsafe_code)]
fn compare_avx2(block: &Block) -> Comparisons {
    use std::arch::x86_64::{
        _mm256_cmpeq_epi8, _mm256_loadu_si256, _mm256_min_epu8, _mm256_movemask_epi8,
    };
    let (mut at_most, mut equal) = (0, 0);
    for half in [0, 32] {
        let (here, next) = (&block[half..half + 32], &block[half + 1..half + 33]);
        // SAFETY: both slices are 32 bytes long, and these loads need no alignment.
        let (here, next) = unsafe {
            (_mm256_loadu_si256(here.as_ptr().cast()), _mm256_loadu_si256(next.as_ptr().cast()))
        };
        let smaller = _mm256_min_epu8(here, next);
        at_most |= u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(smaller, here)) as u32) << half;
        equal |= u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(here, next)) as u32) << half;
    }
    Comparisons { less: at_most & !equal, equal }
}

fn compare_portable(block: &Block) -> Comparisons {
    // One flag a byte, which compilers vectorise; a multiplication then gathers eight flags.
    fn gather(flags: [u8; BLOCK]) -> u64 {
        let (words, _) = flags.as_chunks::<8>();
        words.iter().rev().fold(0, |mask, &word| {
            mask << 8 | u64::from_le_bytes(word).wrapping_mul(0x0102_0408_1020_4080) >> 56
        })
    }
    Comparisons {
        less: gather(std::array::from_fn(|i| u8::from(block[i] < block[i + 1]))),
        equal: gather(std::array::from_fn(|i| u8::from(block[i] == block[i + 1]))),
    }
}

/// Walks a text block by block and reports its LMS positions.
pub(in crate::compress) struct FirstLevel<'a> {
    kernel: Kernel,
    text: &'a [u8],
    position: usize,
    previous_is_l: bool,
    /// The end of the last run of equal bytes that crossed a block edge, and that run's type.
    run_end: usize,
    run_is_s: bool,
}

impl<'a> FirstLevel<'a> {
    /// Starts at `position`, which is itself never reported.
    pub fn new(kernel: Kernel, text: &'a [u8], position: usize) -> Self {
        Self { kernel, text, position, previous_is_l: false, run_end: 0, run_is_s: false }
    }

    /// The start of the next block.
    pub fn position(&self) -> usize {
        self.position
    }

    /// The end of the bytes that the answers so far depend on.
    pub fn reach(&self) -> usize {
        self.position.max(self.run_end) + 1
    }

    /// Bit `i` is set if the block's byte `i` is an LMS position.
    #[inline]
    pub fn next_block(&mut self) -> u64 {
        let rest = self.text.get(self.position..).unwrap_or_default();
        let Comparisons { less, equal } = match rest.first_chunk() {
            Some(block) => self.kernel.compare(block),
            None => compare_tail(rest),
        };
        self.position += BLOCK;
        let carry = equal >> 63 == 1 && self.run_is_s();
        // Types pass from a byte to the one before it, and carries the other way.
        let (less, equal) = (less.reverse_bits(), equal.reverse_bits());
        let sum = (less | equal).wrapping_add(less).wrapping_add(u64::from(carry));
        let s_type = (less | equal & !sum).reverse_bits();
        let after_l = !s_type << 1 | u64::from(self.previous_is_l);
        self.previous_is_l = s_type >> 63 == 0;
        s_type & after_l
    }

    /// The type of the run that holds the first byte of the next block.
    fn run_is_s(&mut self) -> bool {
        if self.run_end <= self.position {
            let rest = &self.text[self.position..];
            self.run_end = self.position + 1 + common_prefix(rest, &rest[1..]);
            self.run_is_s = self.text.get(self.run_end).is_some_and(|&next| rest[0] < next);
        }
        self.run_is_s
    }
}

/// The last bytes of the text. The very last is L-type: the sentinel is below every byte.
#[cold]
fn compare_tail(tail: &[u8]) -> Comparisons {
    let mut result = Comparisons { less: 0, equal: 0 };
    for (i, pair) in tail.windows(2).enumerate() {
        match pair[0].cmp(&pair[1]) {
            Ordering::Less => result.less |= 1 << i,
            Ordering::Equal => result.equal |= 1 << i,
            Ordering::Greater => {}
        }
    }
    result
}

/// The number of leading bytes that two slices share.
#[inline]
pub(in crate::compress) fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let mut shared = 0;
    for (x, y) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        let difference = u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
        if difference != 0 {
            return shared + difference.trailing_zeros() as usize / 8;
        }
        shared += 8;
    }
    shared + a[shared..].iter().zip(&b[shared..]).take_while(|(x, y)| x == y).count()
}
