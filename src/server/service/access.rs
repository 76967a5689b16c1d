//! Tokens. Every operation takes an [`Access`], so no adapter can forget to check.

use axum::http::{HeaderMap, StatusCode, header};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::server::Config;
use crate::server::problem::{Outcome, Problem};

/// What one request may do.
#[derive(Clone, Copy)]
pub(crate) struct Access {
    reads: bool,
    /// None on a read-only server.
    writes: Option<bool>,
}

/// Compares digests, so that timing reveals nothing about the token, not even its length.
fn is_same(given: &[u8], token: &str) -> bool {
    Sha256::digest(given)[..].ct_eq(&Sha256::digest(token)[..]).into()
}

impl Access {
    pub(super) fn of(headers: &HeaderMap, config: &Config) -> Self {
        let given = headers.get(header::AUTHORIZATION).and_then(|value| {
            let (scheme, token) = value.as_bytes().split_at_checked(7)?;
            scheme.eq_ignore_ascii_case(b"bearer ").then(|| token.trim_ascii())
        });
        let holds = |token: &Option<String>| {
            token.as_ref().map(|token| given.is_some_and(|given| is_same(given, token)))
        };
        let writes = holds(&config.write_token);
        Self { reads: holds(&config.read_token).unwrap_or(true) | writes.unwrap_or(false), writes }
    }

    /// Read access without a token, for public sites.
    pub(super) const READER: Self = Self { reads: true, writes: None };

    pub fn may_read(self) -> Outcome<()> {
        let detail = "reading needs a token, as Authorization: Bearer";
        self.reads.then_some(()).ok_or_else(|| Problem::new(StatusCode::UNAUTHORIZED, detail))
    }

    pub fn may_write(self) -> Outcome<()> {
        match self.writes {
            Some(true) => Ok(()),
            Some(false) => Err(Problem::new(
                StatusCode::UNAUTHORIZED,
                "writing needs the write token, as Authorization: Bearer",
            )),
            None => Err(Problem::new(
                StatusCode::FORBIDDEN,
                "the server is read-only: it has no write token",
            )),
        }
    }
}
