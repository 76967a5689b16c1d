//! Writes through a gcis server's API. No request is retried, since it could add a version twice.

use std::fs::File;
use std::io::{self, ErrorKind};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Method, StatusCode};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::host::{Host, problem_in};
use crate::store::storage::server::{About, Request, Server, Written};
use crate::store::types::Figures;
use crate::store::{Selector, Version, names};
use crate::{Error, Result};

/// What `GET /v1/access` answers. A static host gives none of it.
#[derive(Default, Deserialize)]
struct Access {
    takes_writes: Option<bool>,
    may_write: Option<bool>,
}

/// A version as the API describes it.
#[derive(Deserialize)]
struct VersionJson {
    version: u64,
    label: Option<String>,
    message: String,
    time: String,
    documents: u64,
    bytes: u64,
    changes: u64,
    #[serde(default)]
    skipped: Vec<String>,
    #[serde(default)]
    notes: Vec<String>,
}

impl From<VersionJson> for Written {
    fn from(json: VersionJson) -> Self {
        let VersionJson { version: number, label, message, documents, bytes, changes, .. } = json;
        let time = json.time.parse().map_or(0, |time: jiff::Timestamp| time.as_second() as u64);
        let skipped = json.skipped.iter().map(|what| format!("skipped {what}"));
        Self {
            version: Version { number, label, message, time, documents, bytes, changes },
            notes: skipped.chain(json.notes).collect(),
        }
    }
}

fn escaped(name: &str) -> String {
    utf8_percent_encode(name, NON_ALPHANUMERIC).to_string()
}

/// A path such as `..` would make an address mean another route.
fn route_to(resource: &str, path: &str) -> Result<String> {
    names::check_path(path.strip_suffix('/').unwrap_or(path))?;
    Ok(format!("/{resource}/{}", escaped(path)))
}

fn failure(kind: ErrorKind, reason: String) -> Error {
    Error::Server { kind, reason }
}

/// What a refusal means to the caller. None if it does not show what became of a write: a gateway
/// that gives up waiting does not know, and the server finishes the write even then.
fn kind_of(status: StatusCode, is_servers_own: bool) -> Option<ErrorKind> {
    match status.as_u16() {
        408 | 499 | 502 | 504 => None,
        401 | 403 => Some(ErrorKind::PermissionDenied),
        404 => Some(ErrorKind::NotFound),
        409 => Some(ErrorKind::AlreadyExists),
        400..500 => Some(ErrorKind::InvalidInput),
        _ => is_servers_own.then_some(ErrorKind::Other),
    }
}

/// A host whose requests carry the write token.
pub(super) struct Api(pub Host);

impl Api {
    fn send<T: DeserializeOwned>(
        &self,
        collection: &str,
        (method, route): (Method, &str),
        parameters: &[(&str, String)],
        body: Option<File>,
    ) -> Result<T> {
        let query =
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(parameters).finish();
        let key = format!("v1/collections/{}{route}?{query}", escaped(collection));
        let (server, is_write) = (self.0.address(""), method != Method::GET);
        let unknown = |what: String, cause: String| {
            let advice = format!(
                "; the write may have happened, so look at the log of {collection:?} before repeating this"
            );
            let advice = if is_write { &advice } else { "" };
            failure(ErrorKind::ConnectionAborted, format!("{what}{advice}{cause}"))
        };
        let (status, body) =
            self.0.send_once(method, key.trim_end_matches('?'), body).map_err(|error| {
                unknown(
                    format!("no answer came from {server:?}"),
                    format!(": {}", crate::error::with_causes(&error)),
                )
            })?;
        let json = if status == StatusCode::NO_CONTENT { &b"null"[..] } else { &body };
        if let (200 | 201 | 204, Ok(answer)) = (status.as_u16(), serde_json::from_slice(json)) {
            return Ok(answer);
        }
        let (answered, problem) = (format!("{server:?} answers {status}"), problem_in(&body));
        Err(match kind_of(status, problem.is_some()) {
            Some(kind) => failure(kind, problem.unwrap_or(answered)),
            None => {
                unknown(format!("{answered}, which is not the server's own answer"), String::new())
            }
        })
    }

    fn call<T: DeserializeOwned>(
        &self,
        collection: &str,
        method: Method,
        route: &str,
    ) -> Result<T> {
        self.send(collection, (method, route), &[], None)
    }
}

