//! A store in an S3 bucket. It needs conditional put, and listings that are strongly consistent.

mod bucket;
mod transfer;
mod transport;

use std::path::PathBuf;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};

use super::cache_folder::default_cache_folder;
use super::remote::{DEFAULT_CACHE_BYTES, DiskCache, RETRY_WINDOW};
use crate::store::{Store, names};
use crate::{Error, Result};

/// Where a store in S3 is, and how to reach it.
///
/// ```no_run
/// let bucket = gcis::store::S3::new("s3://bucket/prefix");
/// let store = bucket.cache("/var/cache/gcis", 50 << 30).open()?;
/// # Ok::<(), gcis::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct S3 {
    url: String,
    settings: Vec<(String, String)>,
    cache_folder: PathBuf,
    cache_bytes: u64,
    retry_window: Duration,
}

impl S3 {
    /// The store at `s3://bucket/prefix`, with the `AWS_*` settings of the environment, and up to
    /// 10 GiB of cache in `~/.cache/gcis`.
    pub fn new(url: impl Into<String>) -> Self {
        let text = |(key, value): (std::ffi::OsString, std::ffi::OsString)| {
            key.into_string().ok().zip(value.into_string().ok())
        };
        let settings = std::env::vars_os()
            .filter_map(text)
            .filter(|(key, _)| key.starts_with("AWS_"))
            .collect();
        Self {
            url: url.into(),
            settings,
            cache_folder: default_cache_folder(),
            cache_bytes: DEFAULT_CACHE_BYTES,
            retry_window: RETRY_WINDOW,
        }
    }

    /// Uses these settings, such as `("AWS_ENDPOINT_URL", "https://…")`, and not the environment's.
    pub fn settings<K: Into<String>, V: Into<String>>(
        self,
        settings: impl IntoIterator<Item = (K, V)>,
    ) -> Self {
        Self {
            settings: settings.into_iter().map(|(key, value)| (key.into(), value.into())).collect(),
            ..self
        }
    }

    /// Sets the cache's folder and its size limit in bytes. Processes may share a folder.
    pub fn cache(self, folder: impl Into<PathBuf>, bytes: u64) -> Self {
        Self { cache_folder: folder.into(), cache_bytes: bytes, ..self }
    }

    /// Sets how long a failing request is retried, with growing pauses. The default is 10 seconds.
    pub fn retry_for(self, window: Duration) -> Self {
        Self { retry_window: window, ..self }
    }

    /// Opens the store, without sending a request.
    pub fn open(self) -> Result<Store> {
        let refuse = || names::refuse("store", &self.url, "it is not like s3://bucket/prefix");
        let rest = self.url.strip_prefix("s3://").ok_or_else(refuse)?;
        let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
        let is_bucket = !bucket.is_empty()
            && bucket.bytes().all(|b| b.is_ascii_alphanumeric() || b"._-".contains(&b));
        let prefix = object_store::path::Path::parse(prefix)
            .ok()
            .filter(|_| is_bucket)
            .ok_or_else(refuse)?;

        let retries = transport::Retries::new(self.retry_window);
        let mut builder = AmazonS3Builder::new()
            .with_client_options(transport::client_options())
            .with_retry(retries.config())
            .with_http_connector(retries.clone());
        for (name, value) in &self.settings {
            let lower = name.to_ascii_lowercase();
            let Ok(key) = lower.parse().or_else(|_| lower.trim_start_matches("aws_").parse())
            else {
                continue;
            };
            let is_endpoint =
                matches!(key, AmazonS3ConfigKey::Endpoint | AmazonS3ConfigKey::S3Endpoint);
            // The client would panic on an address or a key that cannot go into a request.
            let is_address =
                || url::Url::parse(value).is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
            if value.contains(char::is_control)
                || is_endpoint && (value.contains(' ') || !is_address())
            {
                return Err(names::refuse(
                    "setting with this value",
                    name,
                    "it has a control character, or is not an http(s) address",
                ));
            }
            builder = if is_endpoint && value.starts_with("http://") {
                builder.with_allow_http(true)
            } else {
                builder
            };
            builder = builder.with_config(key, value);
        }
        let url = self.url.trim_end_matches('/').to_owned();
        let client = builder.with_bucket_name(bucket).build();
        let client = client.map_err(|error| Error::Storage {
            action: "use",
            path: url.clone().into(),
            source: error.into(),
        })?;
        Ok(Store::over(bucket::Bucket::new(
            url,
            client,
            prefix,
            DiskCache::new(self.cache_folder, self.cache_bytes),
            retries,
        )))
    }
}

// Leaves out the settings, which hold secrets.
crate::debug::brief_debug!(S3, |it| url: it.url);
