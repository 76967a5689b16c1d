//! Downloads byte ranges from unreliable hosts. They may ignore `Range`, compress unasked, send an
//! HTML page for a missing file, or cut a download short.

use std::io::{self, Read, Write};
use std::ops::Range;

use reqwest::StatusCode;
use reqwest::header::{CONTENT_LENGTH, CONTENT_RANGE, CONTENT_TYPE};

use super::host::{Answer, Host};
use crate::{Error, Result};

/// Limits an entry or the list of collections, so that a wrong host cannot fill the memory.
const MAX_JSON_BYTES: u64 = 64 << 20;

#[derive(PartialEq, Eq)]
pub(super) enum Downloaded {
    Yes,
    Missing,
    /// The host does not give parts of this file, and nothing was written.
    OnlyWhole,
}

/// The first byte of a 206, and the length of the file if it says that.
fn content_range(answer: &Answer) -> Option<(u64, Option<u64>)> {
    let (first, rest) = answer.header(CONTENT_RANGE).strip_prefix("bytes ")?.split_once('-')?;
    Some((first.parse().ok()?, rest.split_once('/')?.1.parse().ok()))
}

/// Copies `wanted` to `sink`, advancing its start. The inner error says why it stopped short.
fn transfer(
    body: &mut dyn Read,
    wanted: &mut Range<u64>,
    sink: &mut dyn FnMut(&[u8]) -> Result<()>,
) -> Result<io::Result<()>> {
    let mut buffer = vec![0; (wanted.end - wanted.start).min(256 << 10) as usize];
    while !wanted.is_empty() {
        match body.take(wanted.end - wanted.start).read(&mut buffer) {
            Ok(0) => {
                return Ok(Err(io::Error::new(
                    io::ErrorKind::UnexpectedEof,
                    "the download is cut short",
                )));
            }
            Ok(count) => sink(&buffer[..count]).map(|()| wanted.start += count as u64)?,
            Err(error) => return Ok(Err(error)),
        }
    }
    Ok(Ok(()))
}

impl Host {
    /// None if it is not there, or is something else, such as a page that says so.
    pub fn json<T: serde::de::DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let mut tries = self.tries();
        loop {
            let Some(answer) = self.get(key, None, &mut tries)? else { return Ok(None) };
            let mut bytes = Vec::new();
            let read = answer.decoded().take(MAX_JSON_BYTES).read_to_end(&mut bytes);
            let failure = match (serde_json::from_slice(&bytes), read) {
                (Ok(value), _) => return Ok(Some(value)),
                (_, Err(error)) => error,
                (Err(error), _) if error.is_eof() && bytes.starts_with(b"{") => error.into(),
                (Err(_), _) => return Ok(None),
            };
            if !tries.another(None) {
                return Err(self.unavailable(key, failure));
            }
        }
    }

    /// Writes a range of a file of `length` bytes to `sink`, retrying as long as each try makes
    /// progress. `write_failed` converts the sink's errors.
    pub fn download(
        &self,
        (key, length): (&str, u64),
        mut wanted: Range<u64>,
        sink: &mut dyn Write,
        write_failed: &dyn Fn(io::Error) -> Error,
    ) -> Result<Downloaded> {
        let (is_part, first) = (wanted != (0..length), wanted.start);
        let (mut tries, mut takes_ranges) = (self.tries(), true);
        while !wanted.is_empty() {
            let range = (takes_ranges && wanted != (0..length)).then(|| wanted.clone());
            let Some(answer) = self.get(key, range.as_ref(), &mut tries)? else {
                return Ok(Downloaded::Missing);
            };
            let (start, total) = match answer.status {
                // The range may count in the compressed bytes or in the plain ones.
                _ if answer.is_gzipped() => ((answer.status == StatusCode::OK).then_some(0), None),
                StatusCode::OK => (Some(0), answer.header(CONTENT_LENGTH).parse().ok()),
                StatusCode::PARTIAL_CONTENT => content_range(&answer)
                    .map_or((None, None), |(start, total)| (Some(start), total)),
                _ => (None, None),
            };
            let is_page = answer.header(CONTENT_TYPE).starts_with("text/html");
            match total.filter(|&total| total != length) {
                Some(_) if is_page => return Ok(Downloaded::Missing),
                Some(total) => {
                    return Err(Error::damaged(
                        &self.describe(key),
                        format!("it has {total} bytes, not {length}"),
                    ));
                }
                None => {}
            }
            let is_as_asked =
                answer.status == StatusCode::PARTIAL_CONTENT && start == Some(wanted.start);
            if !is_as_asked && is_part && wanted.start == first {
                return Ok(Downloaded::OnlyWhole);
            }
            let Some(start) = start.filter(|&start| start <= wanted.start) else {
                if range.is_none() {
                    return Err(self.refused(
                        key,
                        io::ErrorKind::InvalidData,
                        "it answers with a part that was not asked for",
                    ));
                }
                takes_ranges = false;
                continue;
            };
            let (before, mut body) = (wanted.start, answer.decoded());
            let moved = match io::copy(&mut body.by_ref().take(before - start), &mut io::sink()) {
                Ok(_) => transfer(&mut body, &mut wanted, &mut |bytes| {
                    sink.write_all(bytes).map_err(write_failed)
                })?,
                Err(error) => Err(error),
            };
            match moved {
                Ok(()) => {
                    // Reading its end also lets the connection be used again.
                    let goes_on = body.read(&mut [0]).is_ok_and(|count| count > 0);
                    if goes_on && is_page && wanted.end == length {
                        return Ok(Downloaded::Missing);
                    }
                }
                Err(error)
                    if is_page
                        && total.is_none()
                        && error.kind() == io::ErrorKind::UnexpectedEof =>
                {
                    return Ok(Downloaded::Missing);
                }
                Err(_) if wanted.start > before => tries = self.tries(),
                Err(_) if tries.another(None) => {}
                Err(error) => return Err(self.unavailable(key, error)),
            }
        }
        Ok(Downloaded::Yes)
    }
}
