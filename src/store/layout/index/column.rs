//! A column of an index whose values mostly rise in small steps.
//!
//! It is stored in about two bits a row, which keeps all that a look-up needs near the
//! start of the file, where one request to remote storage finds it.

use std::ops::Range;

use crate::succinct::{Bytes, EliasFano, Fault, Packed, RecordWriter, ensure, mask};

/// Unsorted values are stored as a rising total, whose low 40 bits are the value.
const PLACE_WIDTH: u32 = 40;

#[derive(Clone, Copy)]
pub(super) enum Rising {
    /// As format 1 has it.
    Packed(Packed),
    Sorted(EliasFano),
}

impl Rising {
    pub fn write(record: &mut RecordWriter, values: &[u64]) -> Result<(), Fault> {
        ensure(values.is_sorted(), "a table of an index is out of order")?;
        EliasFano::write(record, values);
        Ok(())
    }

    /// For values in any order, to be read by [`Self::place`].
    pub fn write_places(record: &mut RecordWriter, places: impl Iterator<Item = u64>) {
        let mut total = 0u64;
        let running = |place: u64| {
            total = total.wrapping_add(place.wrapping_sub(total) & mask(PLACE_WIDTH));
            total
        };
        EliasFano::write(record, &Vec::from_iter(places.map(running)));
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Packed(values) => values.len(),
            Self::Sorted(values) => values.len(),
        }
    }

    pub fn get(&self, bytes: &Bytes<'_>, row: u64) -> Result<u64, Fault> {
        match self {
            Self::Packed(values) => values.get(bytes, row),
            Self::Sorted(values) => values.get(bytes, row),
        }
    }

    pub fn place(&self, bytes: &Bytes<'_>, row: u64) -> Result<u64, Fault> {
        Ok(self.get(bytes, row)? & mask(PLACE_WIDTH))
    }

    /// Treats the column as end offsets, and gives the range of item `row`.
    pub fn span(&self, bytes: &Bytes<'_>, row: u64) -> Result<Range<u64>, Fault> {
        let start = row.checked_sub(1).map_or(Ok(0), |before| self.get(bytes, before))?;
        let end = self.get(bytes, row)?;
        ensure(start <= end, "a table is out of order").map(|()| start..end)
    }
}
