//! `gcis ls`

use std::io::IsTerminal;

use anyhow::Result;

use super::streams::say;
use super::table::{print_rows, printable};
use super::target::{StoreFlag, VersionFlag};
use crate::server::model::{CollectionInfo, DocumentInfo};

/// List the collections, or the documents of one version
#[derive(clap::Args)]
#[command(mut_arg("version", |version| version.requires("collection")))]
pub(super) struct Ls {
    /// The collection whose documents to list
    collection: Option<String>,

    #[command(flatten)]
    version: VersionFlag,

    /// Print a JSON array
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    store: StoreFlag,
}

impl Ls {
    pub fn run(self) -> Result<()> {
        let store = self.store.open()?;
        let Some(name) = self.collection else {
            let describe =
                |name: String| CollectionInfo::of(&name, &store.collection(&name)?.snapshot()?);
            let names = store.collections()?;
            if names.is_empty() && std::io::stderr().is_terminal() {
                say(format_args!("gcis: there are no collections in {:?}", self.store.location()));
            }
            return print_rows(names.into_iter().map(describe), self.json, |collection| {
                let sizes = super::info::sizes(collection.original_bytes, collection.stored_bytes);
                format!("{}  {} versions, {sizes}", collection.name, collection.versions)
            });
        };
        let snapshot = store.collection(&name)?.snapshot()?;
        let entries = snapshot
            .entries(&self.version.of(&snapshot)?)
            .map(|entry| entry.map(DocumentInfo::from));
        print_rows(entries, self.json, |document| {
            format!("{:>12}  {}", document.length, printable(&document.path))
        })
    }
}
