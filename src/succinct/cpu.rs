//! The instructions that a read of a grammar is faster with, and their portable stand-ins.

#![allow(unsafe_code)]

use super::bits::select_in_word;

/// Generic code takes one of these, and is so compiled once for each set of instructions.
pub(crate) trait Instructions: Copy {
    /// The position of the one that has `rank` others below it; 64 if there is none.
    fn select(self, word: u64, rank: u32) -> u32;
}

/// Work that [`with_best_instructions`] can run. `run` must be inlined, with all that it calls.
pub(crate) trait CpuTask {
    type Output;

    fn run(self, cpu: impl Instructions) -> Self::Output;
}

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Instructions for Portable {
    #[inline(always)]
    fn select(self, word: u64, rank: u32) -> u32 {
        if rank < word.count_ones() { select_in_word(word, rank) } else { u64::BITS }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::_pdep_u64;

    use super::{CpuTask, Instructions};

    /// Only [`run`] makes one.
    #[derive(Clone, Copy)]
    struct Avx2;

    impl Instructions for Avx2 {
        #[inline(always)]
        fn select(self, word: u64, rank: u32) -> u32 {
            // SAFETY: a value of this type exists only within `run`, which needs BMI2.
            unsafe { _pdep_u64(1 << (rank % 64), word) }.trailing_zeros()
        }
    }

    /// `pdep` is very slow on AMD before Zen 3. Those CPUs have SSE4a but lack VAES.
    pub fn is_available() -> bool {
        use std::arch::is_x86_feature_detected as has;
        let has_bit_instructions = has!("popcnt") && has!("lzcnt") && has!("bmi1") && has!("bmi2");
        has_bit_instructions && has!("avx2") && (has!("vaes") || !has!("sse4a"))
    }

    #[target_feature(enable = "avx2,popcnt,lzcnt,bmi1,bmi2")]
    pub fn run<W: CpuTask>(work: W) -> W::Output {
        work.run(Avx2)
    }
}

#[cfg(test)]
thread_local! {
    /// Lets a test run the portable path on any CPU.
    pub(crate) static IS_PORTABLE_ONLY: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

#[cfg(target_arch = "x86_64")]
fn is_portable_only() -> bool {
    #[cfg(test)]
    return IS_PORTABLE_ONLY.get();
    #[cfg(not(test))]
    false
}

#[inline]
pub(crate) fn with_best_instructions<W: CpuTask>(work: W) -> W::Output {
    #[cfg(target_arch = "x86_64")]
    if x86::is_available() && !is_portable_only() {
        // SAFETY: the CPU has just reported every feature that the function enables.
        return unsafe { x86::run(work) };
    }
    work.run(Portable)
}

/// Starts to bring an item into the CPU's cache. `index` may be out of range.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let _address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, and every x86-64 CPU has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch(_address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
}
