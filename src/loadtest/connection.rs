//! One HTTP/1.1 connection, which is opened again whenever the server has closed it.
//!
//! It uses no proxy and follows no redirect, since those would measure another server.

use std::net::{SocketAddr, ToSocketAddrs};
use std::ops::Range;
use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use base64::Engine;
use http_body::Body;
use hyper::client::conn::http1::{self, SendRequest};
use hyper::header::{self, HeaderMap, HeaderValue};
use hyper::{Request, StatusCode, Uri};
use hyper_util::rt::TokioIo;
use percent_encoding::percent_decode_str;
use rustls_platform_verifier::BuilderVerifierExt;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::ServerName;
use tokio_rustls::rustls::{ClientConfig, crypto};
use url::{Position, Url};

/// The most bytes of a response held in memory, and so the most that `--check` can compare.
pub(super) const MAX_BODY_BYTES: u64 = 1 << 30;

/// After this idle time, a request that meets a closed connection is retried, since the server may
/// have timed it out. Shorter hides dropped requests; longer reports timeouts as errors.
const RETRY_AFTER_IDLE: Duration = Duration::from_millis(500);

/// Why a request counts as an error. It has no backtrace, which would cost more than the request.
pub(super) type Failure = std::borrow::Cow<'static, str>;

fn failure(error: impl std::error::Error) -> Failure {
    crate::error::with_causes(&error).into()
}

/// The server, whose name is resolved once.
pub(super) struct Endpoint {
    addresses: Vec<SocketAddr>,
    tls: Option<(TlsConnector, ServerName<'static>)>,
    /// The headers sent with every request.
    headers: HeaderMap,
    timeout: Duration,
}

impl Endpoint {
    pub fn new(url: &Url, timeout: Duration) -> Result<Arc<Self>> {
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let tls = match url.scheme() {
            "http" => None,
            "https" => {
                let config = ClientConfig::builder_with_provider(Arc::new(
                    crypto::aws_lc_rs::default_provider(),
                ));
                let config =
                    config.with_safe_default_protocol_versions()?.with_platform_verifier()?;
                Some((Arc::new(config.with_no_client_auth()).into(), host.to_owned().try_into()?))
            }
            scheme => bail!("a load test speaks http and https, and not {scheme:?}"),
        };
        let addresses = (host, url.port_or_known_default().unwrap_or(80)).to_socket_addrs();
        let addresses = addresses.with_context(|| format!("cannot resolve {host:?}"))?.collect();
        let mut headers = HeaderMap::new();
        headers.insert(header::HOST, url[Position::BeforeHost..Position::AfterPort].parse()?);
        headers.insert(header::ACCEPT, HeaderValue::from_static("*/*"));
        let agent = HeaderValue::from_static(concat!("gcis/", env!("CARGO_PKG_VERSION")));
        headers.insert(header::USER_AGENT, agent);
        let password = url.password().or((!url.username().is_empty()).then_some(""));
        let basic = password.map(|password| {
            let pair =
                Vec::from_iter(percent_decode_str(&format!("{}:{password}", url.username())));
            format!("Basic {}", base64::prelude::BASE64_STANDARD.encode(pair))
        });
        let bearer =
            std::env::var("GCIS_READ_TOKEN").ok().map(|token| format!("Bearer {}", token.trim()));
        if let Some(credentials) = bearer.or(basic) {
            headers.insert(
                header::AUTHORIZATION,
                credentials.parse().context("GCIS_READ_TOKEN cannot be sent")?,
            );
        }
        Ok(Arc::new(Self { addresses, tls, headers, timeout }))
    }

