//! Finds the documents behind a URL, and their local copies.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use hyper::{StatusCode, header};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use url::Url;

use super::connection::{Connection, MAX_BODY_BYTES};
use super::crawl::files_of_site;
use super::plan::Plan;
use super::target::LoadTarget;

/// A larger server is sampled: at most `MAX_VERSIONS` of a collection, evenly spread, and
/// `MAX_DOCUMENTS` in all. Higher limits cover more of it, but delay the start of the test.
const MAX_VERSIONS: usize = 1000;
const MAX_DOCUMENTS: usize = 100_000;

fn escaped(text: &str) -> String {
    text.split('/')
        .map(|part| utf8_percent_encode(part, NON_ALPHANUMERIC).to_string())
        .collect::<Vec<_>>()
        .join("/")
}

/// The items of a listing, until there are at least `most`.
async fn list(
    connection: &mut Connection,
    url: &str,
    key: &str,
    most: usize,
) -> Result<Vec<Value>> {
    let (mut items, mut query) = (Vec::new(), Some(String::new()));
    while let Some(asked) = query.filter(|_| items.len() < most) {
        let answer = connection.fetch(&format!("{url}{asked}").parse()?, None).await?;
        ensure!(
            answer.status.is_success(),
            "{url:?} answers {}; for a site, give --site",
            answer.status
        );
        let page: Value = serde_json::from_slice(&answer.body).unwrap_or_default();
        items.extend(
            page[key]
                .as_array()
                .with_context(|| format!("{url:?} is not a gcis listing"))?
                .iter()
                .cloned(),
        );
        query = page["next_cursor"]
            .as_str()
            .map(|cursor| format!("?cursor={}", escaped(cursor)))
            .filter(|next| *next != asked);
    }
    Ok(items)
}

async fn of_collection(
    connection: &mut Connection,
    url: &str,
    most: usize,
    copy: Option<&Path>,
) -> Result<Vec<LoadTarget>> {
    let versions = list(connection, &format!("{url}/versions"), "versions", usize::MAX).await?;
    let step = versions.len().div_ceil(MAX_VERSIONS.min(most)).max(1);
    let (each, mut targets) = (most / versions.len().div_ceil(step).max(1), Vec::new());
    for version in versions.iter().step_by(step) {
        let (number, label) = (version["version"].to_string(), version["label"].as_str());
        let url = format!("{url}/versions/{number}/documents");
        for document in list(connection, &url, "documents", each).await?.iter().take(each) {
            let path = document["path"].as_str().unwrap_or_default();
            let copy = copy.map(|copy| {
                let places = [
                    label.map(|label| copy.join(label).join(path)),
                    Some(copy.join(&number).join(path)),
                    label.map(|label| copy.join(label)),
                ];
                places
                    .into_iter()
                    .flatten()
                    .find(|place| place.is_file())
                    .unwrap_or(copy.to_owned())
            });
            let address = format!("{url}/{}", escaped(path)).parse()?;
            targets.push(LoadTarget::new(
                &address,
                document["length"].as_u64().unwrap_or(0),
                copy,
            )?);
        }
    }
    Ok(targets)
}

/// A file's length. Asking for a range also shows that its server honours that.
async fn length_of(connection: &mut Connection, url: &Url, is_whole: bool) -> Result<u64> {
    let answer = connection.fetch(url, (!is_whole).then_some(0..1)).await?;
    if is_whole {
        ensure!(answer.status == StatusCode::OK, "{:?} answers {}", url.as_str(), answer.status);
        return Ok(answer.length);
    }
    let length = answer
        .header(header::CONTENT_RANGE)
        .rsplit('/')
        .next()
        .and_then(|length| length.parse().ok());
    length.with_context(|| {
        format!("{:?} answers a Range with {}, and no Content-Range", url.as_str(), answer.status)
    })
}

pub(super) async fn targets(
    connection: &mut Connection,
    address: &Url,
    plan: &Plan,
    note: &dyn Fn(String),
) -> Result<Vec<LoadTarget>> {
    let (url, copy) = (address.as_str(), plan.check.as_deref());
    let base = url.trim_end_matches('/');
    let mut targets = Vec::new();
    if plan.site {
        targets = files_of_site(connection, address, copy, note).await?;
    } else if address.path().trim_matches('/').is_empty() || base.ends_with("/v1/collections") {
        let url = format!("{}/v1/collections", base.trim_end_matches("/v1/collections"));
        let collections = list(connection, &url, "collections", MAX_VERSIONS).await?;
        for name in collections.iter().filter_map(|collection| collection["name"].as_str()) {
            let url = format!("{url}/{}", escaped(name));
            targets.extend(
                of_collection(connection, &url, MAX_DOCUMENTS / collections.len(), copy).await?,
            );
        }
    } else if base.rsplit_once('/').is_some_and(|(before, _)| before.ends_with("/v1/collections")) {
        targets = of_collection(connection, base, MAX_DOCUMENTS, copy).await?;
    } else {
        let length = length_of(connection, address, plan.whole).await?;
        targets.push(LoadTarget::new(address, length, copy.map(Path::to_owned))?);
    }
    targets.retain(|target| target.length > 0);
    ensure!(!targets.is_empty(), "{url:?} has no document with any bytes");
    for LoadTarget { path, length, copy } in &targets {
        let is_copy = |copy: &PathBuf| {
            copy.metadata().is_ok_and(|found| found.is_file() && found.len() == *length)
        };
        ensure!(
            copy.as_ref().is_none_or(is_copy),
            "--check has no file of {length} bytes for {path}"
        );
        ensure!(
            copy.is_none() || !plan.is_whole() || *length <= MAX_BODY_BYTES,
            "--check takes whole documents of up to 1 GiB, and {path} is longer"
        );
    }
    Ok(targets)
}
