//! The messages between coordinator and workers. They name files, and hold no text or credentials.

use std::io;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::parts::Part;
use crate::{Error, Result};

/// Tasks start with this, since their encoding may change with any release.
pub(super) const RELEASE: &str = concat!("gcis ", env!("CARGO_PKG_VERSION"), ", tasks 2");

#[derive(Serialize, Deserialize)]
pub(super) struct Task {
    /// The job's id, or none if the task only reads.
    pub job: Option<String>,
    /// Makes each task unique, since an executor may cache the results of equal tasks.
    pub nonce: u64,
    pub memory: Option<u64>,
    pub threads: usize,
    pub is_best: bool,
    pub work: Work,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Work {
    /// Compresses stored content again, for a compaction.
    Rewrite(Part),
    MergeIfDue,
    /// Gives the archive of this name a search index, if it lacks one.
    Index(String),
    /// An encoded request that reads the source of an import. It is opaque to the store.
    Ingest(Vec<u8>),
}

#[derive(Serialize, Deserialize)]
pub(super) enum Answer {
    Done(Vec<u8>),
    /// Something that it was to read has been removed since.
    Outdated,
    /// The job is over, or was taken for dead, or the worker sees another store.
    NoLease,
}

pub(super) fn refusal(reason: impl Into<String>) -> Error {
    Error::Workers(io::Error::other(reason.into()))
}

pub(crate) fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_allocvec(value).map_err(|error| refusal(format!("cannot encode a task: {error}")))
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|_| refusal("a task or its answer is garbled"))
}

/// Puts the release and a checksum before a message, so that a garbled one is never acted on.
pub(super) fn seal(message: &impl Serialize) -> Result<Vec<u8>> {
    let body = encode(message)?;
    Ok([encode(&(RELEASE, crc32fast::hash(&body)))?, body].concat())
}

pub(super) fn unseal<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    match postcard::take_from_bytes::<(&str, u32)>(bytes) {
        Ok(((RELEASE, sum), body)) if sum == crc32fast::hash(body) => decode(body),
        Ok(((other, _), _)) if other != RELEASE && other.starts_with("gcis ") => Err(refusal(
            format!("one side has {other:?} and the other {RELEASE:?}; install the same on all"),
        )),
        _ => Err(refusal("a task or its answer is garbled")),
    }
}
