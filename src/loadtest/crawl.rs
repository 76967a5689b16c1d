//! Finds the files of a site by following its links.

use std::collections::{HashSet, VecDeque};
use std::path::{Component, Path, PathBuf};

use anyhow::{Result, ensure};
use hyper::header;
use percent_encoding::percent_decode_str;
use regex_automata::meta::Regex;
use url::Url;

use super::connection::Connection;
use super::target::LoadTarget;

/// The most URLs visited, breadth first. More covers more of a site, but delays the test.
const MAX_ADDRESSES: usize = 2000;

/// The file in `folder` that a static host would give for an address under `top`.
fn copy_of(top: &Url, address: &Url, folder: &Path) -> Option<PathBuf> {
    let path = percent_decode_str(address.path().strip_prefix(top.path())?).decode_utf8().ok()?;
    Path::new(&*path).components().all(|part| matches!(part, Component::Normal(_))).then_some(())?;
    [
        folder.join(&*path),
        folder.join(&*path).join("index.html"),
        folder.join(format!("{path}.html")),
    ]
    .into_iter()
    .find(|place| place.is_file())
}

/// Only addresses under the folder of `first` are visited.
pub(super) async fn files_of_site(
    connection: &mut Connection,
    first: &Url,
    copy: Option<&Path>,
    note: &dyn Fn(String),
) -> Result<Vec<LoadTarget>> {
    let link = Regex::new(r#"(?i)\s(?:href|src)\s*=\s*["']?([^"'\s<>]+)"#)?;
    let top = first.join(".")?;
    let (mut seen, mut waiting, mut targets) =
        (HashSet::from([first.clone()]), VecDeque::from([first.clone()]), Vec::new());
    let mut failed = Vec::new();
    while let Some(address) = waiting.pop_front() {
        let answer = connection.fetch(&address, None).await?;
        let mut links = Vec::new();
        if answer.status.is_redirection() {
            links.push(answer.header(header::LOCATION).into());
        } else if answer.status.is_success() {
            let copy =
                copy.map(|folder| copy_of(&top, &address, folder).unwrap_or(folder.to_owned()));
            targets.push(LoadTarget::new(&address, answer.length, copy)?);
            if answer.header(header::CONTENT_TYPE).starts_with("text/html") {
                let places =
                    link.captures_iter(&answer.body).filter_map(|found| found.get_group(1));
                links.extend(
                    places.map(|place| String::from_utf8_lossy(&answer.body[place.range()])),
                );
            }
        } else {
            ensure!(!targets.is_empty(), "{:?} answers {}", address.as_str(), answer.status);
            failed.push(format!("{:?} answers {}", address.as_str(), answer.status));
        }
        for mut next in links.iter().filter_map(|link| address.join(link).ok()) {
            next.set_query(None);
            next.set_fragment(None);
            if next.as_str().starts_with(top.as_str())
                && seen.len() < MAX_ADDRESSES
                && seen.insert(next.clone())
            {
                waiting.push_back(next);
            }
        }
    }
    if let Some(example) = failed.first() {
        note(format!("links that fail are left out, {} in all: {example}", failed.len()));
    }
    Ok(targets)
}
