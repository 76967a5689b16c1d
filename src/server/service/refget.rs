//! The sequences of a collection by their digests, for GA4GH refget.
//!
//! Digests are made when the first is asked for, and kept in memory by content. A later view
//! therefore digests only what is new, and knows only the content that it still holds.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE;
use md5::Md5;
use rayon::prelude::*;
use sha2::{Digest, Sha512};

use super::view::{Source, View};
use super::workers::blocking;
use super::{Access, Chunks, Service};
use crate::fasta::{Fasta, Record};
use crate::server::problem::{Outcome, Problem};
use crate::store::{Content, Entry};
use crate::{Document, Error, Result};

const CHUNK: u64 = 64 << 10;

/// How many of a sequence's names its metadata gives.
const MOST_ALIASES: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum SequenceId {
    Md5([u8; 16]),
    /// The start of the SHA-512.
    Ga4gh([u8; 24]),
}

impl SequenceId {
    /// Takes an MD5, `SQ.` and its base64, or the same digest in hexadecimal, as refget 1 had it.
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

struct Sequence {
    record: Record,
    md5: [u8; 16],
    ga4gh: [u8; 24],
    /// Its letters alone, without gaps and stops.
    length: u64,
}

/// The letters among some of a record's bases, in upper case and in chunks.
fn letters(
    document: Document,
    record: Record,
    bases: Range<u64>,
) -> impl Iterator<Item = Result<Vec<u8>>> {
    bases.clone().step_by(CHUNK as usize).map(move |start| {
        let mut bases = record.read(&document, start..bases.end.min(start + CHUNK))?;
        bases.make_ascii_uppercase();
        if !bases.iter().fold(true, |all, base| all & base.is_ascii_uppercase()) {
            bases.retain(u8::is_ascii_uppercase);
        }
        Ok(bases)
    })
}

impl Sequence {
    fn of(document: &Document, record: &Record) -> Result<Self> {
        let mut md5 = Md5::new();
        let mut sha512 = Sha512::new();
        let mut length = 0;
        for chunk in letters(document.clone(), record.clone(), 0..record.length) {
            let chunk = chunk?;
            md5.update(&chunk);
            sha512.update(&chunk);
            length += chunk.len() as u64;
        }
        let sha512 = sha512.finalize();
        Ok(Self {
            record: record.clone(),
            md5: md5.finalize().into(),
            ga4gh: std::array::from_fn(|at| sha512[at]),
            length,
        })
    }
}

/// Empty for a document that is not FASTA.
fn sequences_of(document: &Document) -> Result<Vec<Arc<Sequence>>> {
    let digest = |record| Sequence::of(document, record).map(Arc::new);
    let fasta = match Fasta::new(document.clone()) {
        Err(Error::NotFasta { .. }) => return Ok(Vec::new()),
        fasta => fasta?,
    };
    fasta
        .records()
        .par_iter()
        .map(digest)
        .filter(|sequence| !matches!(sequence, Err(Error::NotFasta { .. })))
        .collect()
}

/// Every record with one digest, and the content that holds it, unless the view is an archive's.
type Holders = Vec<(Option<Arc<Entry>>, Arc<Sequence>)>;

#[derive(Default)]
pub(super) struct Digests {
    /// Shared by all the views of a collection. The lock also lets one at a time make digests.
    by_content: Arc<Mutex<HashMap<Content, Vec<Arc<Sequence>>>>>,
    by_id: OnceLock<HashMap<SequenceId, Holders>>,
}

impl Digests {
    pub fn for_next_view(&self) -> Self {
        Self { by_content: Arc::clone(&self.by_content), by_id: OnceLock::new() }
    }
}

impl View {
    fn make_digests(&self) -> Result<()> {
        let mut by_content = self.digests.by_content.lock().unwrap_or_else(PoisonError::into_inner);
        if self.digests.by_id.get().is_some() {
            return Ok(());
        }
        let mut by_id = HashMap::<SequenceId, Holders>::new();
        let mut enter = |entry: Option<Arc<Entry>>, sequences: &[Arc<Sequence>]| {
            for sequence in sequences {
                for id in [SequenceId::Md5(sequence.md5), SequenceId::Ga4gh(sequence.ga4gh)] {
                    by_id.entry(id).or_default().push((entry.clone(), Arc::clone(sequence)));
                }
            }
        };
        match &self.source {
            Source::Archive(archive, _) => enter(None, &sequences_of(&archive.text())?),
            Source::Stored(snapshot) => {
                let entries = snapshot.contents()?;
                let new =
                    entries.par_iter().filter(|entry| !by_content.contains_key(&entry.content));
                let new =
                    new.map(|entry| Ok((entry.content, sequences_of(&snapshot.open(entry)?)?)));
                let new: Vec<_> = new.collect::<Result<_>>()?;
                let mut known = std::mem::take(&mut *by_content);
                known.extend(new);
                for entry in entries {
                    let content = entry.content;
                    let sequences = known.remove(&entry.content).unwrap_or_default();
                    enter(Some(Arc::new(entry)), &sequences);
                    by_content.insert(content, sequences);
                }
            }
        }
        self.digests.by_id.set(by_id).ok();
        Ok(())
    }
}

/// A sequence that was found by its digest.
pub(crate) struct SequenceInfo {
    document: Document,
    sequence: Arc<Sequence>,
    /// The names that its records have.
    pub names: Vec<String>,
}

impl SequenceInfo {
    pub fn length(&self) -> u64 {
        self.sequence.length
    }

