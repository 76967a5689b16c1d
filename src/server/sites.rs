//! Which collection is the site of which host name.

use anyhow::{Result, ensure};

use crate::store::names::check_collection;

/// Each collection with its host, or with none if it is for every other host.
pub(crate) struct Sites(Vec<(Option<String>, String)>);

/// The host of `HOST[:PORT]`.
pub(super) fn without_port(authority: &str) -> &str {
    match authority.rsplit_once(':') {
        Some((host, port)) if port.bytes().all(|byte| byte.is_ascii_digit()) => host,
        _ => authority,
    }
}

impl Sites {
    /// Each item is `[HOST=]COLLECTION`. The host `*` means any other host, which is also the
    /// default; it must be spelt out if the collection's name contains `=`.
    pub(super) fn parse(items: Vec<String>) -> Result<Self> {
        let mut sites = Vec::new();
        for item in &items {
            let (host, collection) = item.split_once('=').unwrap_or(("*", item));
            let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.:[]".contains(c);
            ensure!(
                host == "*"
                    || !host.is_empty() && host.chars().all(is_plain) && without_port(host) == host,
                "{host:?} is not a host name in ASCII, without a scheme or a port"
            );
            check_collection(collection)?;
            let host = (host != "*").then(|| host.trim_end_matches('.').to_ascii_lowercase());
            ensure!(
                sites.iter().all(|(other, _)| *other != host),
                "two sites are for the same host; tell them apart as HOST=COLLECTION"
            );
            sites.push((host, collection.to_owned()));
        }
        Ok(Self(sites))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn collections(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(_, collection)| collection.as_str())
    }

    pub(super) fn collection_at(&self, authority: &str) -> Option<&str> {
        let asked = without_port(authority).trim_end_matches('.');
        let is_asked = |host: &String| host.eq_ignore_ascii_case(asked);
        let named = self.0.iter().find(|(host, _)| host.as_ref().is_some_and(is_asked));
        named
            .or_else(|| self.0.iter().find(|(host, _)| host.is_none()))
            .map(|(_, collection)| collection.as_str())
    }
}