impl Server for Api {
    fn check_access(&self) -> Result<()> {
        let server = self.0.address("");
        let unreachable = |source: io::Error| Error::Storage {
            action: "reach",
            path: server.clone().into(),
            source,
        };
        let (status, body) =
            self.0.send_once(Method::GET, "v1/access", None).map_err(unreachable)?;
        let Access { takes_writes, may_write } = serde_json::from_slice(&body).unwrap_or_default();
        let reason = match (takes_writes, may_write, problem_in(&body)) {
            (Some(true), Some(true), _) => return Ok(()),
            _ if status.is_redirection() => format!(
                "{server:?} redirects, and a write does not follow that; give the server's own address"
            ),
            (Some(true), ..) if self.0.has_token() => {
                format!("the server {server:?} does not accept the token in GCIS_WRITE_TOKEN")
            }
            (Some(true), ..) => {
                format!("writing to {server:?} needs its write token, in GCIS_WRITE_TOKEN")
            }
            (Some(false), ..) => {
                format!(
                    "the server {server:?} is read-only: it was started without GCIS_WRITE_TOKEN"
                )
            }
            (None, _, Some(cause)) => format!("{server:?} answers {status}: {cause}"),
            (None, _, None) => format!(
                "{server:?} is no gcis server, so it is read-only; write to the store that it was published from, and run gcis publish again where the store is"
            ),
        };
        Err(failure(ErrorKind::PermissionDenied, reason))
    }

    fn add_version(
        &self,
        collection: &str,
        request: Request<'_>,
        about: &About,
    ) -> Result<Written> {
        let mut parameters = vec![("message", about.message.clone())];
        parameters.extend(about.label.clone().map(|label| ("label", label)));
        parameters.extend(about.time.map(|time| ("time", Selector::AsOf(time).to_string())));
        let (method, route, body) = match request {
            Request::Document { path, mode, bytes } => {
                parameters.extend(mode.map(|mode| ("mode", format!("{:o}", mode & 0o777))));
                (Method::PUT, route_to("documents", path)?, Some(bytes))
            }
            Request::Tar { folder, bytes } => {
                if let Some(folder) = folder {
                    parameters.push(("folder", folder.to_owned()));
                    parameters.push(("strip_components", folder.split('/').count().to_string()));
                }
                (Method::POST, "/versions".to_owned(), Some(bytes))
            }
            Request::Link { target, path } => {
                const REASON: &str = "a server takes only a link whose target is UTF-8";
                let target = target
                    .to_str()
                    .ok_or_else(|| failure(ErrorKind::InvalidInput, REASON.into()))?;
                parameters.push(("target", target.to_owned()));
                (Method::PUT, route_to("links", path)?, None)
            }
            Request::Removal { path } => (Method::DELETE, route_to("paths", path)?, None),
        };
        self.send::<VersionJson>(collection, (method, &route), &parameters, body).map(Written::from)
    }

    fn remove_version(&self, collection: &str, selector: &str) -> Result<Version> {
        let route = format!("/versions/{}", escaped(selector));
        let Written { version, .. } =
            self.call::<VersionJson>(collection, Method::GET, &route)?.into();
        self.call(collection, Method::DELETE, &format!("/versions/{}", version.number))
            .map(|()| version)
    }

    fn purge(&self, collection: &str, path: &str) -> Result<()> {
        self.call(collection, Method::DELETE, &route_to("history", path)?)
    }

    fn remove_all(&self, collection: &str) -> Result<()> {
        self.call(collection, Method::DELETE, "")
    }

    fn compact(&self, collection: &str, best: bool) -> Result<Vec<String>> {
        #[derive(Deserialize)]
        struct Compacted {
            #[serde(default)]
            notes: Vec<String>,
        }
        let parameters = Vec::from_iter(best.then(|| ("best", "true".to_owned())));
        let answer =
            self.send::<Compacted>(collection, (Method::POST, "/compact"), &parameters, None);
        answer.map(|compacted| compacted.notes)
    }

    fn index(&self, collection: &str) -> Result<()> {
        self.call::<Figures>(collection, Method::POST, "/index").map(drop)
    }

    fn drop_index(&self, collection: &str) -> Result<()> {
        self.call(collection, Method::DELETE, "/index")
    }

    fn figures(&self, collection: &str) -> Result<Figures> {
        self.call(collection, Method::GET, "")
    }
}
