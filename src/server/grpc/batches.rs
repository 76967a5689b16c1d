//! A streamed batch. Its parts become the lines that the service reads, and can spool.

use std::io;

use axum::body::Bytes;

use super::convert::batch_part;
use super::proto;
use crate::parallel::batches;
use crate::server::problem::{Outcome, Problem};
use crate::server::service::{Answers, Exchange, Responder};
use crate::store::Extracted;

/// A message has results up to this many bytes, or one longer result alone. Clients take 4 MiB
/// unless they are told otherwise, and smaller messages cost more calls.
const MESSAGE_BYTES: u64 = 256 << 10;
/// About what a result takes beside its bytes.
const BYTES_PER_RESULT: u64 = 32;

/// `collection` is the one that the first message named.
pub(super) fn lines_of(request: proto::BatchExtractRequest, collection: &str) -> Outcome<Bytes> {
    if !request.collection.is_empty() && request.collection != collection {
        return Err(Problem::bad_request("all the parts of a stream must be of one collection"));
    }
    let mut lines = Vec::new();
    for part in request.parts {
        serde_json::to_writer(&mut lines, &batch_part(part)).map_err(|e| Problem::internal(&e))?;
        lines.push(b'\n');
    }
    Ok(lines.into())
}

pub(super) struct Messages(pub Exchange<Vec<proto::BatchResult>>);

fn weight(answer: &Outcome<Extracted>) -> u64 {
    BYTES_PER_RESULT
        + answer.as_ref().map_or_else(|it| it.detail.len(), |it| it.bytes().len()) as u64
}

impl Responder for Messages {
    type Chunk = Vec<proto::BatchResult>;

    const CHUNKS_AHEAD: usize = 1;

    fn exchange(&mut self) -> &mut Exchange<Self::Chunk> {
        &mut self.0
    }

    fn send(&mut self, answers: Answers<'_>) -> io::Result<()> {
        for mut results in batches(answers, MESSAGE_BYTES, weight) {
            let long = results.pop_if(|last| weight(last) > MESSAGE_BYTES);
            for message in [results, Vec::from_iter(long)].into_iter().filter(|it| !it.is_empty()) {
                self.0.send(message.into_iter().map(Into::into).collect())?;
            }
        }
        Ok(())
    }

    fn finish(self) -> io::Result<()> {
        Ok(())
    }
}
