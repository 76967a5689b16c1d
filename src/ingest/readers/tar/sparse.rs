//! Sparse files in pax format 1.0, which bsdtar writes by default and the tar crate passes on raw:
//! a map of decimal lines, padded to a block, and then the stretches that are not holes.

use std::io::{self, BufRead, BufReader, Read};

/// Bounds the map's memory, at 16 bytes a stretch. A file with more holes is refused.
const MAX_STRETCHES: u64 = 1 << 20;

pub(super) struct Sparse<R> {
    data: BufReader<R>,
    /// The stretches still to come, last first.
    stretches: Vec<std::ops::Range<u64>>,
    position: u64,
    length: u64,
}

fn malformed() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "the map of a sparse file is malformed")
}

impl<R: Read> Sparse<R> {
    pub fn new(data: R, length: u64) -> io::Result<Self> {
        let (mut data, mut taken) = (BufReader::new(data), 0);
        let mut number = || -> io::Result<u64> {
            let mut line = String::new();
            taken += (&mut data).take(24).read_line(&mut line)? as u64;
            line.trim_end().parse().map_err(|_| malformed())
        };
        let (mut stretches, mut end) = (Vec::new(), 0);
        let count = number()?;
        if count > MAX_STRETCHES {
            return Err(io::Error::other(
                "a file has too many holes; make the tar without --sparse",
            ));
        }
        for _ in 0..count {
            let start = Some(number()?).filter(|&start| start >= end).ok_or_else(malformed)?;
            end =
                start.checked_add(number()?).filter(|&end| end <= length).ok_or_else(malformed)?;
            stretches.push(start..end);
        }
        stretches.reverse();
        io::copy(&mut (&mut data).take(taken.next_multiple_of(512) - taken), &mut io::sink())?;
        Ok(Self { data, stretches, position: 0, length })
    }
}

impl<R: Read> Read for Sparse<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.stretches.pop_if(|stretch| stretch.end <= self.position).is_some() {}
        let next = self.stretches.last().cloned().unwrap_or(self.length..self.length);
        let count = match next.start.checked_sub(self.position).filter(|&hole| hole > 0) {
            Some(hole) => io::repeat(0).take(hole).read(buffer)?,
            None => (&mut self.data).take(next.end - self.position).read(buffer)?,
        };
        self.position += count as u64;
        Ok(count)
    }
}
