//! Bit strings, least significant bit first, and operations on single words.

/// The widest field that one unaligned word always holds.
pub(crate) const MAX_WIDTH: u32 = 56;

#[inline(always)]
pub(crate) fn mask(width: u32) -> u64 {
    (1 << width) - 1
}

/// The number of bits that `value` needs; 0 needs none.
#[inline(always)]
pub(crate) fn width_of(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// By byte and rank, the position of the set bit that has `rank` set bits below it.
static SELECT_IN_BYTE: [[u8; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0usize);
    while byte < 256 {
        let (mut rest, mut rank) = (byte, 0);
        while rest != 0 {
            table[byte][rank] = rest.trailing_zeros() as u8;
            (rest, rank) = (rest & (rest - 1), rank + 1);
        }
        byte += 1;
    }
    table
};

/// The position of the set bit that has `rank` set bits below it. There must be one.
#[inline(always)]
pub(super) fn select_in_word(word: u64, rank: u32) -> u32 {
    const LOW: u64 = 0x0101_0101_0101_0101;
    const HIGH: u64 = LOW << 7;
    let pairs = word - (word >> 1 & 0x5555_5555_5555_5555);
    let nibbles = (pairs & 0x3333_3333_3333_3333) + (pairs >> 2 & 0x3333_3333_3333_3333);
    let running = ((nibbles + (nibbles >> 4)) & 0x0F0F_0F0F_0F0F_0F0F).wrapping_mul(LOW);
    // A byte keeps its high bit if the count up to and including it is still at most `rank`.
    let passed = (((u64::from(rank) * LOW) | HIGH) - running) & HIGH;
    let shift = (!passed & HIGH).trailing_zeros() - 7;
    let inside = rank - u32::from((running << 8 >> shift) as u8);
    shift + u32::from(SELECT_IN_BYTE[usize::from((word >> shift) as u8)][inside as usize % 8])
}

#[derive(Default)]
pub(crate) struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    pub fn len(&self) -> u64 {
        self.bytes.len() as u64 * 8 + u64::from(self.pending_bits)
    }

    /// Appends a value that fits in `width` bits, at most [`MAX_WIDTH`].
    #[inline]
    pub fn push(&mut self, value: u64, width: u32) {
        debug_assert!(width <= MAX_WIDTH && value <= mask(width));
        self.pending |= value << self.pending_bits;
        self.pending_bits += width;
        if self.pending_bits >= 64 {
            self.bytes.extend_from_slice(&self.pending.to_le_bytes());
            self.pending_bits -= 64;
            self.pending = value >> (width - self.pending_bits);
        }
    }

    /// Like `push`, for a value of up to 64 bits.
    pub fn push_wide(&mut self, value: u64, width: u32) {
        self.push(value & mask(width / 2), width / 2);
        self.push(value >> (width / 2), width - width / 2);
    }

    /// Appends zeros until the length is a multiple of `bits`.
    pub fn pad_to(&mut self, bits: u64) {
        while !self.len().is_multiple_of(bits) {
            self.push(0, (bits - self.len() % bits).min(MAX_WIDTH.into()) as u32);
        }
    }

    /// Appends `zeros` zeros and then a one.
    #[inline]
    pub fn push_unary(&mut self, mut zeros: u64) {
        while zeros >= 32 {
            self.push(0, 32);
            zeros -= 32;
        }
        self.push(1 << zeros, zeros as u32 + 1);
    }

    /// The bits, padded with zeros to a whole byte.
    pub fn into_bytes(mut self) -> Vec<u8> {
        let used = self.pending_bits.div_ceil(8) as usize;
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..used]);
        self.bytes
    }
}
