//! A version as one tar or zip.

use futures_util::stream::BoxStream;

use super::pipe::{MAX_CHUNK, Pipe};
use super::{Access, Service};
use crate::server::problem::{Outcome, Problem};
use crate::store::{Export, Packing, Selector};

/// Chunks that are ready before the client takes them. More evens out the two, and takes memory.
const CHUNKS_AHEAD: usize = 16;

/// The most threads that read for one download. Each reads about 10 MB ahead.
const MAX_THREADS: usize = 4;

pub(crate) struct Download {
    export: Export,
    packing: Packing,
    pub version: u64,
    pub tag: String,
}

impl Service {
    /// Lists what a download would hold, and reads none of it yet.
    pub(in crate::server) async fn download(
        &self,
        access: Access,
        name: &str,
        (version, prefix): (Selector, String),
        packing: Packing,
    ) -> Outcome<Download> {
        let view = self.view(access, name, &[&version]).await?;
        let list = move || {
            let snapshot = view.snapshot().ok_or_else(|| {
                Problem::bad_request(
                    "this is one served file, and not a store's collection; get its document",
                )
            })?;
            let version = snapshot.version(&version)?;
            let export = Export::new(snapshot, &version, &prefix)?.threads(MAX_THREADS);
            export.check_prefix()?;
            let tag = format!("\"{}\"", hex::encode(export.digest(packing)));
            Ok(Download { export, packing, version: version.number, tag })
        };
        self.queries.acquire().await?.run(list).await
    }

    pub(in crate::server) async fn packed(
        &self,
        Download { export, packing, .. }: Download,
    ) -> Outcome<BoxStream<'static, Outcome<Vec<u8>>>> {
        let pack = move |sender| Ok(export.pack_to_buffer(packing, Pipe::new(sender, MAX_CHUNK))?);
        self.streams.acquire().await?.stream(CHUNKS_AHEAD, pack).await
    }
}
