//! Checks stored content before a commit reuses it, at a cost proportional to the bytes reused.
//!
//! The sure way is to check every block of the content's archive, and of those that it borrows
//! from. That is much quicker for each byte than decompressing, but archives can be large. So it
//! is done once enough content has been reused to pay for it, and until then documents are read.

use std::collections::BTreeSet;
use std::io;

use foldhash::HashMap;

use super::archives::ArchiveAt;
use crate::store::layout::index::ContentRow;
use crate::store::{Content, Snapshot};
use crate::{Error, Result};

/// Stored bytes that any local commit may check, in about a millisecond. More slows small commits.
const FREE_BYTES: u64 = 4 << 20;

/// Local stored bytes that can be checked in the time it takes to decompress one byte of text. A
/// higher value switches sooner from reading documents to checking whole archives.
const CHECKED_PER_BYTE_READ: u64 = 8;

/// The fixed cost of reading a document, in bytes of text. Higher also switches sooner.
const BYTES_PER_DOCUMENT: u64 = 4 << 10;

/// What is known of the archives of one state.
pub(in crate::store) struct Soundness {
    base: Snapshot,
    /// The stored bytes that may be checked now.
    credit: u64,
    /// For an archive, itself and all that it borrows from, however indirectly.
    dependencies: HashMap<ArchiveAt, Vec<ArchiveAt>>,
    /// Whether all the blocks of an archive have passed, once they have been checked.
    verdicts: HashMap<ArchiveAt, bool>,
}

/// Turns damage into `None`, and passes other errors on.
pub(in crate::store) fn if_sound<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.is_lost_data() => Ok(None),
        outcome => outcome.map(Some),
    }
}

impl Soundness {
    pub fn of(base: Snapshot) -> Self {
        let credit = if base.place().storage.is_remote() { 0 } else { FREE_BYTES };
        Self { base, credit, dependencies: HashMap::default(), verdicts: HashMap::default() }
    }

    /// Whether the content is sure to be readable. None if the collection does not hold it.
    pub fn check(&mut self, content: Content) -> Result<Option<bool>> {
        let found = self.base.find_placed(|index| index.content_hashed(content.sha256))?;
        let Some((layer, row)) = found else { return Ok(None) };
        let verdict = self.check_blocks(ArchiveAt { layer, number: row.archive }, content)?;
        match verdict.map_or_else(|| Ok(if_sound(self.read(&row))?.is_some()), Ok) {
            Err(Error::ContentRemoved) => Ok(None),
            verdict => verdict.map(Some),
        }
    }

    /// Fails if the collection holds the content but cannot read it. For callers that lack it.
    pub fn require(&mut self, content: Content) -> Result<()> {
        if self.check(content)? != Some(false) {
            return Ok(());
        }
        // The damage may be elsewhere in its archive.
        self.base.find_content(content)?.map_or(Ok(()), |(_, row)| self.read(&row))
    }

    fn read(&self, row: &ContentRow) -> Result<()> {
        let document = self.base.open(&row.entry())?;
        document.line_count().and_then(|_| document.write_to(io::sink()))
    }

    /// Whether a new archive should not refer to the content of this number. The compressor reads
    /// whatever it refers to, so this only adds the check of blocks.
    pub fn is_suspect(&mut self, id: u64) -> Result<bool> {
        let found = self.base.find_placed(|index| index.content_numbered(id))?;
        let Some((layer, row)) = found else { return Ok(true) };
        let at = ArchiveAt { layer, number: row.archive };
        Ok(self.check_blocks(at, row.content)? == Some(false))
    }

    /// Whether an archive and its lenders are sound. None if too little is reused yet to check
    /// them.
    fn check_blocks(&mut self, at: ArchiveAt, reused: Content) -> Result<Option<bool>> {
        // From remote storage, the download is what costs.
        let rate = if self.base.place().storage.is_remote() { 1 } else { CHECKED_PER_BYTE_READ };
        let earned = reused.length.saturating_add(BYTES_PER_DOCUMENT).saturating_mul(rate);
        self.credit = self.credit.saturating_add(earned);
        if !self.dependencies.contains_key(&at) {
            self.dependencies.insert(at, self.dependencies_of(at)?);
        }
        let (mut unchecked, mut cost) = (Vec::new(), 0u64);
        for &at in &self.dependencies[&at] {
            match self.verdicts.get(&at) {
                Some(false) => return Ok(Some(false)),
                Some(true) => {}
                None => {
                    let listed = self.base.layers()[at.layer].archive_ref(at.number)?;
                    cost = cost.saturating_add(listed.stored_bytes);
                    unchecked.push(at);
                }
            }
        }
        let Some(credit) = self.credit.checked_sub(cost) else { return Ok(None) };
        self.credit = credit;
        for at in unchecked {
            let is_sound = match self.base.archive(at).and_then(|archive| archive.check_blocks()) {
                // A merge has moved the content. Reading the document will find it.
                Err(Error::ContentRemoved) => return Ok(None),
                outcome => if_sound(outcome)?.is_some(),
            };
            self.verdicts.insert(at, is_sound);
            if !is_sound {
                return Ok(Some(false));
            }
        }
        Ok(Some(true))
    }

    fn dependencies_of(&self, archive: ArchiveAt) -> Result<Vec<ArchiveAt>> {
        let (mut found, mut waiting) = (Vec::new(), BTreeSet::from([archive]));
        // Lenders come before their borrowers, so from the last each is met once.
        while let Some(at) = waiting.pop_last() {
            waiting.extend(self.base.lenders_of(at)?);
            found.push(at);
        }
        Ok(found)
    }
}
