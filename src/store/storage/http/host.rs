//! Requests to one host: its redirects, its token, and when to try again. This is the one HTTP
//! client, but for the load generator's.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use base64::prelude::{BASE64_STANDARD, Engine};
use reqwest::header::{self, HeaderMap, HeaderName, HeaderValue};
use reqwest::{Client, Method, RequestBuilder, StatusCode};
use sha2::{Digest, Sha256};
use url::Url;

use crate::store::random::jittered;
use crate::store::storage::remote::{FIRST_PAUSE, LONGEST_PAUSE, STALL_TIMEOUT, wait_for};
use crate::store::{FailureKind, names};
use crate::{Error, Result};

/// Longer tolerates slow networks, but reports a dead host later.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const MOST_REDIRECTS: usize = 10;

/// `Retry-After` is obeyed up to this long, and `MOST_WAITS` times even past the retry window.
/// Higher limits outlast more throttling, but block the caller for longer.
const LONGEST_WAIT: Duration = Duration::from_secs(120);
const MOST_WAITS: u32 = 3;

/// No answer of a gcis server exceeds these, and a wrong host must not fill the memory.
const MAX_PROBLEM_BYTES: u64 = 8 << 10;
const MAX_ANSWER_BYTES: u64 = 4 << 20;

/// The read size of an upload. Larger takes fewer system calls and more memory.
const UPLOAD_CHUNK_BYTES: u64 = 256 << 10;

fn chunks_of(mut file: File) -> io::Result<impl Iterator<Item = io::Result<Vec<u8>>>> {
    file.rewind()?;
    Ok(std::iter::from_fn(move || {
        let mut chunk = Vec::new();
        let read = (&file).take(UPLOAD_CHUNK_BYTES).read_to_end(&mut chunk);
        read.map(|count| (count > 0).then_some(chunk)).transpose()
    }))
}

/// Sends a file with its digest, so that the server can detect corruption on the way.
fn with_body(request: RequestBuilder, file: File) -> io::Result<RequestBuilder> {
    let mut hasher = Sha256::new();
    chunks_of(file.try_clone()?)?.try_for_each(|chunk| chunk.map(|chunk| hasher.update(chunk)))?;
    let digest = format!("sha-256=:{}:", BASE64_STANDARD.encode(hasher.finalize()));
    let request = request.header(header::CONTENT_LENGTH, file.metadata()?.len());
    let body = reqwest::Body::wrap_stream(futures_util::stream::iter(chunks_of(file)?));
    Ok(request.header("content-digest", digest).body(body))
}

/// The cause that a gcis server gives, made safe to print.
pub(super) fn problem_in(body: &[u8]) -> Option<String> {
    let problem: serde_json::Value = serde_json::from_slice(body).ok()?;
    Some(problem["detail"].as_str()?.replace(char::is_control, " "))
}

/// A response, whose body is read on the caller's thread.
pub(super) struct Answer {
    pub status: StatusCode,
    headers: HeaderMap,
    rest: Option<reqwest::Response>,
    unread: io::Cursor<Vec<u8>>,
}

impl Answer {
    fn of(mut response: reqwest::Response) -> Self {
        let (status, headers) = (response.status(), std::mem::take(response.headers_mut()));
        Self { status, headers, rest: Some(response), unread: Default::default() }
    }

    fn into_status_and_body(self, longest: u64) -> io::Result<(StatusCode, Vec<u8>)> {
        let (status, mut body) = (self.status, Vec::new());
        self.decoded().take(longest).read_to_end(&mut body).map(|_| (status, body))
    }

    pub fn header(&self, name: HeaderName) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    pub fn is_gzipped(&self) -> bool {
        ["gzip", "x-gzip"]
            .iter()
            .any(|name| self.header(header::CONTENT_ENCODING).eq_ignore_ascii_case(name))
    }

    pub fn decoded(self) -> Box<dyn Read> {
        if self.is_gzipped() {
            Box::new(flate2::read::MultiGzDecoder::new(self))
        } else {
            Box::new(self)
        }
    }

    fn retry_after(&self) -> Option<Duration> {
        let text = self.header(header::RETRY_AFTER).trim();
        let until = |date: SystemTime| date.duration_since(SystemTime::now()).unwrap_or_default();
        text.parse()
            .ok()
            .map(Duration::from_secs)
            .or_else(|| httpdate::parse_http_date(text).ok().map(until))
    }

    fn problem(self) -> Option<String> {
        let is_problem = self.header(header::CONTENT_TYPE).starts_with("application/problem+json");
        let mut body = Vec::new();
        is_problem.then(|| self.decoded().take(MAX_PROBLEM_BYTES).read_to_end(&mut body))?.ok()?;
        problem_in(&body)
    }
}

