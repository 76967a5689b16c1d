//! Regions of FASTA documents, and the `.fai` files that samtools looks for beside them.

use std::sync::Arc;

use axum::body::Bytes;
use futures_util::stream::{self, StreamExt};

use super::view::View;
use super::workers::blocking;
use super::{Chunks, Located, Service};
use crate::fasta::{Fasta, Region};
use crate::server::problem::{Outcome, Problem};
use crate::store::Selector;
use crate::{Document, Error, nonblocking};

impl Located {
    fn index(&self) -> crate::Result<&Fasta> {
        match self.fasta.get() {
            Some(fasta) => Ok(fasta),
            None => Fasta::new(self.document.clone()).map(|fasta| self.fasta.get_or_init(|| fasta)),
        }
    }
}

impl View {
    /// For a path that no document has: the index of a FASTA document, if that is what it names.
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
        let fai = match indexed.index() {
            Err(cause @ Error::NotFasta { .. }) => {
                return Err(Problem::not_found(format!("{missing}, and {cause}")));
            }
            fasta => fasta?.to_fai(),
        };
        // As a document, it answers ranges and conditions like any other.
        let document = Document::of_bytes(&fai)?;
        let tag = format!(
            "{}.fai\"",
            String::from_utf8_lossy(indexed.tag.as_bytes()).trim_end_matches('"')
        );
        let located =
            Located::new(document, indexed.version, tag, "text/plain", indexed.dating.clone())?;
        self.located.insert(key.clone(), Arc::clone(&located));
        Ok(located)
    }
}

impl Service {
    pub(in crate::server) async fn region(
        &self,
        located: &Arc<Located>,
        text: &str,
    ) -> Outcome<Region> {
        if located.fasta.get().is_none() {
            let located = Arc::clone(located);
            self.queries.place().await?.run(move || Ok(located.index().map(drop)?)).await?;
        }
        Ok(located.index()?.region(text)?)
    }

    /// A region from [`Self::region`], as samtools prints it.
    pub(in crate::server) async fn printed(
        &self,
        located: &Located,
        region: Region,
    ) -> Outcome<Chunks> {
        let length = region.printed_length();
        self.generated(located.index()?.printed(region), length).await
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
            (chunks, self.place_for_long_response()?),
            |(chunks, permit)| async move {
                let next = next(chunks).await.map_err(Problem::logged)?;
                Ok(next.map(|(chunk, chunks)| (chunk, (chunks, permit))))
            },
        );
        Ok(Chunks::Many(stream::iter([Ok(first)]).chain(rest).boxed()))
    }
}
