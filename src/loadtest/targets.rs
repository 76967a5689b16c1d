//! Finds the documents behind a URL, and their local copies.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::client::Client;

/// A larger server is sampled: this many versions of a collection, evenly spread, and this many
/// documents in all.
const MAX_VERSIONS: usize = 1000;
const MAX_DOCUMENTS: usize = 100_000;

pub(super) struct Target {
    pub url: String,
    pub length: u64,
    copy: Option<PathBuf>,
}

impl Target {
    pub fn check(&self, position: u64, answer: &[u8]) -> Result<(), String> {
        let Some(copy) = &self.copy else { return Ok(()) };
        let mut expected = vec![0; answer.len()];
        let read = File::open(copy).and_then(|file| file.read_exact_at(&mut expected, position));
        read.map_err(|error| format!("cannot read the local copy: {error}"))?;
        (expected == answer).then_some(()).ok_or_else(|| "wrong bytes".to_owned())
    }
}

fn escaped(text: &str) -> String {
    text.split('/')
        .map(|part| utf8_percent_encode(part, NON_ALPHANUMERIC).to_string())
        .collect::<Vec<_>>()
        .join("/")
}

/// The items of a listing, until there are at least `most`.
fn list(client: &Client, url: &str, key: &str, most: usize) -> Result<Vec<Value>> {
    let (mut items, mut query) = (Vec::new(), Some(String::new()));
    while let Some(asked) = query.filter(|_| items.len() < most) {
        let page = client.json(&format!("{url}{asked}"))?;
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

fn of_collection(
    client: &Client,
    url: &str,
    most: usize,
    copy: Option<&Path>,
) -> Result<Vec<Target>> {
    let versions = list(client, &format!("{url}/versions"), "versions", usize::MAX)?;
    let step = versions.len().div_ceil(MAX_VERSIONS.min(most)).max(1);
    let (each, mut targets) = (most / versions.len().div_ceil(step).max(1), Vec::new());
    for version in versions.iter().step_by(step) {
        let (number, label) = (version["version"].to_string(), version["label"].as_str());
        let url = format!("{url}/versions/{number}/documents");
        for document in list(client, &url, "documents", each)?.iter().take(each) {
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
            targets.push(Target {
                url: format!("{url}/{}", escaped(path)),
                length: document["length"].as_u64().unwrap_or(0),
                copy,
            });
        }
    }
    Ok(targets)
}

pub(super) fn find(client: &Client, url: &str, copy: Option<&Path>) -> Result<Vec<Target>> {
    let (_, rest) = url
        .split_once("://")
        .with_context(|| format!("{url:?} is not like http://127.0.0.1:7878"))?;
    let base = url.trim_end_matches('/');
    let mut targets = Vec::new();
    if !rest.trim_end_matches('/').contains('/') || base.ends_with("/v1/collections") {
        let url = format!("{}/v1/collections", base.trim_end_matches("/v1/collections"));
        let collections = list(client, &url, "collections", MAX_VERSIONS)?;
        for name in collections.iter().filter_map(|collection| collection["name"].as_str()) {
            targets.extend(of_collection(
                client,
                &format!("{url}/{}", escaped(name)),
                MAX_DOCUMENTS / collections.len(),
                copy,
            )?);
        }
    } else if base.rsplit_once('/').is_some_and(|(before, _)| before.ends_with("/v1/collections")) {
        targets = of_collection(client, base, MAX_DOCUMENTS, copy)?;
    } else {
        targets.push(Target {
            url: url.to_owned(),
            length: client.length(url)?,
            copy: copy.map(Path::to_owned),
        });
    }
    targets.retain(|target| target.length > 0);
    ensure!(!targets.is_empty(), "{url:?} has no document with any bytes");
    for Target { url, length, copy } in &targets {
        let is_copy = |copy: &PathBuf| {
            copy.metadata().is_ok_and(|found| found.is_file() && found.len() == *length)
        };
        ensure!(
            copy.as_ref().is_none_or(is_copy),
            "--check has no file of {length} bytes for {url:?}"
        );
    }
    Ok(targets)
}