impl Read for Answer {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.unread.read(buffer)?;
            let Some(mut rest) = self.rest.take_if(|_| count == 0 && !buffer.is_empty()) else {
                return Ok(count);
            };
            let (chunk, rest) = wait_for(async move { (rest.chunk().await, rest) })?;
            if let Some(chunk) = chunk.map_err(|error| io::Error::other(error.without_url()))? {
                (self.unread, self.rest) = (io::Cursor::new(chunk.into()), Some(rest));
            }
        }
    }
}

/// The retry state of one request, or of a download since it last made progress.
pub(super) struct Tries {
    give_up: Instant,
    pause: Duration,
    waits: u32,
}

impl Tries {
    /// Sleeps until the next try, or returns false to give up. `asked` is the `Retry-After`.
    pub fn another(&mut self, asked: Option<Duration>) -> bool {
        self.waits += u32::from(asked.is_some());
        let is_owed = asked.is_some() && self.waits <= MOST_WAITS;
        let pause = asked.unwrap_or_default().max(self.pause / 2 + jittered(self.pause / 2));
        self.pause = LONGEST_PAUSE.min(2 * self.pause);
        let goes_on = pause <= LONGEST_WAIT && (is_owed || Instant::now() + pause < self.give_up);
        std::thread::sleep(if goes_on { pause } else { Duration::ZERO });
        goes_on
    }
}

pub(super) struct Host {
    base: String,
    /// For reads and for writes, each with the process that made it. The child of a fork makes its
    /// own, since it lacks the threads of the connections.
    clients: Mutex<[Option<(Client, u32)>; 2]>,
    authorization: Option<HeaderValue>,
    retry_window: Duration,
    /// Before the first answer, a failed connection more likely means a wrong address than an
    /// outage.
    has_answered: AtomicBool,
}

impl Host {
    pub fn new(base: String, token: Option<&str>, retry_window: Duration) -> Result<Self> {
        let authorization = token
            .filter(|token| !token.trim().is_empty())
            .map(|token| HeaderValue::try_from(format!("Bearer {}", token.trim())))
            .transpose();
        let mut authorization =
            authorization.map_err(|_| names::refuse("token", "…", "it has a control character"))?;
        authorization.iter_mut().for_each(|value| value.set_sensitive(true));
        let (clients, has_answered) = (Mutex::default(), AtomicBool::new(false));
        Ok(Self { base, clients, authorization, retry_window, has_answered })
    }

    pub fn has_token(&self) -> bool {
        self.authorization.is_some()
    }

    /// A read must not stall, but a write takes as long as its commit does.
    fn client(&self, is_for_writes: bool) -> io::Result<Client> {
        let mut clients = self.clients.lock().unwrap_or_else(PoisonError::into_inner);
        let slot = &mut clients[usize::from(is_for_writes)];
        std::mem::forget(slot.take_if(|(_, process)| *process != std::process::id()));
        if let Some((client, _)) = slot {
            return Ok(client.clone());
        }
        let builder = || {
            let builder = Client::builder()
                .user_agent(concat!("gcis/", env!("CARGO_PKG_VERSION")))
                // Redirects are followed by hand, so that the token never goes to another origin.
                .redirect(reqwest::redirect::Policy::none())
                .connect_timeout(CONNECT_TIMEOUT);
            if is_for_writes { builder } else { builder.read_timeout(STALL_TIMEOUT) }
        };
        // A system without certificates can still use plain HTTP.
        let client = builder().build().or_else(|error| match self.base.starts_with("http:") {
            true => builder().tls_certs_only([]).build(),
            false => Err(error),
        });
        Ok(slot.insert((client.map_err(io::Error::other)?, std::process::id())).0.clone())
    }

    pub fn address(&self, key: &str) -> String {
        format!("{}/{key}", self.base).trim_end_matches('/').to_owned()
    }

    pub fn describe(&self, key: &str) -> PathBuf {
        self.address(key.split('?').next().unwrap_or(key)).into()
    }

    pub fn tries(&self) -> Tries {
        Tries { give_up: Instant::now() + self.retry_window, pause: FIRST_PAUSE, waits: 0 }
    }

    pub fn unavailable(&self, key: &str, source: io::Error) -> Error {
        let error = Error::Unavailable { path: self.describe(key), source };
        FailureKind::Unavailable.report(&error);
        error
    }

    pub fn refused(&self, key: &str, kind: io::ErrorKind, reason: impl Into<String>) -> Error {
        let source = io::Error::new(kind, reason.into());
        let error = Error::Storage { action: "read", path: self.describe(key), source };
        FailureKind::Refused.report(&error);
        error
    }

