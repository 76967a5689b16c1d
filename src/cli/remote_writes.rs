//! `add`, `ln`, `rm`, `compact` and `index` on a server, through its API.

use std::fs::File;
use std::io::{self, Read, Seek};

use anyhow::{Context, Result, anyhow, bail, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Body, Client, Method, RequestBuilder, Response, StatusCode};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::description::Description;
use super::streams::say;
use super::table::printable;
use crate::server::model::time_text;
use crate::store::serving::{client_builder, problem_in, wait_for};
use crate::store::{Collection, Http, IndexSummary, Selector, names};

const CHUNK: u64 = 256 << 10;
const LONGEST_ANSWER: usize = 4 << 20;

/// A read is given so long. A write takes as long as its commit does.
const READ_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(30);

type Parameters = Vec<(&'static str, String)>;

pub(super) struct RemoteCollection {
    client: Client,
    server: String,
    name: String,
    token: Option<String>,
}

fn escaped(name: &str) -> String {
    utf8_percent_encode(name, NON_ALPHANUMERIC).to_string()
}

/// A path such as `..` would make an address mean another route.
fn route_to(resource: &str, path: &str) -> Result<String> {
    names::check_path(path.strip_suffix('/').unwrap_or(path))?;
    Ok(format!("/{resource}/{}", escaped(path)))
}

fn chunks_of(mut file: File) -> io::Result<impl Iterator<Item = io::Result<Vec<u8>>>> {
    file.rewind()?;
    Ok(std::iter::from_fn(move || {
        let mut chunk = Vec::new();
        let read = (&file).take(CHUNK).read_to_end(&mut chunk);
        read.map(|count| (count > 0).then_some(chunk)).transpose()
    }))
}

/// Sends a file's bytes, with the digest that lets the server refuse them if they change on the way.
fn with_body(request: RequestBuilder, file: File) -> Result<RequestBuilder> {
    let mut hasher = Sha256::new();
    for chunk in chunks_of(file.try_clone()?)? {
        hasher.update(chunk?);
    }
    Ok(request
        .header(reqwest::header::CONTENT_LENGTH, file.metadata()?.len())
        .header(
            "content-digest",
            format!("sha-256=:{}:", BASE64_STANDARD.encode(hasher.finalize())),
        )
        .body(Body::wrap_stream(futures_util::stream::iter(chunks_of(file)?))))
}

/// Whether a failure shows what became of a write. A gateway that gives up waiting, or loses its
/// connection, does not know: the server finishes a write even then.
fn is_conclusive(status: StatusCode, is_servers_own: bool) -> bool {
    match status.as_u16() {
        408 | 499 | 502 | 504 => false,
        400..500 => true,
        _ => is_servers_own,
    }
}

async fn start_of(mut response: Response) -> reqwest::Result<Vec<u8>> {
    let mut body = Vec::new();
    while body.len() < LONGEST_ANSWER
        && let Some(chunk) = response.chunk().await?
    {
        body.extend(chunk);
    }
    Ok(body)
}

impl RemoteCollection {
    /// Fails unless the address is that of a server which will take the write, before anything is read for it.
    pub fn at(url: &str, name: &str) -> Result<Self> {
        names::check_collection(name)?;
        let token = std::env::var("GCIS_WRITE_TOKEN").ok().map(|token| token.trim().to_owned());
        let client =
            client_builder().build().or_else(|_| client_builder().tls_certs_only([]).build())?;
        let remote = Self { client, server: Http::new(url).base()?, name: name.to_owned(), token };
        let asking =
            remote.client.get(format!("{}/v1/access", remote.server)).timeout(READ_TIMEOUT);
        let (status, body) =
            remote.exchange(asking).with_context(|| format!("cannot reach {:?}", remote.server))?;
        let (access, server) =
            (serde_json::from_slice::<Value>(&body).unwrap_or_default(), &remote.server);
        ensure!(
            !status.is_redirection(),
            "{server:?} redirects, and a write does not follow that; give the server's own address"
        );
        match (access["takes_writes"].as_bool(), access["may_write"].as_bool()) {
            (Some(true), Some(true)) => Ok(remote),
            (Some(true), _) if remote.token.as_ref().is_some_and(|token| !token.is_empty()) => {
                bail!("the server {server:?} does not accept the token in GCIS_WRITE_TOKEN")
            }
            (Some(true), _) => {
                bail!("writing to {server:?} needs its write token, in GCIS_WRITE_TOKEN")
            }
            (Some(false), _) => {
                bail!("the server {server:?} is read-only: it was started without GCIS_WRITE_TOKEN")
            }
            (None, _) => match problem_in(&body) {
                Some(cause) => bail!("{server:?} answers {status}: {cause}"),
                None => bail!(
                    "{server:?} is no gcis server, so it is read-only; write to the store that it was published from, and run gcis publish again where the store is"
                ),
            },
        }
    }

    fn exchange(&self, request: RequestBuilder) -> Result<(StatusCode, Vec<u8>)> {
        let request = self.token.iter().fold(request, RequestBuilder::bearer_auth);
        let exchanged = wait_for(async {
            let response = request.send().await?;
            Ok((response.status(), start_of(response).await?))
        });
        exchanged?.map_err(|error: reqwest::Error| anyhow!(error.without_url()))
    }

    /// It is never repeated, since each write makes a version.
    fn send(
        &self,
        method: Method,
        route: &str,
        parameters: Parameters,
        body: Option<File>,
    ) -> Result<Value> {
        let query =
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(parameters).finish();
        let address =
            format!("{}/v1/collections/{}{route}?{query}", self.server, escaped(&self.name));
        let is_write = method != Method::GET;
        let request = self.client.request(method, address.trim_end_matches('?'));
        let request = body.into_iter().try_fold(request, with_body)?;
        let advice = match is_write {
            true => format!(
                "; the write may have happened, so look at the log of {:?} before repeating this",
                self.name
            ),
            false => String::new(),
        };
        let (status, body) = self
            .exchange(request)
            .with_context(|| format!("no answer came from {:?}{advice}", self.server))?;
        let answered = format!("{:?} answers {status}", self.server);
        match (status, serde_json::from_slice(&body), problem_in(&body)) {
            (StatusCode::NO_CONTENT, ..) => Ok(Value::Null),
            (StatusCode::OK | StatusCode::CREATED, Ok(answer), _) => Ok(answer),
            (_, _, problem) if is_conclusive(status, problem.is_some()) => {
                bail!(problem.unwrap_or(answered))
            }
            _ => bail!("{answered}, which is not the server's own answer{advice}"),
        }
    }

    /// Returns the number of the new version.
    fn commit(
        &self,
        method: Method,
        route: &str,
        mut parameters: Parameters,
        about: Description,
        body: Option<File>,
    ) -> Result<u64> {
        parameters.extend(about.label.map(|label| ("label", label)));
        parameters.extend(about.time.and_then(time_text).map(|time| ("time", time)));
        parameters.push(("message", about.message));
        let answer = self.send(method, route, parameters, body)?;
        for (key, lead) in [("skipped", "skipped "), ("notes", "")] {
            for text in answer[key].as_array().into_iter().flatten().filter_map(Value::as_str) {
                say(format_args!("gcis: {lead}{}", printable(text)));
            }
        }
        answer["version"].as_u64().context("the server's answer names no version")
    }

    /// Sends the one version of `staged`: as a document, as a `folder`, or else as a whole version.
    pub fn add(
        &self,
        staged: &Collection,
        (is_document, has_mode): (bool, bool),
        folder: Option<&str>,
        about: Description,
    ) -> Result<u64> {
        let (snapshot, mut body) = (staged.snapshot()?, staged.scratch()?);
        let version = snapshot.version(&Selector::Latest)?;
        if is_document && let Some(entry) = snapshot.entries(&version).next().transpose()? {
            snapshot.open(&entry)?.write_to(&mut body)?;
            let mode = has_mode.then(|| snapshot.mode(&version, &entry.path)).transpose()?;
            let mode = Vec::from_iter(mode.map(|mode| ("mode", format!("{mode:o}"))));
            return self.commit(
                Method::PUT,
                &route_to("documents", &entry.path)?,
                mode,
                about,
                Some(body),
            );
        }
        let mut encoder = zstd::Encoder::new(body, 0)?;
        encoder.include_checksum(true)?;
        snapshot.export_tar(&version, &mut encoder)?;
        let placing = folder.into_iter().flat_map(|folder| {
            let depth = folder.trim_end_matches('/').split('/').count();
            [("folder", folder.to_owned()), ("strip_components", depth.to_string())]
        });
        self.commit(Method::POST, "/versions", placing.collect(), about, Some(encoder.finish()?))
    }

    pub fn link(&self, target: &std::path::Path, path: &str, about: Description) -> Result<u64> {
        let target = target.to_str().context("a server takes only a link whose target is UTF-8")?;
        self.commit(
            Method::PUT,
            &route_to("links", path)?,
            vec![("target", target.to_owned())],
            about,
            None,
        )
    }

    pub fn remove_path(&self, path: &str, about: Description) -> Result<u64> {
        self.commit(Method::DELETE, &route_to("paths", path)?, Vec::new(), about, None)
    }

    /// Returns its number.
    pub fn remove_version(&self, selector: &Selector) -> Result<u64> {
        let found = self.send(
            Method::GET,
            &format!("/versions/{}", escaped(&selector.to_string())),
            Vec::new(),
            None,
        )?;
        let number = found["version"].as_u64().context("the server's answer names no version")?;
        self.send(Method::DELETE, &format!("/versions/{number}"), Vec::new(), None).map(|_| number)
    }

    pub fn purge(&self, path: &str) -> Result<()> {
        self.send(Method::DELETE, &route_to("history", path)?, Vec::new(), None).map(drop)
    }

    /// Returns the collection's original and stored bytes afterwards.
    pub fn compact(&self, best: bool) -> Result<(u64, u64)> {
        let parameters = Vec::from_iter(best.then(|| ("best", "true".to_owned())));
        let figures = self.send(Method::POST, "/compact", parameters, None)?;
        let sizes = figures["original_bytes"].as_u64().zip(figures["stored_bytes"].as_u64());
        sizes.context("the server's answer has no sizes")
    }

    /// Builds the search index, or drops it.
    pub fn index(&self, drop: bool) -> Result<Option<IndexSummary>> {
        let method = if drop { Method::DELETE } else { Method::POST };
        let figures = self.send(method, "/index", Vec::new(), None)?;
        Ok(serde_json::from_value(figures["search_index"].clone())?)
    }

    pub fn remove_all(&self) -> Result<()> {
        self.send(Method::DELETE, "", Vec::new(), None).map(drop)
    }
}
