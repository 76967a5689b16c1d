//! A list of strings, front coded in buckets of 16: a query decodes at most one bucket.

use super::bytes::Bytes;
use super::fault::{Fault, ensure};
use super::packed::{Packed, partition_point};
use super::record::{RecordReader, RecordWriter, push_leb128, take_leb128};

const BUCKET: u64 = 16;
const MALFORMED: &str = "a list of strings is malformed";

#[derive(Clone, Copy, Debug)]
pub(crate) struct Strings {
    len: u64,
    /// Where each bucket starts, and the last ends.
    edges: Packed,
    offset: u64,
}

impl Strings {
    pub fn write<'a>(record: &mut RecordWriter, strings: impl Iterator<Item = &'a [u8]>) {
        let mut data = Vec::new();
        let mut edges = Vec::new();
        let mut len = 0;
        let mut previous = &[][..];
        for string in strings {
            if len % BUCKET == 0 {
                edges.push(data.len() as u64);
                previous = &[];
            }
            let shared = string.iter().zip(previous).take_while(|(a, b)| a == b).count();
            push_leb128(&mut data, shared as u64);
            push_leb128(&mut data, (string.len() - shared) as u64);
            data.extend_from_slice(&string[shared..]);
            (previous, len) = (string, len + 1);
        }
        edges.push(data.len() as u64);
        record.number(len);
        Packed::write(record, &edges);
        record.number(data.len() as u64);
        record.payload(data);
    }

    pub fn read(record: &mut RecordReader<'_>) -> Result<Self, Fault> {
        let len = record.number()?;
        let edges = Packed::read(record)?;
        let size = record.number()?;
        ensure(edges.len() == len.div_ceil(BUCKET) + 1 && len <= size, MALFORMED)?;
        Ok(Self { len, edges, offset: record.payload(size, 8)? / 8 })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn get(&self, bytes: &Bytes<'_>, index: u64) -> Result<String, Fault> {
        String::from_utf8(self.bytes_of(bytes, index)?)
            .map_err(|_| Fault::new("a string is not UTF-8"))
    }

    fn bucket<'a>(&self, bytes: &Bytes<'a>, number: u64) -> Result<&'a [u8], Fault> {
        let start = self.edges.get(bytes, number)?;
        let length = self.edges.get(bytes, number + 1)?.wrapping_sub(start);
        bytes.slice(self.offset + start, length)
    }

    pub fn bytes_of(&self, bytes: &Bytes<'_>, index: u64) -> Result<Vec<u8>, Fault> {
        ensure(index < self.len, "an index is past the end of its list")?;
        let (mut data, mut string) = (self.bucket(bytes, index / BUCKET)?, Vec::new());
        for _ in 0..=index % BUCKET {
            take_string(&mut data, &mut string)?;
        }
        Ok(string)
    }

    /// In a sorted list without repeats, the index of the first string that is not below `key`, and
    /// whether it is equal. `within` must start a bucket, and hold that index or end at it.
    pub fn search(
        &self,
        bytes: &Bytes<'_>,
        key: &str,
        within: std::ops::Range<u64>,
    ) -> Result<(u64, bool), Fault> {
        let starts_no_later =
            |bucket| Ok(take_ending(&mut self.bucket(bytes, bucket)?, 0)?.1 <= key.as_bytes());
        let buckets = within.start / BUCKET..within.end.div_ceil(BUCKET);
        let next = partition_point(buckets.clone(), starts_no_later)?;
        if next == buckets.start {
            return Ok((within.start, false));
        }
        let (mut data, mut string) = (self.bucket(bytes, next - 1)?, Vec::with_capacity(256));
        let end = within.end.min(next * BUCKET);
        for index in (next - 1) * BUCKET..end {
            take_string(&mut data, &mut string)?;
            if string.as_slice() >= key.as_bytes() {
                return Ok((index, string == key.as_bytes()));
            }
        }
        Ok((end, false))
    }
}

/// Decodes a string's shared prefix length and its suffix. `before` is the previous one's length.
fn take_ending<'a>(data: &mut &'a [u8], before: usize) -> Result<(usize, &'a [u8]), Fault> {
    let (shared, added) = (take_leb128(data)?, take_leb128(data)?);
    ensure(shared <= before as u64 && added <= data.len() as u64, MALFORMED)?;
    let (ending, later) = data.split_at(added as usize);
    *data = later;
    Ok((shared as usize, ending))
}

/// Turns `string` into the one after it.
fn take_string(data: &mut &[u8], string: &mut Vec<u8>) -> Result<(), Fault> {
    let (shared, ending) = take_ending(data, string.len())?;
    string.truncate(shared);
    string.extend_from_slice(ending);
    Ok(())
}
