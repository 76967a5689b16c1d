//! Each structure against a plain vector.

use std::cell::RefCell;

use proptest::collection::vec;
use proptest::prelude::*;

use super::bits::select_in_word;
use super::*;
use crate::texts::seeded;

/// A record with ones on both sides of the structure, which must not leak into its answers.
fn surrounded(write: impl FnOnce(&mut RecordWriter)) -> Vec<u8> {
    let mut record = RecordWriter::default();
    record.payload(vec![0xFF; 3]);
    write(&mut record);
    record.payload(vec![0xFF; 16]);
    record.finish().concat()
}

fn reader<'a>(bytes: &Bytes<'a>) -> Result<RecordReader<'a>, Fault> {
    let mut record = RecordReader::new(bytes)?;
    record.payload(3, 8)?;
    Ok(record)
}

fn item_lengths() -> impl Strategy<Value = Vec<u64>> {
    let length = prop_oneof![40 => 0..4u64, 5 => 50..70u64, 1 => 500..3000u64];
    prop_oneof![vec(length, 0..900), vec(Just(0), 0..1100), vec(62..65u64, 0..300)]
}

fn ascending() -> impl Strategy<Value = Vec<u64>> {
    let stretch = (0..48u32).prop_flat_map(|width| vec(0..1u64 << width, 0..200));
    (any::<u64>(), vec(stretch, 0..5)).prop_map(|(mut total, gaps)| {
        let add = |gap| {
            total = total.wrapping_add(gap) & mask(56);
            total
        };
        gaps.concat().into_iter().map(add).collect()
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn select_in_word_finds_each_one(a: u64, b: u64) {
        for word in [a, a & b, a | b, u64::MAX] {
            for (rank, position) in (0..64).filter(|bit| word >> bit & 1 == 1).enumerate() {
                prop_assert_eq!(select_in_word(word, rank as u32), position);
            }
        }
    }

    #[test]
    fn numbers_round_trip(numbers in vec((any::<u64>(), 0..64u32), 0..40)) {
        let mut record = RecordWriter::default();
        numbers.iter().for_each(|(value, shift)| record.number(value >> shift));
        let data = record.finish().concat();
        let mut record = RecordReader::new(&Bytes::trusted(&data)).unwrap();
        for (value, shift) in numbers {
            prop_assert_eq!(record.number().unwrap(), value >> shift);
        }
        prop_assert!(record.number().is_err());
    }

    #[test]
    fn packed_matches_a_vector(values in (0..=56u32).prop_flat_map(|w| vec(0..=mask(w), 0..200))) {
        let data = surrounded(|record| Packed::write(record, &values));
        let bytes = Bytes::trusted(&data);
        let packed = Packed::read(&mut reader(&bytes).unwrap()).unwrap();
        for (index, &value) in values.iter().enumerate() {
            prop_assert_eq!(packed.get(&bytes, index as u64).unwrap(), value);
        }
        prop_assert!(packed.get(&bytes, values.len() as u64).is_err());
    }

    #[test]
    fn interpolated_matches_a_vector(rising in ascending(), any in (0..=56u32).prop_flat_map(|w| vec(0..=mask(w), 0..100))) {
        let values = Vec::from_iter(rising.iter().chain(&any).map(|value| value & mask(56)).chain(7..90));
        let mut record = RecordWriter::default();
        Interpolated::write(&mut record, &values);
        let data = record.finish().concat();
        let bytes = Bytes::trusted(&data);
        let array = Interpolated::read(&mut RecordReader::new(&bytes).unwrap()).unwrap();
        for (index, &value) in values.iter().enumerate() {
            prop_assert_eq!(array.get(&bytes, index as u64).unwrap(), value);
        }
        prop_assert!(array.get(&bytes, values.len() as u64).is_err());
    }

    #[test]
    fn bitmap_matches_a_scan(lengths in item_lengths()) {
        let data = surrounded(|record| Bitmap::write(record, lengths.iter().copied()));
        let bytes = Bytes::trusted(&data);
        let bitmap = Bitmap::read(&mut reader(&bytes).unwrap()).unwrap();
        let mut start = 0;
        for (index, &length) in (0..).zip(&lengths) {
            prop_assert_eq!(bitmap.select(&bytes, index).unwrap(), start + length + index);
            prop_assert_eq!(bitmap.item(&bytes, index).unwrap(), start..start + length);
            start += length;
        }
        prop_assert!(bitmap.select(&bytes, lengths.len() as u64).is_err());
        prop_assert_eq!(bitmap.lengths(&bytes).unwrap().collect::<Vec<_>>(), lengths);
    }

    #[test]
    fn elias_fano_matches_a_vector(values in ascending()) {
        let data = surrounded(|record| EliasFano::write(record, &values));
        let bytes = Bytes::trusted(&data);
        let list = EliasFano::read(&mut reader(&bytes).unwrap()).unwrap();
        for (index, &value) in values.iter().enumerate() {
            prop_assert_eq!(list.get(&bytes, index as u64).unwrap(), value);
        }
        prop_assert!(list.get(&bytes, values.len() as u64).is_err());
        for (number, block) in (0..).zip(values.chunks(128)) {
            prop_assert_eq!(list.read_block(&bytes, number, &mut [0; 128]).unwrap().to_vec(), block);
        }
    }

    #[test]
    fn simple8b_matches_a_vector(stretches in vec((0..=60u32).prop_flat_map(|w| vec(0..=mask(w), 0..300)), 0..5)) {
        let data = simple8b(&stretches.concat());
        let bytes = Bytes::trusted(&data);
        let list = Simple8b::read(&mut reader(&bytes).unwrap()).unwrap();
        prop_assert_eq!(list.values(&bytes).unwrap().collect::<Vec<_>>(), stretches.concat());
    }

    #[test]
    fn strings_match_a_vector(mut strings in vec("[abé/]{0,6}", 0..70), key in "[abé/]{0,6}") {
        strings.sort();
        strings.dedup();
        let data = surrounded(|record| Strings::write(record, strings.iter().map(String::as_bytes)));
        let bytes = Bytes::trusted(&data);
        let list = Strings::read(&mut reader(&bytes).unwrap()).unwrap();
        for (index, string) in (0..).zip(&strings) {
            prop_assert_eq!(&list.get(&bytes, index).unwrap(), string);
        }
        prop_assert_eq!(list.search(&bytes, &key, 0..list.len()).unwrap(), (strings.partition_point(|s| *s < key) as u64, strings.contains(&key)));
    }

    #[test]
    fn a_spoiled_bitmap_answers_within_bounds(lengths in item_lengths(), at: usize, byte: u8) {
        let mut data = surrounded(|record| Bitmap::write(record, lengths.iter().copied()));
        let at = at % data.len();
        data[at] = byte;
        let bytes = Bytes::trusted(&data);
        if let Ok(bitmap) = reader(&bytes).and_then(|mut record| Bitmap::read(&mut record)) {
            for item in (0..bitmap.ones()).filter_map(|index| bitmap.item(&bytes, index).ok()) {
                prop_assert!(item.start <= item.end && item.end < 8 * bytes.len());
            }
        }
    }
}

#[test]
fn a_block_is_checked_once_and_a_bad_one_every_time() {
    struct Log(RefCell<Vec<usize>>);
    impl BlockCheck for Log {
        fn check(&self, block: usize) -> Result<(), Fault> {
            self.0.borrow_mut().push(block);
            ensure(block != 2, "bad")
        }
    }
    let (data, log) = (vec![7; 4 * BLOCK_SIZE], Log(RefCell::default()));
    let passed = PassedBlocks::none_of(data.len());
    let bytes = Bytes::checked(&data, &passed, &log);
    let edge = BLOCK_SIZE as u64;
    assert!(bytes.bits(0, 8).is_ok() && bytes.bits(8 * (edge - 1), 56).is_ok());
    assert!(bytes.bits(8 * (2 * edge - 7), 56).is_err() && bytes.slice(0, 3 * edge).is_err());
    assert_eq!(bytes.bits(8 * (4 * edge - 1), 56).unwrap(), 7);
    assert_eq!(*log.0.borrow(), [0, 1, 2, 2, 3]);
}

fn simple8b(values: &[u64]) -> Vec<u8> {
    let mut writer = Simple8bWriter::default();
    values.iter().for_each(|&value| writer.push(value));
    surrounded(|record| writer.write(record))
}

#[test]
fn simple8b_uses_each_of_its_sixteen_selectors() {
    for (selector, (count, width)) in (0..).zip(super::simple8b::ARRANGEMENTS) {
        let data = simple8b(&[vec![mask(width); count], vec![mask(60)]].concat());
        let (words, _) = data[data.len() - 32..][..16].as_chunks::<8>();
        assert_eq!(u64::from_le_bytes(words[0]), mask(count as u32 * width) << 4 | selector);
        assert_eq!(words[1], [0xFF; 8]);
    }
}