    async fn connect(&self) -> Result<SendRequest<String>, Failure> {
        async fn start(
            stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        ) -> Result<SendRequest<String>, Failure> {
            let (sender, connection) =
                http1::handshake(TokioIo::new(stream)).await.map_err(failure)?;
            tokio::spawn(connection);
            Ok(sender)
        }
        let stream = TcpStream::connect(&self.addresses[..]).await.map_err(failure)?;
        stream.set_nodelay(true).map_err(failure)?;
        match &self.tls {
            Some((tls, name)) => {
                start(tls.connect(name.clone(), stream).await.map_err(failure)?).await
            }
            None => start(stream).await,
        }
    }
}

/// The options of one request, apart from its path.
#[derive(Clone, Default)]
pub(super) struct RequestOptions {
    pub range: Option<Range<u64>>,
    pub gzip: bool,
    pub keeps_body: bool,
}

pub(super) struct Answer {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub length: u64,
    /// Empty unless it was to be kept.
    pub body: Vec<u8>,
}

impl Answer {
    pub fn header(&self, name: header::HeaderName) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }
}

pub(super) struct Connection {
    endpoint: Arc<Endpoint>,
    /// With the time at which its last answer ended.
    sender: Option<(SendRequest<String>, Instant)>,
}

pub(super) fn path_of(url: &Url) -> Result<Uri> {
    Ok(url[Position::BeforePath..Position::AfterQuery].parse()?)
}

impl Connection {
    pub fn new(endpoint: &Arc<Endpoint>) -> Self {
        Self { endpoint: Arc::clone(endpoint), sender: None }
    }

    fn request(&self, path: &Uri, options: &RequestOptions) -> Result<Request<String>, Failure> {
        let mut request = Request::new(String::new());
        *request.uri_mut() = path.clone();
        let headers = request.headers_mut();
        headers.clone_from(&self.endpoint.headers);
        if let Some(range) = &options.range {
            headers.insert(
                header::RANGE,
                format!("bytes={}-{}", range.start, range.end - 1).parse().map_err(failure)?,
            );
        }
        if options.gzip {
            headers.insert(header::ACCEPT_ENCODING, HeaderValue::from_static("gzip"));
        }
        Ok(request)
    }

    pub async fn get(&mut self, path: &Uri, options: &RequestOptions) -> Result<Answer, Failure> {
        tokio::time::timeout(self.endpoint.timeout, self.exchange(path, options))
            .await
            .or(Err("timeout"))?
    }

    /// A request that keeps its body, for finding documents before the test.
    pub async fn fetch(&mut self, url: &Url, range: Option<Range<u64>>) -> Result<Answer> {
        let options = RequestOptions { range, gzip: false, keeps_body: true };
        self.get(&path_of(url)?, &options)
            .await
            .map_err(anyhow::Error::msg)
            .with_context(|| format!("cannot get {:?}", url.as_str()))
    }

    async fn exchange(&mut self, path: &Uri, options: &RequestOptions) -> Result<Answer, Failure> {
        let (sender, response) = loop {
            let mut open = self.sender.take();
            if let Some((sender, _)) = &mut open
                && sender.ready().await.is_err()
            {
                open = None;
            }
            let (idle, mut sender) = match open {
                Some((sender, since)) => (Some(since.elapsed()), sender),
                None => (None, Box::pin(self.endpoint.connect()).await?),
            };
            // Retry only if a reused connection never sent the request, or had been idle.
            match sender.try_send_request(self.request(path, options)?).await {
                Ok(response) => break (sender, response),
                Err(error) if idle.is_some() && error.message().is_some() => {}
                Err(error)
                    if idle >= Some(RETRY_AFTER_IDLE) && error.error().is_incomplete_message() => {}
                Err(error) => return Err(failure(error.into_error())),
            }
        };
        let (head, mut body) = response.into_parts();
        let mut answer =
            Answer { status: head.status, headers: head.headers, length: 0, body: Vec::new() };
        while !body.is_end_stream()
            && let Some(frame) =
                std::future::poll_fn(|context| Pin::new(&mut body).poll_frame(context)).await
        {
            let data = frame.map_err(failure)?.into_data().unwrap_or_default();
            answer.length += data.len() as u64;
            if options
                .range
                .as_ref()
                .is_some_and(|range| answer.length > (range.end - range.start).max(4096))
            {
                // The rest of a whole file, say, would only keep the test waiting.
                return Ok(answer);
            }
            if options.keeps_body && answer.length <= MAX_BODY_BYTES {
                answer.body.extend_from_slice(&data);
            }
        }
        self.sender = Some((sender, Instant::now()));
        Ok(answer)
    }
}
