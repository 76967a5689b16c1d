//! A store that is read over HTTP, from a gcis server or a static host.

mod api;
mod download;
mod files;
mod host;

use std::path::PathBuf;
use std::time::Duration;

use url::Url;

use super::cache_folder::default_cache_folder;
use super::remote::{DEFAULT_CACHE_BYTES, DiskCache, RETRY_WINDOW};
use crate::Result;
use crate::store::{Store, names};

/// Where a store is on the web, and how to reach it. It is read-only, unless it is a gcis server
/// and is given a [`write_token`](Self::write_token).
///
/// Requests follow `HTTP_PROXY`, `HTTPS_PROXY`, `ALL_PROXY` and `NO_PROXY`, and trust the system's
/// certificates.
///
/// ```no_run
/// let store = gcis::store::Http::new("https://example.org/history").open()?;
/// # Ok::<(), gcis::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Http {
    url: String,
    token: Option<String>,
    write_token: Option<String>,
    cache_folder: PathBuf,
    cache_bytes: u64,
    retry_window: Duration,
}

impl Http {
    /// The store at `http://host/path` or `https://host/path`, with no token, and up to 10 GiB of
    /// cache in `~/.cache/gcis`.
    pub fn new(url: impl Into<String>) -> Self {
        Self {
            url: url.into(),
            token: None,
            write_token: None,
            cache_folder: default_cache_folder(),
            cache_bytes: DEFAULT_CACHE_BYTES,
            retry_window: RETRY_WINDOW,
        }
    }

    /// Whether a store's address is of this kind.
    pub fn takes(address: &str) -> bool {
        let scheme = address.split_once("://").map_or("", |(scheme, _)| scheme);
        ["http", "https"].iter().any(|known| known.eq_ignore_ascii_case(scheme))
    }

    /// Sets a bearer token. It goes only to the scheme, host and port of the store's own address.
    pub fn token(self, token: impl Into<String>) -> Self {
        Self { token: Some(token.into()), ..self }
    }

    /// Sets the token with which a gcis server takes writes. Adding a version through `Ingest`,
    /// removing, compacting and indexing are then done by that server.
    pub fn write_token(self, token: impl Into<String>) -> Self {
        Self { write_token: Some(token.into()), ..self }
    }

    /// Sets the cache's folder and its size limit in bytes. Processes may share a folder.
    pub fn cache(self, folder: impl Into<PathBuf>, bytes: u64) -> Self {
        Self { cache_folder: folder.into(), cache_bytes: bytes, ..self }
    }

    /// Sets how long a failing request is retried, with growing pauses. The default is 10 seconds.
    pub fn retry_for(self, window: Duration) -> Self {
        Self { retry_window: window, ..self }
    }

    /// The address, without a final slash.
    fn base(&self) -> Result<String> {
        let url = Url::parse(&self.url).ok().filter(|url| Self::takes(url.as_str()));
        // These parts may be secrets, so the error does not quote them.
        let is_plain = |url: &Url| {
            url.username().is_empty()
                && url.password().is_none()
                && url.query().is_none()
                && url.fragment().is_none()
        };
        match url {
            Some(url) if is_plain(&url) => Ok(url.as_str().trim_end_matches('/').to_owned()),
            Some(url) => Err(names::refuse(
                "store",
                url.host_str().unwrap_or_default(),
                "its address has a user, a password, a query or a fragment",
            )),
            None => Err(names::refuse("store", &self.url, "it is not like https://host/path")),
        }
    }

    /// Opens the store, without sending a request.
    pub fn open(self) -> Result<Store> {
        let host = |token: Option<&str>| host::Host::new(self.base()?, token, self.retry_window);
        let api = self.write_token.as_deref().map(|token| host(Some(token)).map(api::Api));
        Ok(Store::over(files::PublishedFiles::new(
            host(self.token.as_deref())?,
            api.transpose()?,
            DiskCache::new(self.cache_folder, self.cache_bytes),
        )))
    }
}

// Leaves out the tokens.
crate::debug::brief_debug!(Http, |it| url: it.base().ok());