    /// One try, to the end of its redirects.
    fn follow(
        &self,
        key: &str,
        range: Option<&Range<u64>>,
    ) -> Result<Result<Answer, reqwest::Error>> {
        let refused = |reason: String| self.refused(key, io::ErrorKind::InvalidData, reason);
        let mut url = Url::parse(&self.address(key)).map_err(|error| refused(error.to_string()))?;
        let mut authorization = self.authorization.clone();
        for _ in 0..=MOST_REDIRECTS {
            let mut headers = HeaderMap::new();
            headers.insert(header::ACCEPT_ENCODING, HeaderValue::from_static("identity"));
            headers.extend(authorization.clone().map(|value| (header::AUTHORIZATION, value)));
            let client = self.client(false).map_err(|error| self.unavailable(key, error))?;
            let mut request = client.get(url.clone()).headers(headers);
            if let Some(range) = range {
                request = request
                    .header(header::RANGE, format!("bytes={}-{}", range.start, range.end - 1));
            }
            if url.path().ends_with(".json") {
                request = request.header(header::CACHE_CONTROL, "no-cache");
            }
            let sent = wait_for(async { request.send().await })
                .map_err(|error| self.unavailable(key, error))?;
            let answer = match sent {
                Ok(response) => Answer::of(response),
                Err(error) => return Ok(Err(error.without_url())),
            };
            self.has_answered.store(true, Relaxed);
            if !matches!(answer.status.as_u16(), 301..=303 | 307 | 308) {
                return Ok(Ok(answer));
            }
            let next = url.join(answer.header(header::LOCATION)).ok();
            let next =
                next.filter(|next| next.scheme() == "https" || next.scheme() == url.scheme());
            let next = next.ok_or_else(|| {
                refused("it redirects to a bad address, or to a less secure one".into())
            })?;
            authorization = authorization.filter(|_| next.origin() == url.origin());
            url = next;
        }
        Err(refused("it redirects in a circle".into()))
    }

    /// One GET, whatever its status.
    pub fn get_once(&self, key: &str) -> Result<(u16, Vec<u8>)> {
        let answer = self.follow(key, None)?.map_err(io::Error::other);
        let read = answer.and_then(|answer| answer.into_status_and_body(u64::MAX));
        read.map(|(status, body)| (status.as_u16(), body))
            .map_err(|error| self.unavailable(key, error))
    }

    /// One request that follows no redirect.
    pub fn send_once(
        &self,
        method: Method,
        key: &str,
        body: Option<File>,
    ) -> io::Result<(StatusCode, Vec<u8>)> {
        let request = self.client(method != Method::GET)?.request(method, self.address(key));
        let token = self.authorization.clone().map(|value| (header::AUTHORIZATION, value));
        let request =
            body.into_iter().try_fold(request.headers(token.into_iter().collect()), with_body)?;
        let sent = wait_for(async { request.send().await })?;
        Answer::of(sent.map_err(|error| io::Error::other(error.without_url()))?)
            .into_status_and_body(MAX_ANSWER_BYTES)
    }

    /// An answer of 200, 206 or 416. None for a missing file, which some hosts report as 403.
    pub fn get(
        &self,
        key: &str,
        range: Option<&Range<u64>>,
        tries: &mut Tries,
    ) -> Result<Option<Answer>> {
        loop {
            let answer = match self.follow(key, range)? {
                Ok(answer) => answer,
                Err(error)
                    if (self.has_answered.load(Relaxed) || !error.is_connect())
                        && tries.another(None) =>
                {
                    continue;
                }
                Err(error) => return Err(self.unavailable(key, io::Error::other(error))),
            };
            let (status, wait) = (answer.status, answer.retry_after());
            if matches!(status.as_u16(), 200 | 206 | 416) {
                return Ok(Some(answer));
            }
            let problem = answer.problem();
            let cause = problem.as_ref().map(|cause| format!(": {cause}")).unwrap_or_default();
            let reason = format!("it answers {status}{cause}");
            match status.as_u16() {
                404 | 410 => return Ok(None),
                403 if problem.is_none() => return Ok(None),
                401 => {
                    return Err(self.refused(
                        key,
                        io::ErrorKind::PermissionDenied,
                        reason + "; GCIS_READ_TOKEN gives it one",
                    ));
                }
                409 if let Some(collection) =
                    key.split('/').nth(1).and_then(crate::store::names::collection_of)
                    && problem.is_some() =>
                {
                    return Err(Error::HoldsRemoved { collection });
                }
                403 => return Err(self.refused(key, io::ErrorKind::PermissionDenied, reason)),
                408 | 429 | 500 | 502.. if tries.another(wait) => {}
                408 | 429 | 500 | 502.. => {
                    let wait = wait.map(|wait| format!(", and asks to wait {} s", wait.as_secs()));
                    return Err(
                        self.unavailable(key, io::Error::other(reason + &wait.unwrap_or_default()))
                    );
                }
                _ => return Err(self.refused(key, io::ErrorKind::Other, reason)),
            }
        }
    }
}
