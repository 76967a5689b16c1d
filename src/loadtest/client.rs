//! One connection.

use std::io::Read;
use std::ops::Range;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use ureq::http::Response;
use ureq::{Agent, Body};

use super::targets::Target;

pub(super) struct Client {
    agent: Agent,
    authorization: Option<String>,
    answer: Vec<u8>,
}

impl Client {
    pub fn new(timeout: Duration) -> Self {
        // A proxy or a redirection would measure something other than the server named. Each
        // phase has its own timeout, since a global one costs a thread for every request.
        let config =
            Agent::config_builder().http_status_as_error(false).proxy(None).max_redirects(0);
        let config = config
            .timeout_connect(Some(timeout))
            .timeout_recv_response(Some(timeout))
            .timeout_recv_body(Some(timeout));
        let authorization =
            std::env::var("GCIS_READ_TOKEN").ok().map(|token| format!("Bearer {}", token.trim()));
        Self { agent: config.build().new_agent(), authorization, answer: Vec::new() }
    }

    fn get(&self, url: &str, range: Option<&Range<u64>>) -> Result<Response<Body>, ureq::Error> {
        let range =
            range.map(|range| ("range", format!("bytes={}-{}", range.start, range.end - 1)));
        let headers = range
            .into_iter()
            .chain(self.authorization.clone().map(|value| ("authorization", value)));
        headers
            .fold(self.agent.get(url), |request, (name, value)| request.header(name, value))
            .call()
    }

    pub fn json(&self, url: &str) -> Result<serde_json::Value> {
        let response = self.get(url, None).with_context(|| format!("cannot get {url:?}"))?;
        ensure!(response.status().is_success(), "{url:?} answers {}", response.status());
        serde_json::from_reader(std::io::BufReader::new(
            response.into_body().into_reader().take(1 << 30),
        ))
        .with_context(|| format!("{url:?} is not a gcis listing"))
    }

    /// A file's length, which also shows that its server honours `Range`.
    pub fn length(&self, url: &str) -> Result<u64> {
        let response =
            self.get(url, Some(&(0..1))).with_context(|| format!("cannot get {url:?}"))?;
        let length = response
            .headers()
            .get("content-range")
            .and_then(|v| v.to_str().ok()?.rsplit('/').next()?.parse().ok());
        length.with_context(|| {
            format!("{url:?} answers a Range with {}, and no Content-Range", response.status())
        })
    }

    /// The bytes, or what kind of failure it was.
    pub fn range(&mut self, target: &Target, range: Range<u64>) -> Result<&[u8], String> {
        let response = self.get(&target.url, Some(&range)).map_err(|error| error.to_string())?;
        let (status, length) = (response.status().as_u16(), range.end - range.start);
        self.answer.clear();
        let mut body = response.into_body().into_reader().take(length.max(4096) + 1);
        body.read_to_end(&mut self.answer).map_err(|error| error.to_string())?;
        match status {
            206 if self.answer.len() as u64 == length => Ok(&self.answer),
            206 => Err("wrong length".to_owned()),
            _ => Err(format!("status {status}")),
        }
    }
}
