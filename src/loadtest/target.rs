//! One document to ask for, and what a right answer is.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use anyhow::Result;
use hyper::{StatusCode, Uri, header};
use url::Url;

use super::connection::{Answer, Failure, RequestOptions, path_of};

pub(super) struct LoadTarget {
    pub path: Uri,
    pub length: u64,
    pub copy: Option<PathBuf>,
}

impl LoadTarget {
    pub fn new(url: &Url, length: u64, copy: Option<PathBuf>) -> Result<Self> {
        Ok(Self { path: path_of(url)?, length, copy })
    }

    pub fn check(&self, options: &RequestOptions, answer: &Answer) -> Result<(), Failure> {
        let require = |holds: bool, failure: &'static str| holds.then_some(()).ok_or(failure);
        let status =
            if options.range.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK };
        if answer.status != status {
            return Err(format!("status {}", answer.status.as_u16()).into());
        }
        let range = options.range.clone().unwrap_or(0..self.length);
        let is_compressed = options.gzip && answer.header(header::CONTENT_ENCODING) == "gzip";
        require(is_compressed || answer.length == range.end - range.start, "wrong length")?;
        if options.range.is_some() {
            let numbers = answer
                .header(header::CONTENT_RANGE)
                .strip_prefix("bytes ")
                .unwrap_or_default()
                .split(['-', '/']);
            let expected = [range.start, range.end - 1, self.length].map(Some);
            require(numbers.map(|number| number.parse().ok()).eq(expected), "wrong Content-Range")?;
        }
        let Some(copy) = &self.copy else { return Ok(()) };
        let mut expected = vec![0; (range.end - range.start) as usize];
        let read = File::open(copy).and_then(|file| file.read_exact_at(&mut expected, range.start));
        read.map_err(|error| format!("cannot read the local copy: {error}"))?;
        let mut unpacked = Vec::new();
        if is_compressed {
            flate2::read::GzDecoder::new(&answer.body[..])
                .take(self.length + 1)
                .read_to_end(&mut unpacked)
                .or(Err("wrong bytes"))?;
        }
        Ok(require(
            expected == *if is_compressed { &unpacked } else { &answer.body },
            "wrong bytes",
        )?)
    }
}
