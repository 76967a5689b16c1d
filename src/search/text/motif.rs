//! Finds a motif in the sequences of a FASTA document, wherever their lines break.

use crate::fasta::name_in;
use crate::search::query::literal::Literal;
use crate::search::results::bases::{Bases, Stretch, for_each_part};
use crate::search::results::matches::{Found, Hits};
use crate::search::{Budget, Matches};
use crate::{Document, Result};

/// Must exceed the longest pattern. Larger chunks overlap less, but listing a hit rereads one.
const CHUNK_BASES: usize = 256 << 10;

/// How much of a header line is kept, for its record's name.
const MAX_HEADER_BYTES: usize = 4096;

struct MotifSearch<'a> {
    motif: &'a Literal,
    budget: &'a Budget,
    lists: bool,
    matches: &'a mut Matches,
    origin: u64,
    /// The current record's header. Empty before the first record.
    header: Vec<u8>,
    first_base: u64,
    bases: Bases,
}

impl MotifSearch<'_> {
    /// Searches the bases so far, and keeps the last `overlap` of them.
    fn flush(&mut self, overlap: usize) -> Result<()> {
        let (length, mut count) = (self.bases.letters.len(), 0);
        self.motif.find_all(&self.bases.letters, &mut |_| count += 1);
        self.matches.count += count;
        if self.lists && count > 0 {
            let name = String::from_utf8_lossy(name_in(&self.header));
            let bytes = self.bases.place_of(0..length);
            self.budget.take((size_of::<Found>() + name.len()) as u64)?;
            let bytes = self.origin + bytes.start..self.origin + bytes.end;
            let stretch = Stretch { name: name.into(), first_base: self.first_base, bytes, count };
            self.matches.found.push(Found { hits: Hits::Bases(stretch), floor: self.origin });
        }
        self.bases.drop_first(length - overlap);
        self.first_base += (length - overlap) as u64;
        Ok(())
    }
}

/// Adds the hits of a document that starts at `origin` in `matches.document()`, if it is FASTA.
pub(in crate::search) fn search(
    motif: &Literal,
    document: &Document,
    origin: u64,
    matches: &mut Matches,
    budget: &Budget,
    lists: bool,
) -> Result<()> {
    let mut search = MotifSearch {
        motif,
        budget,
        lists,
        matches,
        origin,
        header: Vec::new(),
        first_base: 0,
        bases: Bases::default(),
    };
    let (mut starts_line, mut is_header) = (true, false);
    for_each_part(document, 0..document.len(), |part, position| {
        budget.work(8 + part.len() as u64 / 8)?;
        if std::mem::replace(&mut starts_line, part.ends_with(b"\n")) {
            is_header = part[0] == b'>';
            if is_header {
                search.flush(0)?;
                (search.header, search.first_base) = (Vec::new(), 0);
            }
        }
        if is_header {
            search.header.extend(part.iter().take(MAX_HEADER_BYTES - search.header.len()));
        } else if search.header.is_empty() {
            return Ok(part.trim_ascii().is_empty());
        } else {
            search.bases.push(part, position);
            if search.bases.letters.len() >= CHUNK_BASES {
                search.flush(motif.len() - 1)?;
            }
        }
        Ok(true)
    })?;
    search.matches.is_fasta |= !search.header.is_empty();
    search.flush(0)
}
