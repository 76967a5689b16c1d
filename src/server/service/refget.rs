//! The sequences of a collection by their digests, for GA4GH refget.
//!
//! Digests are computed on demand, and cached by content within the tables' budget. So a later view
//! digests only new content, and finds only the content that it still has.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE;
use foldhash::HashMap;

use super::digests::{ContentKey, Digests, FastaContents, Sequence, SequenceId};
use super::tables::OVERHEAD;
use super::view::{Source, View};
use super::workers::blocking;
use super::{Access, Chunks, Service};
use crate::fasta::Record;
use crate::fasta::Records;
use crate::parallel::{batches, map_in_order};
use crate::server::problem::{Outcome, Problem};
use crate::store::{Content, Entry};
use crate::{Document, Error, Result};

/// The most names in a sequence's metadata. Each costs a copy of its record while searching.
const MOST_ALIASES: usize = 100;

/// Bases that a thread digests per batch. Larger batches mean fewer hand-overs, but uneven loads.
const BATCH_BASES: u64 = 1 << 20;
/// The fixed cost of a record, in bases, which keeps a batch of tiny records from growing huge.
const BASES_PER_RECORD: u64 = 1 << 10;

/// Documents that a thread checks for FASTA per batch, with the same trade-off as `BATCH_BASES`.
const SURVEYED_AT_ONCE: usize = 256;

/// Some records of a document, each with its end.
type Batch = (Document, Vec<(Record, u64)>);

/// The sequences that match a digest, each with its document's index in `FastaContents::holders`.
#[derive(Default)]
struct DigestMatches {
    sequences: Vec<(usize, Sequence)>,
    /// The indexes of the documents whose digests are not cached.
    undigested: Vec<usize>,
}

impl DigestMatches {
    fn add(&mut self, place: usize, sequence: &Sequence) {
        let at = self.sequences.partition_point(|(earlier, _)| *earlier <= place);
        self.sequences.insert(at, (place, sequence.clone()));
        self.sequences.truncate(MOST_ALIASES);
    }

    fn is_enough(&self, wants_names: bool) -> bool {
        self.undigested.is_empty() || !wants_names && !self.sequences.is_empty()
    }
}

fn starts_as_fasta(document: &Document) -> Result<bool> {
    let lead = document.to_vec(0..document.len().min(64))?;
    Ok(lead.trim_ascii_start().first().is_none_or(|&first| first == b'>'))
}

impl View {
    fn key_of(&self, holder: &Option<Entry>) -> ContentKey {
        holder
            .as_ref()
            .map_or(ContentKey::Archive(self.id), |entry| ContentKey::Stored(entry.content))
    }

    fn document_of(&self, holder: &Option<Entry>) -> Result<Document> {
        match &self.source {
            Source::Stored(snapshot) => {
                snapshot.open(holder.as_ref().ok_or(Error::ContentRemoved)?)
            }
            Source::Archive(archive, _) => Ok(archive.text()),
        }
    }

    fn survey(&self) -> Result<Arc<FastaContents>> {
        let surveys = &self.tables.surveys;
        if let Some(survey) = surveys.get(&self.id) {
            return Ok(survey);
        }
        let mut survey = FastaContents { is_fasta: HashMap::default(), holders: Vec::new() };
        if let Some(snapshot) = self.snapshot() {
            let (entries, earlier) =
                (snapshot.contents()?, surveys.get(&self.digesting.surveyed.load(Relaxed)));
            let look_at = |entry: &Entry| {
                let known = earlier
                    .as_ref()
                    .and_then(|earlier| earlier.is_fasta.get(&entry.content).copied());
                Ok((
                    entry.content,
                    known.map_or_else(|| starts_as_fasta(&snapshot.open(entry)?), Ok)?,
                ))
            };
            let look_at_all =
                |entries: &[Entry]| entries.iter().map(look_at).collect::<Result<Vec<_>>>();
            map_in_order(
                entries.chunks(SURVEYED_AT_ONCE),
                || look_at_all,
                |kinds| {
                    survey.is_fasta.extend(kinds);
                    Ok(())
                },
            )?;
            survey.holders.extend(
                entries.into_iter().filter(|entry| survey.is_fasta[&entry.content]).map(Some),
            );
        } else {
            survey.holders.push(None);
        }
        let bytes = survey.is_fasta.capacity() * size_of::<(Content, u64)>()
            + survey.holders.capacity() * size_of::<Entry>();
        let survey = Arc::new(survey);
        surveys.keep(self.id, &survey, bytes as u64 + OVERHEAD);
        self.digesting.surveyed.store(self.id, Relaxed);
        Ok(survey)
    }

    fn find_in_cached(
        &self,
        survey: &FastaContents,
        id: SequenceId,
        wants_names: bool,
    ) -> DigestMatches {
        let mut found = DigestMatches::default();
        for (place, holder) in survey.holders.iter().enumerate() {
            match self.tables.digests.get(&self.key_of(holder)) {
                Some(digests) => {
                    digests.find(id).take(MOST_ALIASES).for_each(|one| found.add(place, one))
                }
                None => found.undigested.push(place),
            }
            if !wants_names && !found.sequences.is_empty() {
                break;
            }
        }
        found
    }