    pub fn md5(&self) -> String {
        hex::encode(self.sequence.md5)
    }

    pub fn trunc512(&self) -> String {
        hex::encode(self.sequence.ga4gh)
    }

    pub fn ga4gh(&self) -> String {
        format!("SQ.{}", BASE64_URL_SAFE.encode(self.sequence.ga4gh))
    }
}

impl Service {
    /// Fails unless the collection is there, and may be read.
    pub(in crate::server) async fn check_readable(
        &self,
        access: Access,
        collection: &str,
    ) -> Outcome<()> {
        self.view(access, collection, &[]).await.map(drop)
    }

    pub(in crate::server) async fn sequence(
        &self,
        access: Access,
        collection: &str,
        id: Option<SequenceId>,
    ) -> Outcome<SequenceInfo> {
        let view = self.view(access, collection, &[]).await?;
        let id = id.ok_or_else(|| {
            Problem::not_found("a sequence is named by its MD5, or by SQ. and its digest")
        })?;
        if view.digests.by_id.get().is_none() {
            let view = Arc::clone(&view);
            self.queries.place().await?.run(move || Ok(view.make_digests()?)).await?;
        }
        blocking(move || {
            let holders = view.digests.by_id.get().and_then(|by_id| by_id.get(&id));
            let holders =
                holders.ok_or_else(|| Problem::not_found("no sequence has this digest"))?;
            let (entry, sequence) = &holders[0];
            let document = match (&view.source, entry) {
                (Source::Stored(snapshot), Some(entry)) => snapshot.open(entry)?,
                (Source::Archive(archive, _), _) => archive.text(),
                (Source::Stored(_), None) => return Err(Error::ContentRemoved.into()),
            };
            let name = |(_, sequence): &(_, Arc<Sequence>)| {
                String::from_utf8_lossy(&sequence.record.name).into_owned()
            };
            let mut names: Vec<_> = holders.iter().take(MOST_ALIASES).map(name).collect();
            names.sort_unstable();
            names.dedup();
            Ok(SequenceInfo { document, sequence: Arc::clone(sequence), names })
        })
        .await
    }

    /// `range` must lie within the sequence.
    pub(in crate::server) async fn subsequence(
        &self,
        found: SequenceInfo,
        range: Range<u64>,
    ) -> Outcome<Chunks> {
        let (record, length) = (found.sequence.record.clone(), range.end - range.start);
        // Where gaps or stops are left out, only counting from the start finds a letter.
        let (bases, mut skip) = match record.length == found.length() {
            true => (range, 0),
            false => (0..record.length, range.start),
        };
        let mut left = length;
        let chunks = letters(found.document, record, bases).map_while(move |chunk| {
            (left > 0).then(|| {
                let mut chunk = chunk?;
                skip -= chunk.drain(..chunk.len().min(skip as usize)).len() as u64;
                chunk.truncate(left as usize);
                left -= chunk.len() as u64;
                Ok(chunk)
            })
        });
        self.generated(chunks.filter(|chunk| !chunk.as_ref().is_ok_and(Vec::is_empty)), length)
            .await
    }
}
