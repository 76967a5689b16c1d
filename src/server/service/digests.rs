//! The digests of the sequences in one document.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE;
use foldhash::HashMap;
use md5::Md5;
use sha2::{Digest, Sha512};

use crate::fasta::Record;
use crate::store::{Content, Entry};
use crate::{Document, Result};

/// Bytes read at a time. Larger chunks mean fewer reads, but more memory for each thread.
const CHUNK: u64 = 64 << 10;

/// A sequence's memory apart from its name: the struct, two index entries and allocator overhead.
const BYTES_PER_SEQUENCE: u64 = size_of::<Sequence>() as u64 + 40;

/// A stored content, or the text of the archive whose view has this id.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum ContentKey {
    Stored(Content),
    Archive(u64),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum SequenceId {
    Md5([u8; 16]),
    /// The start of the SHA-512.
    Ga4gh([u8; 24]),
}

impl SequenceId {
    /// Parses an MD5, `SQ.` plus a base64 GA4GH digest, or that digest in hexadecimal (refget 1).
    pub fn parse(text: &str) -> Option<Self> {
        let (namespace, digest) = text.split_once(':').unwrap_or(("", text));
        let (algorithm, id) = match digest.strip_prefix("SQ.") {
            Some(base64) => {
                ("ga4gh", Self::Ga4gh(BASE64_URL_SAFE.decode(base64).ok()?.try_into().ok()?))
            }
            None => match hex::decode(digest).ok()?.try_into() {
                Ok(md5) => ("md5", Self::Md5(md5)),
                Err(bytes) => ("trunc512", Self::Ga4gh(bytes.try_into().ok()?)),
            },
        };
        (namespace.is_empty() || namespace.eq_ignore_ascii_case(algorithm)).then_some(id)
    }
}

#[derive(Clone)]
pub(super) struct Sequence {
    pub record: Record,
    /// Where the record's last line ends.
    end: u64,
    /// Whether gaps, pads and stops count, as for samtools. For refget only letters do.
    is_padded: bool,
    pub md5: [u8; 16],
    pub ga4gh: [u8; 24],
    pub length: u64,
}

impl Sequence {
    /// A record's digests: of its letters alone, and also with its gaps, pads and stops, if any.
    pub fn all_of(document: &Document, record: Record, end: u64) -> Result<Vec<Self>> {
        let plain = Self { record, end, is_padded: false, md5: [0; 16], ga4gh: [0; 24], length: 0 }
            .digested(document)?;
        let padded = (plain.length != plain.record.length)
            .then(|| Self { is_padded: true, ..plain.clone() }.digested(document));
        let padded = padded.transpose()?.filter(|padded| padded.length != plain.length);
        Ok([plain].into_iter().chain(padded).collect())
    }

    fn digested(self, document: &Document) -> Result<Self> {
        let (mut md5, mut sha512, mut length) = (Md5::new(), Sha512::new(), 0);
        for start in (self.record.offset..self.end).step_by(CHUNK as usize) {
            let chunk = self.residues_in(document, start)?;
            md5.update(&chunk);
            sha512.update(&chunk);
            length += chunk.len() as u64;
        }
        let sha512 = sha512.finalize();
        Ok(Self {
            md5: md5.finalize().into(),
            ga4gh: std::array::from_fn(|at| sha512[at]),
            length,
            ..self
        })
    }

    /// The characters that belong to the sequence in the chunk at `start`, in upper case.
    fn residues_in(&self, document: &Document, start: u64) -> Result<Vec<u8>> {
        let text = document.to_vec(start..self.end.min(start + CHUNK))?;
        let counts =
            |byte: &u8| byte.is_ascii_alphabetic() | (self.is_padded & byte.is_ascii_graphic());
        let mut residues = Vec::with_capacity(text.len());
        for line in text.split(|&byte| byte == b'\n') {
            match line.iter().fold(true, |all, byte| all & counts(byte)) {
                true => residues.extend_from_slice(line),
                false => residues.extend(line.iter().copied().filter(counts)),
            }
        }
        residues.make_ascii_uppercase();
        Ok(residues)
    }

    /// Reads a range of the sequence, in chunks that may be empty.
    pub fn part(
        self,
        document: Document,
        range: Range<u64>,
    ) -> impl Iterator<Item = Result<Vec<u8>>> {
        // If characters are skipped or lines are uneven, a base can only be found by counting.
        let is_direct = self.record.has_even_lines() && self.record.length == self.length;
        let (places, mut skip) = if is_direct {
            (range.clone(), 0)
        } else {
            (self.record.offset..self.end, range.start)
        };
        let mut left = range.end - range.start;
        places.step_by(CHUNK as usize).map_while(move |start| {
            (left > 0).then(|| {
                let mut chunk = match is_direct {
                    true => self
                        .record
                        .read(&document, start..range.end.min(start + CHUNK))?
                        .to_ascii_uppercase(),
                    false => self.residues_in(&document, start)?,
                };
                skip -= chunk.drain(..chunk.len().min(skip as usize)).len() as u64;
                chunk.truncate(left as usize);
                left -= chunk.len() as u64;
                Ok(chunk)
            })
        })
    }

    pub fn has(&self, id: SequenceId) -> bool {
        id == SequenceId::Md5(self.md5) || id == SequenceId::Ga4gh(self.ga4gh)
    }

    pub fn bytes(&self) -> u64 {
        BYTES_PER_SEQUENCE + self.record.name.len() as u64
    }
}

pub(super) struct Digests {
    sequences: Vec<Sequence>,
    /// Indexes into `sequences`, sorted by each kind of digest.
    by_md5: Vec<u32>,
    by_ga4gh: Vec<u32>,
}

impl Digests {
    pub fn new(mut sequences: Vec<Sequence>) -> Self {
        sequences.shrink_to_fit();
        let mut by_md5 = Vec::from_iter(0..sequences.len() as u32);
        let mut by_ga4gh = by_md5.clone();
        by_md5.sort_by_key(|&place| sequences[place as usize].md5);
        by_ga4gh.sort_by_key(|&place| sequences[place as usize].ga4gh);
        Self { sequences, by_md5, by_ga4gh }
    }

    /// The sequences with this digest, in document order.
    pub fn find(&self, id: SequenceId) -> impl Iterator<Item = &Sequence> {
        let at = |&place: &u32| &self.sequences[place as usize];
        let from = match id {
            SequenceId::Md5(md5) => {
                &self.by_md5[self.by_md5.partition_point(|place| at(place).md5 < md5)..]
            }
            SequenceId::Ga4gh(ga4gh) => {
                &self.by_ga4gh[self.by_ga4gh.partition_point(|place| at(place).ga4gh < ga4gh)..]
            }
        };
        from.iter().map(at).take_while(move |sequence| sequence.has(id))
    }
}

/// The digesting state that all views of a collection share.
#[derive(Default)]
pub(super) struct Digesting {
    /// Lets one request at a time make digests.
    pub turn: Arc<tokio::sync::Mutex<()>>,
    /// The id of the view that was surveyed last.
    pub surveyed: AtomicU64,
}

/// Which of a view's contents start as FASTA does.
pub(super) struct FastaContents {
    pub is_fasta: HashMap<Content, bool>,
    /// The FASTA documents, in stored order. None stands for a served archive's text.
    pub holders: Vec<Option<Entry>>,
}
