//! Regions of FASTA documents, and the `.fai` files that samtools looks for beside them.

use std::sync::{Arc, PoisonError};

use axum::body::Bytes;
use futures_util::stream::{self, StreamExt};

use super::tables::OVERHEAD;
use super::view::View;
use super::workers::blocking;
use super::{Chunks, Located, Service};
use crate::fasta::{Fasta, Index, Region};
use crate::server::problem::{Outcome, Problem};
use crate::store::Selector;
use crate::{Document, Error, nonblocking};

impl View {
    fn fai_file(&self, indexed: &Located) -> crate::Result<Document> {
        let kept = || self.tables.fai_files.get(&indexed.tag).map(Arc::unwrap_or_clone);
        if let Some(kept) = kept() {
            return Ok(kept);
        }
        nonblocking::may_block()?;
        let _turn = self.tables.making_fai.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(kept) = kept() {
            return Ok(kept);
        }
        let fai = Fasta::new(indexed.document.clone())?.to_fai();
        // As a document, it answers ranges and conditions like any other.
        let document = Document::of_bytes(&fai)?;
        self.tables.fai_files.keep(
            indexed.tag.clone(),
            &Arc::new(document.clone()),
            fai.len() as u64 + 8 * OVERHEAD,
        );
        Ok(document)
    }

    /// Handles a missing path: if it is a FASTA document's path plus `.fai`, generates that index.
    pub(super) fn locate_index(
        &self,
        key: &(Selector, String),
        missing: Error,
    ) -> Outcome<Arc<Located>> {
        let Some(path) = key.1.strip_suffix(".fai").filter(|path| !path.ends_with(".fai")) else {
            return Err(missing.into());
        };
        nonblocking::may_block()?;
        let indexed = self.locate(&(key.0.clone(), path.to_owned())).map_err(|problem| {
            if problem.status.is_client_error() {
                Problem::not_found(missing.to_string())
            } else {
                problem
            }
        })?;
        let document = match self.fai_file(&indexed) {
            Err(cause @ Error::NotFasta { .. }) => {
                return Err(Problem::not_found(format!("{missing}, and {cause}")));
            }
            document => document?,
        };
        let tag = format!(
            "{}.fai\"",
            String::from_utf8_lossy(indexed.tag.as_bytes()).trim_end_matches('"')
        );
        Located::new(document, indexed.version, tag, "text/plain", indexed.date_source.clone())
    }
}

impl Service {
    pub(in crate::server) async fn region(
        &self,
        located: &Arc<Located>,
        text: &str,
    ) -> Outcome<Region> {
        let kept = || self.tables.fasta_indexes.get(&located.tag);
        if let Some(index) = kept() {
            return Ok(index.region(text)?);
        }
        // Concurrent requests wait here for one index, without taking permits from other queries.
        let _turn = located.indexing.lock().await;
        if let Some(index) = kept() {
            return Ok(index.region(text)?);
        }
        let (tables, located, text) =
            (Arc::clone(&self.tables), Arc::clone(located), text.to_owned());
        let work = move || {
            let may_be_named = |name: &[u8]| {
                [&text, text.trim_start_matches('{')]
                    .iter()
                    .any(|text| text.as_bytes().starts_with(name))
            };
            let index = Arc::new(Index::within(&located.document, tables.largest, may_be_named)?);
            if let Some(bytes) = index.bytes_if_whole() {
                tables.fasta_indexes.keep(located.tag.clone(), &index, bytes + OVERHEAD);
            }
            Ok(index.region(&text)?)
        };
        self.queries.acquire().await?.run(work).await
    }

    /// A region from [`Self::region`], as samtools prints it.
    pub(in crate::server) async fn printed(
        &self,
        located: &Located,
        region: Region,
    ) -> Outcome<Chunks> {
        let length = region.printed_length();
        self.generated(region.printed_from(located.document.clone()), length).await
    }

    /// Makes chunks, `length` bytes in all, on blocking threads. The first is made at once, so that
    /// early damage can still be an error status.
    pub(super) async fn generated(
        &self,
        chunks: impl Iterator<Item = crate::Result<Vec<u8>>> + Send + 'static,
        length: u64,
    ) -> Outcome<Chunks> {
        async fn next<I>(mut chunks: I) -> Outcome<Option<(Bytes, I)>>
        where
            I: Iterator<Item = crate::Result<Vec<u8>>> + Send + 'static,
        {
            blocking(move || Ok(chunks.next().transpose()?.map(|chunk| (chunk.into(), chunks))))
                .await
        }
        let Some((first, chunks)) = next(chunks).await? else {
            return Ok(Chunks::One(Bytes::new()));
        };
        if first.len() as u64 == length {
            return Ok(Chunks::One(first));
        }
        let rest = stream::try_unfold(
            (chunks, self.long_response_permit()?),
            |(chunks, permit)| async move {
                let next = next(chunks).await.map_err(Problem::logged)?;
                Ok(next.map(|(chunk, chunks)| (chunk, (chunks, permit))))
            },
        );
        Ok(Chunks::Many(stream::iter([Ok(first)]).chain(rest).boxed()))
    }
}
