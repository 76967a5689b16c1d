//! A list of strings, front coded in buckets of 16: a query decodes at most one bucket.

use super::bytes::{Bytes, Fault, ensure};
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

    pub fn bytes_of(&self, bytes: &Bytes<'_>, index: u64) -> Result<Vec<u8>, Fault> {
        ensure(index < self.len, "an index is past the end of its list")?;
        let start = self.edges.get(bytes, index / BUCKET)?;
        let length = self.edges.get(bytes, index / BUCKET + 1)?.wrapping_sub(start);
        let (mut data, mut string) = (bytes.slice(self.offset + start, length)?, Vec::new());
        for _ in 0..=index % BUCKET {
            let (shared, added) = (take_leb128(&mut data)?, take_leb128(&mut data)?);
            ensure(shared <= string.len() as u64 && added <= data.len() as u64, MALFORMED)?;
            let (rest, later) = data.split_at(added as usize);
            string.truncate(shared as usize);
            string.extend_from_slice(rest);
            data = later;
        }
        Ok(string)
    }

    /// In a sorted list, the index of the first string that is not below `key`. It must be
    /// `within` these, or at their end, and they must start at a multiple of 16.
    pub fn lower_bound(
        &self,
        bytes: &Bytes<'_>,
        key: &str,
        within: std::ops::Range<u64>,
    ) -> Result<u64, Fault> {
        let below = |index| Ok(self.bytes_of(bytes, index)?.as_slice() < key.as_bytes());
        let buckets = within.start / BUCKET..within.end.div_ceil(BUCKET);
        let bucket = partition_point(buckets, |bucket| below(bucket * BUCKET))?;
        let start = within.start.max(bucket.saturating_sub(1) * BUCKET);
        partition_point(start..within.end.min(bucket * BUCKET), below)
    }
}
