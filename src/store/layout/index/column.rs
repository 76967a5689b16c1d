//! The columns of an index whose coding depends on its format.
//!
//! Short columns keep all that a look-up needs near the start of the file, where one request to
//! remote storage finds it.

use std::ops::Range;

use crate::format::Format;
use crate::mapped::Spill;
use crate::succinct::{
    Bytes, EliasFano, Fault, Interpolated, Packed, RecordReader, RecordWriter, ensure, mask,
};

pub(super) const DISAGREE: &str = "the tables of an index disagree in size";

/// In a sorted list, unsorted values are stored as a rising total. These low bits are the value.
const PLACE_WIDTH: u32 = 40;

/// Values that are mostly close to their neighbours.
#[derive(Clone, Copy)]
pub(super) enum Column {
    Packed(Packed),
    /// As format 2 has those that mostly rise.
    Sorted(EliasFano),
    Interpolated(Interpolated),
}

impl Column {
    pub fn read(record: &mut RecordReader<'_>, format: Format) -> Result<Self, Fault> {
        match format.has_interpolated_columns() && record.number_up_to(1)? == 1 {
            true => Interpolated::read(record).map(Self::Interpolated),
            false => Packed::read(record).map(Self::Packed),
        }
    }

    /// Reads a column whose values mostly rise.
    pub fn read_rising(record: &mut RecordReader<'_>, format: Format) -> Result<Self, Fault> {
        match format.has_interpolated_columns() {
            true => Self::read(record, format),
            false => EliasFano::read(record).map(Self::Sorted),
        }
    }

    /// Reads `N` columns, which must be equally long.
    pub fn read_several<const N: usize>(
        record: &mut RecordReader<'_>,
        format: Format,
    ) -> Result<[Self; N], Fault> {
        let mut columns = [Self::read(record, format)?; N];
        for column in &mut columns[1..] {
            let rows = std::mem::replace(column, Self::read(record, format)?).len();
            ensure(column.len() == rows, DISAGREE)?;
        }
        Ok(columns)
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Packed(values) => values.len(),
            Self::Sorted(values) => values.len(),
            Self::Interpolated(values) => values.len(),
        }
    }

    #[inline]
    pub fn get(&self, bytes: &Bytes<'_>, row: u64) -> Result<u64, Fault> {
        match self {
            Self::Packed(values) => values.get(bytes, row),
            Self::Sorted(values) => values.get(bytes, row),
            Self::Interpolated(values) => values.get(bytes, row),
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

/// Writes the columns of one index.
pub(super) struct ColumnWriter<'a> {
    pub record: RecordWriter,
    pub format: Format,
    pub spill: &'a Spill,
}

impl ColumnWriter<'_> {
    pub fn packed(&mut self, values: impl IntoIterator<Item = u64>) {
        Packed::write(&mut self.record, &self.spill.collect(values));
    }

    /// A [`Column`], in whichever coding is shorter. For a few rows that is a packed array.
    pub fn column(&mut self, values: impl IntoIterator<Item = u64>) {
        if !self.format.has_interpolated_columns() {
            return self.packed(values);
        }
        let values = self.spill.collect(values);
        let (mut packed, mut interpolated) = (RecordWriter::default(), RecordWriter::default());
        Packed::write(&mut packed, &values);
        Interpolated::write(&mut interpolated, &values);
        let is_interpolated = interpolated.size() < packed.size();
        self.record.number(is_interpolated.into());
        self.record.append(if is_interpolated { interpolated } else { packed });
    }

    /// The indexes of the rows that have a key, in the order of their keys.
    pub fn order<K: Ord>(&mut self, keys: impl Iterator<Item = Option<K>>) {
        let mut keyed =
            self.spill.collect(keys.zip(0..).filter_map(|(key, row)| Some((key?, row))));
        keyed.sort_unstable();
        self.packed(keyed.into_iter().map(|(_, row)| row));
    }

    pub fn rising(&mut self, values: impl IntoIterator<Item = u64>) -> Result<(), Fault> {
        let values = self.spill.collect(values);
        ensure(values.is_sorted(), "a table of an index is out of order")?;
        match self.format.has_interpolated_columns() {
            true => self.column(values),
            false => EliasFano::write(&mut self.record, &values),
        }
        Ok(())
    }

    /// For values in any order, to be read by [`Column::place`].
    pub fn places(&mut self, places: impl Iterator<Item = u64>) {
        if self.format.has_interpolated_columns() {
            return self.column(places);
        }
        let mut total = 0u64;
        let running = |place: u64| {
            total = total.wrapping_add(place.wrapping_sub(total) & mask(PLACE_WIDTH));
            total
        };
        EliasFano::write(&mut self.record, &self.spill.collect(places.map(running)));
    }
}
