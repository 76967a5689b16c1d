//! Searches the lines of a document that is not plain UTF-8, a chunk at a time.

use crate::Result;
use crate::search::budget::Budget;
use crate::search::query::Query;
use crate::search::query::encoding::Decoding;
use crate::search::results::hit::Hit;
use crate::search::results::matches::{Found, Hits, Matches};

impl Decoding {
    /// `text` is the whole document, if already in memory. If `lists` is false, it only counts.
    pub(in crate::search) fn search(
        self,
        query: &Query,
        text: Option<&[u8]>,
        matches: &mut Matches,
        budget: &Budget,
        lists: bool,
    ) -> Result<()> {
        let (document, mut chunk_starts) = (matches.document().clone(), Vec::new());
        let (mut start, mut first_line) = (self.mark, 1);
        while start < document.len() {
            chunk_starts.push((first_line, start));
            let chunk = self.chunk(&document, text, start, Some(budget))?;
            let (decoded, mut hits) = (self.decode(&chunk), Vec::new());
            let (mut lines, mut counted) = ((first_line..).zip(self.lines(&chunk, start)), 0);
            query.pattern.find_all(&decoded, &mut |end| {
                matches.count += 1;
                if lists {
                    let passed = memchr::memchr_iter(b'\n', &decoded[counted..end]).count();
                    hits.extend(lines.nth(passed).map(|(line, bytes)| Hit {
                        line,
                        bytes,
                        locus: None,
                    }));
                    counted = end + 1;
                }
            });
            if !hits.is_empty() {
                budget.take((size_of_val(&*hits) + size_of::<Found>()) as u64)?;
                matches.found.push(Found { hits: Hits::Listed(hits.into()), floor: 0 });
            }
            first_line += self.newlines(&chunk).count() as u64;
            start += chunk.len() as u64;
        }
        matches.decoded = Some((self, chunk_starts.into()));
        Ok(())
    }
}
