//! What is served: collections of versions of documents.

use std::collections::BTreeMap;

use super::problem::Problem;
use super::span::whole_number;
use crate::{Archive, Document};

pub(crate) type Catalog = BTreeMap<String, Collection>;

pub(crate) struct Collection {
    /// Numbered from 1.
    pub versions: Vec<Version>,
    pub stored_bytes: u64,
}

pub(crate) struct Version {
    pub number: u64,
    pub label: Option<String>,
    pub documents: BTreeMap<String, Document>,
}

pub(super) fn find<'a>(catalog: &'a Catalog, name: &str) -> Result<&'a Collection, Problem> {
    catalog.get(name).ok_or_else(|| Problem::not_found(format!("there is no collection {name:?}")))
}

impl Collection {
    /// One version with one document.
    pub fn of_archive(name: &str, archive: &Archive) -> crate::Result<Self> {
        let documents = BTreeMap::from([(name.to_owned(), archive.text())]);
        let versions = vec![Version { number: 1, label: None, documents }];
        Ok(Self { versions, stored_bytes: archive.info()?.stored_bytes })
    }

    pub fn original_bytes(&self) -> u64 {
        self.versions.iter().map(Version::bytes).sum()
    }

    /// A version by number, `latest` or `@label`.
    pub(super) fn version(&self, selector: &str) -> Result<&Version, Problem> {
        let mut versions = self.versions.iter();
        let found = match (selector, selector.strip_prefix('@'), whole_number(selector)) {
            ("latest", ..) => versions.next_back(),
            (_, Some(label), _) => versions.rfind(|v| v.label.as_deref() == Some(label)),
            (.., Some(number)) => versions.find(|v| v.number == number),
            _ => {
                let detail =
                    format!("{selector:?} is not a version number, \"latest\" or \"@label\"");
                return Err(Problem::bad_request(detail));
            }
        };
        found.ok_or_else(|| Problem::not_found(format!("there is no version {selector:?}")))
    }
}

impl Version {
    pub fn bytes(&self) -> u64 {
        self.documents.values().map(Document::len).sum()
    }

    pub(super) fn document(&self, path: &str) -> Result<&Document, Problem> {
        let missing =
            || Problem::not_found(format!("version {} has no document {path:?}", self.number));
        self.documents.get(path).ok_or_else(missing)
    }
}
