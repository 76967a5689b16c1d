//! A code is a Huffman code for its *class*, then two plain fields whose widths the class gives.

use crate::succinct::huffman::{MAX_CODE_BITS, canonical_codes};
use crate::succinct::{Fault, RecordReader, RecordWriter, ensure, mask, width_of};

/// The longest word, in bytes: one AVX2 copy.
pub(super) const MAX_WORD: usize = 32;

/// A frequent rule's entry: 3 bytes for its start, and 2 for its length less one.
pub(super) const FREQUENT_ENTRY: usize = 5;

const BAD_CLASS: &str = "a class of codes is malformed";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Kind {
    /// One of `first` words of `second` bytes.
    Word,
    /// One of `first` rules that the dictionary lists.
    Frequent,
    /// A rule whose distance and length have a leading one, and then `first` and `second` bits.
    Reference,
    /// A rule whose distance and length, less one each, have `first` and `second` bits.
    WideReference,
    /// Plain bytes, whose offset, and length less one, have `first` and `second` bits.
    Literal,
    /// The text goes on in the next block.
    EndOfBlock,
    /// One byte, repeated. The byte, and the length less one, have `first` and `second` bits.
    Run,
    #[default]
    Unassigned,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Class {
    pub kind: Kind,
    pub first: u32,
    pub second: u32,
}

impl Class {
    pub fn field_widths(self) -> (u32, u32) {
        match self.kind {
            Kind::Word | Kind::Frequent => (width_of(u64::from(self.first) - 1), 0),
            _ => (self.first, self.second),
        }
    }

    /// The bytes of each of its entries in the dictionary.
    pub fn entry_size(self) -> usize {
        match self.kind {
            Kind::Word => self.second as usize,
            Kind::Frequent => FREQUENT_ENTRY,
            _ => 0,
        }
    }

    /// A code of the first three kinds must fit one load from the block, with the next one's class.
    pub fn is_valid(self) -> bool {
        let Self { kind, first, second } = self;
        match kind {
            Kind::Word => (1..1 << 26).contains(&first) && (1..=MAX_WORD as u32).contains(&second),
            Kind::Frequent => (1..1 << 26).contains(&first) && second == 0,
            Kind::Reference => first.max(second) <= 30 && first + second <= 57 - 2 * MAX_CODE_BITS,
            Kind::WideReference => first <= 31 && second <= 48,
            Kind::Literal => first <= 32 && second <= 14,
            Kind::Run => first == 8 && second <= 48,
            Kind::EndOfBlock | Kind::Unassigned => (first, second) == (0, 0),
        }
    }

    pub fn write(self, record: &mut RecordWriter, code_bits: u32) {
        for number in [8 * code_bits + self.kind as u32, self.first, self.second] {
            record.number(number.into());
        }
    }

    /// Also returns the length of its Huffman code.
    pub fn read(record: &mut RecordReader<'_>) -> Result<(Self, u32), Fault> {
        use Kind::*;
        let mut number = || record.number_up_to(u32::MAX.into()).map(|number| number as u32);
        let (head, first, second) = (number()?, number()?, number()?);
        let kinds = [Word, Frequent, Reference, WideReference, Literal, EndOfBlock, Run];
        let kind = *kinds.get(head as usize % 8).ok_or_else(|| Fault::new(BAD_CLASS))?;
        let class = Self { kind, first, second };
        ensure(class.is_valid() && (1..=MAX_CODE_BITS).contains(&(head / 8)), BAD_CLASS)?;
        Ok((class, head / 8))
    }
}

/// A class, in the form that decodes its codes quickest.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Decoder {
    pub kind: Kind,
    code_bits: u8,
    first_bits: u8,
    pub second_bits: u8,
    pub total_bits: u8,
    /// The bytes of each of its entries in the dictionary, and the offset of the first.
    pub entry_size: u8,
    entries: u32,
}

/// `bits` begin with a code of this class.
impl Decoder {
    #[inline(always)]
    pub fn first(&self, bits: u64) -> u64 {
        bits >> self.code_bits & mask(self.first_bits.into())
    }

    /// Where the second field begins.
    #[inline(always)]
    pub fn second_bit(&self) -> usize {
        (self.code_bits + self.first_bits).into()
    }

    #[inline(always)]
    pub fn entry_offset(&self, bits: u64) -> usize {
        self.entries as usize + self.first(bits) as u32 as usize * usize::from(self.entry_size)
    }

    /// The distance and the length of a [`Kind::Reference`].
    #[inline(always)]
    pub fn reference(&self, bits: u64) -> (u32, u32) {
        let length = bits >> self.second_bit() & mask(self.second_bits.into());
        (self.first(bits) as u32 | 1 << self.first_bits, length as u32 | 1 << self.second_bits)
    }
}

/// A decoder for each value of the next bits.
pub(super) type DecoderTable = [Decoder; 1 << MAX_CODE_BITS];

/// `offset` is where the dictionary starts. Its entries must end below 2^32.
pub(super) fn decoder_table(
    classes: &[(Class, u32)],
    mut offset: u32,
) -> Result<Box<DecoderTable>, Fault> {
    let codes = canonical_codes(&Vec::from_iter(classes.iter().map(|class| class.1)));
    let mut table = Box::new([Decoder::default(); _]);
    for (&(class, code_bits), code) in classes.iter().zip(codes.ok_or(BAD_CLASS)?) {
        let (first_bits, second_bits) = class.field_widths();
        let decoder = Decoder {
            kind: class.kind,
            code_bits: code_bits as u8,
            first_bits: first_bits as u8,
            second_bits: second_bits as u8,
            total_bits: (code_bits + first_bits + second_bits) as u8,
            entry_size: class.entry_size() as u8,
            entries: offset,
        };
        offset += class.entry_size() as u32 * class.first;
        table.iter_mut().skip(code as usize).step_by(1 << code_bits).for_each(|at| *at = decoder);
    }
    Ok(table)
}
