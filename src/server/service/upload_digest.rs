//! Checks an upload against the digests that its sender states, as in RFC 9530.

use std::sync::{Arc, OnceLock};

use sfv::{Dictionary, ListEntry, Parser};
use sha2::{Digest, Sha256, Sha512};

use crate::server::problem::{Outcome, Problem};

/// What a request says of its body, in the syntax of `Content-Digest`.
#[derive(Default)]
pub(crate) struct StatedDigests {
    pub before_body: Vec<String>,
    /// Set by the time that the body ends, if the request has announced it as a trailer.
    pub after_body: Option<Arc<OnceLock<Vec<String>>>>,
}

/// Parses `Content-Digest` values into pairs of algorithm name and digest.
fn parse(fields: &[String]) -> Outcome<Vec<(String, Vec<u8>)>> {
    let malformed = || Problem::bad_request("a Content-Digest is like sha-256=:BASE64:");
    let mut digests = Vec::new();
    for field in fields {
        let members: Dictionary = Parser::new(field).parse().map_err(|_| malformed())?;
        for (algorithm, member) in members {
            let ListEntry::Item(item) = member else { return Err(malformed()) };
            let digest = item.bare_item.as_byte_sequence().ok_or_else(malformed)?;
            digests.push((algorithm.as_str().to_owned(), digest.to_vec()));
        }
    }
    Ok(digests)
}

pub(super) struct DigestCheck {
    stated: StatedDigests,
    sha256: Option<Sha256>,
    sha512: Option<Sha512>,
}

impl DigestCheck {
    /// A malformed digest is refused here, before any of the body is read.
    pub fn new(stated: StatedDigests) -> Outcome<Self> {
        let digests = parse(&stated.before_body)?;
        let is_needed = |name: &str| {
            stated.after_body.is_some() || digests.iter().any(|(algorithm, _)| algorithm == name)
        };
        let sha256 = is_needed("sha-256").then(Sha256::new);
        Ok(Self { sha256, sha512: is_needed("sha-512").then(Sha512::new), stated })
    }

    pub fn update(&mut self, chunk: &[u8]) {
        self.sha256.iter_mut().for_each(|hasher| hasher.update(chunk));
        self.sha512.iter_mut().for_each(|hasher| hasher.update(chunk));
    }

    /// Fails if a digest differs. Returns a note for the sender if none could be checked.
    pub fn finish(self) -> Outcome<Option<String>> {
        let StatedDigests { before_body: mut fields, after_body } = self.stated;
        fields.extend(after_body.iter().filter_map(|late| late.get()).flatten().cloned());
        let sha256 = self.sha256.map(|hasher| hasher.finalize().to_vec());
        let sha512 = self.sha512.map(|hasher| hasher.finalize().to_vec());
        let mut has_checked = false;
        for (algorithm, stated) in parse(&fields)? {
            let found = match algorithm.as_str() {
                "sha-256" => &sha256,
                "sha-512" => &sha512,
                _ => continue,
            };
            if found.as_ref() != Some(&stated) {
                return Err(Problem::bad_request(format!(
                    "the upload does not have the {algorithm} of its Content-Digest; nothing was stored"
                )));
            }
            has_checked = true;
        }
        const UNCHECKED: &str = "the digest was not checked: the server knows sha-256 and sha-512";
        Ok((!fields.is_empty() && !has_checked).then(|| UNCHECKED.to_owned()))
    }
}
