//! Reads that take real work: batches and diffs.

use std::io::{self, BufWriter, Write};

use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::mpsc;

use super::view::{Source, View};
use super::{Access, Page, Paged, Selection, Service};
use crate::Error;
use crate::server::model::DifferenceInfo;
use crate::server::problem::{Outcome, Problem};
use crate::store::{Selector, Snapshot, Version};

/// One part of a batch.
pub(crate) struct PartRequest {
    pub version: Selector,
    pub path: String,
    pub selection: Selection,
}

/// A part's version number and bytes.
pub(crate) type Extracted = Outcome<(u64, Vec<u8>)>;

/// Sends what is written to a response. A write fails once the client has left.
struct Pipe(mpsc::Sender<Vec<u8>>);

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let chunk = &bytes[..bytes.len().min(64 << 10)];
        self.0
            .blocking_send(chunk.to_vec())
            .map(|()| chunk.len())
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// None for an archive, whose one version cannot differ from itself.
fn comparison(
    view: &View,
    [from, to]: &[Selector; 2],
    under: &str,
) -> Outcome<Option<(Snapshot, Version, Version)>> {
    let Source::Stored(snapshot) = &view.source else {
        return Ok(view.version(from).and(view.version(to)).map(|_| None)?);
    };
    let (from, to) = (snapshot.version(from)?, snapshot.version(to)?);
    snapshot.check_comparable(&from, &to, under)?;
    Ok(Some((snapshot.clone(), from, to)))
}

impl Service {
    /// Reads all the parts from one view; each can fail on its own. `encode` also runs on the
    /// worker.
    pub(in crate::server) async fn batch<T: Send + 'static>(
        &self,
        access: Access,
        name: &str,
        parts: Vec<Outcome<PartRequest>>,
        encode: fn(Vec<Extracted>) -> T,
    ) -> Outcome<T> {
        let (most_parts, most_bytes) = (self.config.max_batch_parts, self.config.max_batch_bytes);
        if parts.len() > most_parts {
            return Err(Problem::too_large("the number of parts", "max_batch_parts", most_parts));
        }
        let versions: Vec<_> = parts.iter().flatten().map(|part| &part.version).collect();
        let view = self.view(access, name, &versions).await?;
        let work = move || {
            let find = |part: Outcome<PartRequest>| {
                let PartRequest { version, path, selection } = part?;
                let located = view.locate(&(version, path))?;
                Ok((selection.of(&located.document)?, located))
            };
            let found: Vec<Outcome<_>> = parts.into_iter().map(find).collect();
            let lengths = found.iter().flatten().map(|(range, _)| range.end - range.start);
            if lengths.fold(0, u64::saturating_add) > most_bytes {
                return Err(Problem::too_large(
                    "the length of the parts",
                    "max_batch_bytes",
                    most_bytes,
                ));
            }
            let read = found
                .into_iter()
                .map(|found| found.and_then(|(range, at)| Ok((at.version, at.read_now(range)?))));
            Ok(encode(read.map(|outcome| outcome.map_err(Problem::logged)).collect()))
        };
        self.queries.acquire().await?.run(work).await
    }

    /// The paths that differ between two versions.
    pub(in crate::server) async fn changes(
        &self,
        access: Access,
        name: &str,
        versions: [Selector; 2],
        under: String,
        with_counts: bool,
        page: Page,
    ) -> Outcome<Paged<DifferenceInfo>> {
        let view = self.view(access, name, &versions.each_ref()).await?;
        let work = move || {
            let compared = comparison(&view, &versions, &under)?;
            let differences = compared.iter().flat_map(|(snapshot, from, to)| {
                snapshot.differences_from(from, to, &under, &page.first_name())
            });
            let Paged { items, next_cursor } = page.of(differences, |found| found.path.clone())?;
            let describe = |difference| {
                let snapshot = view.snapshot().filter(|_| with_counts);
                let counts =
                    snapshot.map(|all| all.line_counts(&difference)).transpose()?.flatten();
                let (added, removed) = counts.map(|lines| (lines.added, lines.removed)).unzip();
                Ok(DifferenceInfo { added, removed, ..difference.into() })
            };
            Ok(Paged {
                items: items.into_iter().map(describe).collect::<Outcome<_>>()?,
                next_cursor,
            })
        };
        self.queries.acquire().await?.run(work).await
    }

    /// A unified diff, made as fast as the client takes it.
    pub(in crate::server) async fn diff(
        &self,
        access: Access,
        name: &str,
        versions: [Selector; 2],
        under: String,
    ) -> Outcome<BoxStream<'static, Outcome<Vec<u8>>>> {
        let view = self.view(access, name, &versions.each_ref()).await?;
        let (sender, mut receiver) = mpsc::channel(1);
        let work = self.queries.acquire().await?.run(move || {
            let Some((snapshot, from, to)) = comparison(&view, &versions, &under)? else {
                return Ok(());
            };
            let mut out = BufWriter::with_capacity(32 << 10, Pipe(sender));
            snapshot.write_patch(&from, &to, &under, &mut out)?;
            Ok(out.flush().map_err(Error::Output)?)
        });
        let Some(first) = receiver.recv().await else {
            return work.await.map(|()| stream::empty().boxed());
        };
        let rest = stream::poll_fn(move |context| receiver.poll_recv(context));
        let failure = stream::once(work)
            .filter_map(async |outcome| outcome.err().map(|problem| Err(problem.logged())));
        Ok(stream::iter([first]).chain(rest).map(Ok).chain(failure).boxed())
    }
}
