//! GET requests to one host: its redirects, its token, and when to try again.

use std::io::{self, Read};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant, SystemTime};

use reqwest::header::{self, HeaderMap, HeaderName, HeaderValue};
use reqwest::{Client, ClientBuilder, StatusCode};
use url::Url;

use crate::store::storage::remote::{FIRST_PAUSE, LONGEST_PAUSE, STALL_TIMEOUT, wait_for};
use crate::store::write::commit::jittered;
use crate::store::{FailureKind, names};
use crate::{Error, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const MOST_REDIRECTS: usize = 10;

/// A `Retry-After` is obeyed up to this long, and so many times past the time for retries.
const LONGEST_WAIT: Duration = Duration::from_secs(120);
const MOST_WAITS: u32 = 3;

const LONGEST_PROBLEM: u64 = 8 << 10;

/// It follows no redirect, since that would decide where a token goes.
pub(crate) fn client_builder() -> ClientBuilder {
    Client::builder()
        .user_agent(concat!("gcis/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(CONNECT_TIMEOUT)
}

/// The cause that a gcis server gives, made safe to print.
pub(crate) fn problem_in(body: &[u8]) -> Option<String> {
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
    /// Empty if it is not there.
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
        is_problem.then(|| self.decoded().take(LONGEST_PROBLEM).read_to_end(&mut body))?.ok()?;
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

/// The tries of one request, or of one download since it last brought anything.
pub(super) struct Tries {
    give_up: Instant,
    pause: Duration,
    waits: u32,
}

impl Tries {
    /// Waits for the next, unless there is to be none.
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
    client: Client,
    authorization: Option<HeaderValue>,
    retry_window: Duration,
    /// Until then, a connection that fails more likely means a wrong address than an outage.
    has_answered: AtomicBool,
}

impl Host {
    pub fn new(base: String, token: Option<&str>, retry_window: Duration) -> Result<Self> {
        let authorization = token
            .map(|token| HeaderValue::try_from(format!("Bearer {}", token.trim())))
            .transpose();
        let mut authorization =
            authorization.map_err(|_| names::refuse("token", "…", "it has a control character"))?;
        authorization.iter_mut().for_each(|value| value.set_sensitive(true));
        let builder = || client_builder().read_timeout(STALL_TIMEOUT);
        // A system without certificates can still read plain HTTP.
        let client = builder().build().or_else(|error| match base.starts_with("http:") {
            true => builder().tls_certs_only([]).build(),
            false => Err(error),
        });
        let client = client.map_err(|error| Error::Storage {
            action: "use",
            path: base.clone().into(),
            source: io::Error::other(error),
        })?;
        Ok(Self { base, client, authorization, retry_window, has_answered: AtomicBool::new(false) })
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
            let mut request = self.client.get(url.clone()).headers(headers);
            if let Some(range) = range {
                request = request
                    .header(header::RANGE, format!("bytes={}-{}", range.start, range.end - 1));
            }
            if url.path().ends_with(".json") {
                request = request.header(header::CACHE_CONTROL, "no-cache");
            }
            let sent = wait_for(async { request.send().await })
                .map_err(|error| self.unavailable(key, error))?;
            let mut response = match sent {
                Ok(response) => response,
                Err(error) => return Ok(Err(error.without_url())),
            };
            self.has_answered.store(true, Relaxed);
            let headers = std::mem::take(response.headers_mut());
            let answer = Answer {
                status: response.status(),
                headers,
                rest: Some(response),
                unread: Default::default(),
            };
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

    /// An answer of 200, 206 or 416; or none if the file is not there, which some hosts say with 403.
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