    /// A document's records in batches, then an empty batch. They end where it stops being FASTA.
    fn batches_of(&self, holder: &Option<Entry>) -> impl Iterator<Item = Result<Batch>> + use<> {
        let (document, failure) = match self.document_of(holder) {
            Ok(document) => (Some(document), None),
            Err(error) => (None, Some(Err(error))),
        };
        failure.into_iter().chain(document.into_iter().flat_map(|document| {
            let records = Records::of(&document).lenient();
            let records = records.take_while(|found| !matches!(found, Err(Error::NotFasta { .. })));
            let weight = |found: &Result<(Record, u64)>| {
                BASES_PER_RECORD + found.as_ref().map_or(0, |(record, _)| record.length)
            };
            let all = batches(records, BATCH_BASES, weight).chain([Vec::new()]);
            all.map(move |batch| Ok((document.clone(), batch.into_iter().collect::<Result<_>>()?)))
        }))
    }

    /// Digests the documents in `found.undigested` on all cores, and caches what fits.
    fn find_in_undigested(
        &self,
        survey: &FastaContents,
        id: SequenceId,
        found: &mut DigestMatches,
    ) -> Result<()> {
        let places = std::mem::take(&mut found.undigested);
        let all = places.iter().flat_map(|&place| {
            self.batches_of(&survey.holders[place]).map(move |batch| (place, batch))
        });
        let digest = |(place, batch): (usize, Result<Batch>)| {
            let (document, records) = batch?;
            let each =
                records.into_iter().map(|(record, end)| Sequence::all_of(&document, record, end));
            Ok((place, each.collect::<Result<Vec<_>>>()?))
        };
        let (mut table, mut bytes) = (Vec::new(), 0);
        map_in_order(
            all,
            || digest,
            |(place, sequences)| {
                if sequences.is_empty() {
                    let (table, bytes) = (std::mem::take(&mut table), std::mem::take(&mut bytes));
                    if bytes <= self.tables.largest {
                        self.tables.digests.keep(
                            self.key_of(&survey.holders[place]),
                            &Arc::new(Digests::new(table)),
                            bytes + OVERHEAD,
                        );
                    }
                }
                for sequence in sequences.into_iter().flatten() {
                    if sequence.has(id) {
                        found.add(place, &sequence);
                    }
                    bytes += sequence.bytes();
                    table.extend((bytes <= self.tables.largest).then_some(sequence));
                }
                Ok(())
            },
        )
    }

    fn describe(&self, survey: &FastaContents, found: DigestMatches) -> Outcome<SequenceInfo> {
        let name = |(_, sequence): &(_, Sequence)| {
            String::from_utf8_lossy(&sequence.record.name).into_owned()
        };
        let mut names = Vec::from_iter(found.sequences.iter().map(name));
        names.sort_unstable();
        names.dedup();
        let first = found.sequences.into_iter().next();
        let (place, sequence) =
            first.ok_or_else(|| Problem::not_found("no sequence has this digest"))?;
        Ok(SequenceInfo { document: self.document_of(&survey.holders[place])?, sequence, names })
    }

    /// None if the cached digests are not enough to answer.
    async fn kept_sequence(
        self: &Arc<Self>,
        id: SequenceId,
        wants_names: bool,
    ) -> Outcome<Option<SequenceInfo>> {
        let view = Arc::clone(self);
        blocking(move || {
            let Some(survey) = view.tables.surveys.get(&view.id) else { return Ok(None) };
            let found = view.find_in_cached(&survey, id, wants_names);
            found.is_enough(wants_names).then(|| view.describe(&survey, found)).transpose()
        })
        .await
    }
}

/// A sequence that was found by its digest.
pub(crate) struct SequenceInfo {
    document: Document,
    sequence: Sequence,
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

    /// Unless it `wants_names`, the first record that has the sequence ends the search.
    pub(in crate::server) async fn sequence(
        &self,
        access: Access,
        collection: &str,
        id: Option<SequenceId>,
        wants_names: bool,
    ) -> Outcome<SequenceInfo> {
        let view = self.view(access, collection, &[]).await?;
        let id = id.ok_or_else(|| {
            Problem::not_found("a sequence is named by its MD5, or by SQ. and its digest")
        })?;
        if let Some(found) = view.kept_sequence(id, wants_names).await? {
            return Ok(found);
        }
        let turn = Arc::clone(&view.digesting.turn).lock_owned().await;
        if let Some(found) = view.kept_sequence(id, wants_names).await? {
            return Ok(found);
        }
        let permit = self
            .digesters
            .acquire_untimed()
            .await
            .ok_or_else(|| Problem::overloaded("limit on digests"))?;
        let work = move || {
            let (_turn, survey) = (turn, view.survey()?);
            let mut found = view.find_in_cached(&survey, id, wants_names);
            if !found.is_enough(wants_names) {
                view.find_in_undigested(&survey, id, &mut found)?;
            }
            view.describe(&survey, found)
        };
        permit.run(work).await
    }

    /// `range` must lie within the sequence.
    pub(in crate::server) async fn subsequence(
        &self,
        found: SequenceInfo,
        range: Range<u64>,
    ) -> Outcome<Chunks> {
        let (length, chunks) =
            (range.end - range.start, found.sequence.part(found.document, range));
        self.generated(chunks.filter(|chunk| !chunk.as_ref().is_ok_and(Vec::is_empty)), length)
            .await
    }
}
