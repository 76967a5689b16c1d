//! How requests to S3 are timed, and when retrying them stops.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
    ReqwestConnector,
};
use object_store::{BackoffConfig, ClientConfigKey, ClientOptions, RetryConfig};

use crate::store::storage::remote::{FIRST_PAUSE, LONGEST_PAUSE, STALL_TIMEOUT};

/// Longer tolerates slow networks, but leaves less of the retry window for another try.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// A body up to this size gets the usual read timeout. A higher limit would fail on slow links.
const SHORT_BODY_BYTES: usize = 16 << 10;

/// Slower uploads time out. A lower rate tolerates worse links, but notices a stall later.
const MIN_BYTES_PER_SECOND: u64 = 5000;

pub(super) fn client_options() -> ClientOptions {
    ClientOptions::new()
        .with_timeout_disabled()
        .with_connect_timeout(CONNECT_TIMEOUT)
        .with_read_timeout(STALL_TIMEOUT)
}

/// For how long a failing request is repeated. Once one has failed for that long, others get one
/// try each until the storage answers, so that an outage does not hold up every caller in turn.
#[derive(Clone, Debug)]
pub(super) struct Retries {
    pub window: Duration,
    gave_up: Arc<Mutex<Option<Instant>>>,
}

impl Retries {
    pub fn new(window: Duration) -> Self {
        Self { window, gave_up: Arc::default() }
    }

    pub fn config(&self) -> RetryConfig {
        let backoff = BackoffConfig {
            init_backoff: FIRST_PAUSE.min(self.window / 8).max(Duration::from_micros(100)),
            max_backoff: LONGEST_PAUSE,
            base: 3.0,
        };
        RetryConfig { backoff, max_retries: 1000, retry_timeout: self.window }
    }

    pub fn note_outage(&self, is_out: bool) {
        *self.gave_up.lock().unwrap_or_else(PoisonError::into_inner) = is_out.then(Instant::now);
    }

    fn are_suspended(&self) -> bool {
        let gave_up = *self.gave_up.lock().unwrap_or_else(PoisonError::into_inner);
        gave_up.is_some_and(|when| when.elapsed() < self.window)
    }
}

impl HttpConnector for Retries {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let stall = options.get_config_value(&ClientConfigKey::ReadTimeout);
        Ok(HttpClient::new(Transport {
            quick: ReqwestConnector::default().connect(options)?,
            patient: OnceLock::new(),
            options: options.clone(),
            stall: stall.and_then(|text| humantime::parse_duration(&text).ok()),
            retries: self.clone(),
        }))
    }
}

#[derive(Debug)]
struct Transport {
    /// For short bodies: its read timeout includes the upload, however well that is going.
    quick: HttpClient,
    /// Without a read timeout. Only a process that uploads pays for making it.
    patient: OnceLock<HttpClient>,
    options: ClientOptions,
    stall: Option<Duration>,
    retries: Retries,
}

/// A failure of a kind that is never retried.
fn final_error(reason: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> HttpError {
    HttpError::new_boxed(HttpErrorKind::Unknown, reason.into())
}

fn is_transient(outcome: &Result<HttpResponse, HttpError>) -> bool {
    let is_passing = |status| matches!(status, 408 | 429 | 500 | 502..);
    outcome.as_ref().map_or(true, |response| is_passing(response.status().as_u16()))
}

impl Transport {
    async fn try_once(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let length = request.body().content_length();
        let Some(stall) = self.stall.filter(|_| length > SHORT_BODY_BYTES) else {
            return self.quick.execute(request).await;
        };
        let patient = match self.patient.get() {
            Some(client) => client,
            None => {
                let options = self.options.clone().with_read_timeout_disabled();
                let client = ReqwestConnector::default().connect(&options).map_err(final_error)?;
                self.patient.get_or_init(|| client)
            }
        };
        let limit = stall.saturating_add(Duration::from_secs(length as u64 / MIN_BYTES_PER_SECOND));
        let outcome = tokio::time::timeout(limit, patient.execute(request)).await;
        outcome.map_err(|elapsed| HttpError::new(HttpErrorKind::Timeout, elapsed))?
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let began = Instant::now();
        let mut outcome = self.try_once(request.clone()).await;
        // A try that used up the whole window would otherwise be the only one.
        if is_transient(&outcome)
            && began.elapsed() > self.retries.window
            && !self.retries.are_suspended()
        {
            outcome = self.try_once(request).await;
        }
        if !is_transient(&outcome) {
            self.retries.note_outage(false);
        } else if self.retries.are_suspended() {
            return Err(match outcome {
                Ok(response) => final_error(format!("it answers {}", response.status())),
                Err(error) => final_error(error),
            });
        }
        outcome
    }
}
