//! Notes on a `--store` that is taken as a folder, where something else was probably meant.
//!
//! They refuse nothing, since any name can be a folder's.

use std::net::IpAddr;
use std::path::Path;
use std::sync::Once;

use super::streams::say;
use crate::store::Store;

/// Whether it starts with `HOST:PORT`. A name with a time of day in it does not count.
fn is_like_an_address(location: &str) -> bool {
    let authority = location.split('/').next().unwrap_or_default();
    let Some((host, port)) = authority.rsplit_once(':') else { return false };
    let is_word = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_alphabetic());
    let is_host = host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || host.rsplit('.').next().is_some_and(is_word);
    is_host && port.parse::<u16>().is_ok()
}

pub(super) fn note_if_an_address(folder: &Path) {
    static NOTED: Once = Once::new();
    if let Some(text) = folder.to_str().filter(|text| is_like_an_address(text) && !folder.exists())
    {
        let address = format!("http://{text}");
        NOTED.call_once(|| {
            say(format_args!("gcis: {text:?} is taken as a folder; for a server, give {address:?}"))
        });
    }
}

pub(super) fn note_if_published(folder: &Path, store: &Store) {
    if folder.join("store.v1/collections.json").is_file()
        && store.survey("", 1).is_ok_and(|found| found.is_empty())
    {
        say(format_args!(
            "gcis: {folder:?} was written by gcis publish, and is read only over HTTP; serve it, and give its address"
        ));
    }
}

#[cfg(test)]
#[test]
fn addresses_are_told_from_folders() {
    for address in ["127.0.0.1:7878", "localhost:80/", "[::1]:7878", "docs.example.org:443/history"]
    {
        assert!(is_like_an_address(address), "{address}");
    }
    for folder in ["store", "./localhost:80", "backup-2024-03-01T12:30", "copy:old", ":80"] {
        assert!(!is_like_an_address(folder), "{folder}");
    }
}
