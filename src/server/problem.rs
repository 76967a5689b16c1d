//! Why an operation was refused or failed, in terms that both protocols can give.

use std::sync::Arc;

use axum::http::StatusCode;

use crate::Error;
use crate::error::with_causes;
use crate::store::serving::PartFailure;

pub(super) type Outcome<T> = Result<T, Problem>;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub(crate) struct Problem {
    pub status: StatusCode,
    pub detail: String,
    /// For a range outside a document, that document's length.
    pub length: Option<u64>,
    /// For the log alone, since it may name paths on the server.
    pub cause: Option<Cause>,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Cause(pub Arc<str>);

/// Why a request failed (RFC 9457).
#[derive(serde::Serialize, utoipa::ToSchema)]
pub(crate) struct ProblemDocument {
    r#type: &'static str,
    title: &'static str,
    status: u16,
    detail: String,
}

impl From<&Problem> for ProblemDocument {
    fn from(Problem { status, detail, .. }: &Problem) -> Self {
        let title = status.canonical_reason().unwrap_or_default();
        Self { r#type: "about:blank", title, status: status.as_u16(), detail: detail.clone() }
    }
}

impl PartFailure for Problem {
    fn is_outage(&self) -> bool {
        self.status == StatusCode::SERVICE_UNAVAILABLE
    }
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self { status, detail: detail.into(), length: None, cause: None }
    }

    pub fn bad_request(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, detail)
    }

    pub fn not_found(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, detail)
    }

    pub fn too_large(what: &str, setting: &str, limit: impl std::fmt::Display) -> Self {
        Self::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("{what} is over the server's {setting} of {limit}"),
        )
    }

    pub fn overloaded(setting: &str) -> Self {
        Self::new(
            StatusCode::SERVICE_UNAVAILABLE,
            format!("the server is at its {setting}; try again shortly"),
        )
    }

    pub fn unsatisfiable(detail: impl Into<String>, length: u64) -> Self {
        Self { length: Some(length), ..Self::new(StatusCode::RANGE_NOT_SATISFIABLE, detail) }
    }

    pub fn internal(cause: &(dyn std::error::Error + 'static)) -> Self {
        Self::caused(StatusCode::INTERNAL_SERVER_ERROR, "the request failed", cause)
    }

    fn caused(status: StatusCode, what: &str, cause: &(dyn std::error::Error + 'static)) -> Self {
        let cause = Some(Cause(with_causes(cause).into()));
        Self { cause, ..Self::new(status, format!("{what}; the server's log says more")) }
    }

    /// For the command line, which has no log and nothing to hide.
    pub fn with_cause_shown(self) -> Self {
        Self { detail: self.cause.as_ref().map_or(self.detail, ToString::to_string), ..self }
    }

    /// Logs a failure that came after the response's headers were sent.
    pub fn logged(self) -> Self {
        if let Some(Cause(cause)) = &self.cause {
            tracing::error!(?cause, "a response was cut short");
        }
        self
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        use std::io::ErrorKind::{BrokenPipe, QuotaExceeded, StorageFull};
        let internal = |what: &str| Self::caused(StatusCode::INTERNAL_SERVER_ERROR, what, &error);
        let unavailable = |what| Self::caused(StatusCode::SERVICE_UNAVAILABLE, what, &error);
        let status = match &error {
            Error::NoSuchCollection { name, .. } => {
                return Self::not_found(format!("there is no collection {name:?}"));
            }
            Error::NoSuchVersion { .. }
            | Error::NoSuchPath { .. }
            | Error::NoSuchSequence { .. } => StatusCode::NOT_FOUND,
            Error::ReversedRange { .. }
            | Error::NoSuchLine { line: 0, .. }
            | Error::NotUtf8 { .. }
            | Error::InsideSurrogatePair { .. }
            | Error::BadRange { .. }
            | Error::BadName { .. }
            | Error::BadPattern { .. }
            | Error::BadRegion { .. }
            | Error::BadSource { .. } => StatusCode::BAD_REQUEST,
            Error::PastTheEnd { length, .. } => {
                return Self::unsatisfiable(error.to_string(), *length);
            }
            Error::NoSuchLine { .. } | Error::NoSuchCharacter { .. } => {
                StatusCode::RANGE_NOT_SATISFIABLE
            }
            Error::ReadOnly { .. } => {
                return Self::new(
                    StatusCode::FORBIDDEN,
                    "the server is a read-only mirror; write to its origin",
                );
            }
            Error::LabelTaken { .. } | Error::ContentRemoved | Error::HoldsRemoved { .. } => {
                StatusCode::CONFLICT
            }
            Error::TooLargeToCompare { .. }
            | Error::SearchTimeout { .. }
            | Error::SearchMemory { .. }
            | Error::NotFasta { .. } => StatusCode::UNPROCESSABLE_ENTITY,
            Error::ConditionFailed => StatusCode::PRECONDITION_FAILED,
            Error::InputTooLong { limit } => {
                return Self::too_large("the unpacked tar", "max_unpacked", limit);
            }
            Error::Contended { .. } => StatusCode::SERVICE_UNAVAILABLE,
            Error::Input(source) => {
                return Self::bad_request(format!("the upload cannot be read: {source}"));
            }
            Error::Output(source) | Error::Storage { source, .. }
                if matches!(source.kind(), StorageFull | QuotaExceeded) =>
            {
                return Self::caused(StatusCode::INSUFFICIENT_STORAGE, "the store is full", &error);
            }
            // This is no failure of the server's, so it has no cause to log.
            Error::Output(source) if source.kind() == BrokenPipe => {
                return Self::bad_request("the client has left");
            }
            Error::Unavailable { .. } => return unavailable("the storage is unavailable"),
            Error::Diverged { .. } | Error::MissingFromHost { .. } => {
                return unavailable("the mirror cannot follow its origin");
            }
            Error::NoConditionalPut { .. } => return internal("the storage lacks conditional put"),
            Error::Unconfirmed { .. } => return internal(&error.to_string()),
            Error::Damaged { .. } | Error::Truncated { .. } | Error::NotAnArchive { .. } => {
                return internal("stored data is damaged");
            }
            _ => return Self::internal(&error),
        };
        Self::new(status, error.to_string())
    }
}
