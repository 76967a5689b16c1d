//! The store's own files, for those who use this server as their `--store`.

use std::ops::Range;
use std::sync::Arc;

use axum::body::Bytes;
use axum::http::StatusCode;
use futures_util::stream::{self, StreamExt};

use super::reads::CHUNK;
use super::workers::blocking;
use super::{Access, Chunks, Service};
use crate::server::problem::{Outcome, Problem};
use crate::store::serving::{StoredFile, list_of_collections};
use crate::store::{Snapshot, Store, names};

impl Service {
    fn offered_store(&self, access: Access) -> Outcome<&Store> {
        access.may_read()?;
        let refusal = |reason| Problem::new(StatusCode::FORBIDDEN, reason);
        match &self.store {
            Some(store) if self.config.offer_store => Ok(store),
            Some(_) => {
                Err(refusal("the server does not offer its store's files: offer_store is false"))
            }
            None => Err(refusal("the server has no store, only archives")),
        }
    }

    /// Always refreshes, so that a file is never served after a removal from it was acknowledged.
    async fn offered_state(&self, access: Access, folder: &str) -> Outcome<Snapshot> {
        let (store, missing) =
            (self.offered_store(access)?, || Problem::not_found("there is no such collection"));
        let name = names::collection_of(folder).filter(|name| !self.archives.contains_key(name));
        let view = self.live(store, &name.ok_or_else(missing)?)?.refresh().await?;
        view.snapshot().cloned().ok_or_else(missing)
    }

    pub(in crate::server) async fn offered_collections(&self, access: Access) -> Outcome<Vec<u8>> {
        let store = self.offered_store(access)?.clone();
        let mut names = blocking(move || Ok(store.collections()?)).await?;
        names.retain(|name| !self.archives.contains_key(name));
        Ok(list_of_collections(names))
    }

    pub(in crate::server) async fn offered_entry(
        &self,
        access: Access,
        folder: &str,
    ) -> Outcome<Vec<u8>> {
        Ok(self.offered_state(access, folder).await?.offered_entry()?)
    }

    pub(in crate::server) async fn offered_file(
        &self,
        access: Access,
        folder: &str,
        name: String,
    ) -> Outcome<StoredFile> {
        let snapshot = self.offered_state(access, folder).await?;
        let file = blocking(move || Ok(snapshot.offered_file(&name)?)).await?;
        file.ok_or_else(|| {
            Problem::not_found("the collection has no such file, or has it no longer")
        })
    }

    pub(in crate::server) fn chunks_of_file(
        &self,
        file: StoredFile,
        range: Range<u64>,
    ) -> Outcome<Chunks> {
        let (file, permit, readers) =
            (Arc::new(file), self.long_response_permit()?, self.readers.clone());
        let read = move |start: u64| {
            let (_permit, file, readers) = (&permit, Arc::clone(&file), readers.clone());
            let read = move || Ok(Bytes::from(file.read(start..range.end.min(start + CHUNK))?));
            async move { readers.run_elsewhere(read).await.map_err(Problem::logged) }
        };
        Ok(Chunks::Many(
            stream::iter((range.start..range.end).step_by(CHUNK as usize)).then(read).boxed(),
        ))
    }
}
