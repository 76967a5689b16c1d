use std::io::IsTerminal;

use anyhow::{Result, anyhow, ensure};

use super::streams::say;
use super::table::{counted, print_rows, printable};
use super::target::{DEFAULT_STORE, StoreFlag, VersionFlag};
use crate::server::model::{CollectionInfo, DocumentInfo};
use crate::store::serving::prefix_of;
use crate::store::{Entry, Snapshot, Store, Version};

/// List the collections, or the documents of one version
#[derive(clap::Args)]
#[command(mut_arg("version", |version| version.requires("collection")))]
pub(super) struct Ls {
    /// The collection whose documents to list
    collection: Option<String>,

    /// Only those under this folder: gcis ls linux fs/ext4
    folder: Option<String>,

    #[command(flatten)]
    version: VersionFlag,

    /// Show modes too, and list the symbolic links after the documents: gcis ls linux -l
    #[arg(short, long, requires = "collection", conflicts_with = "json")]
    long: bool,

    /// Print a JSON array
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    store: StoreFlag,
}

/// The documents under `folder`, or the document at that path if it is not a folder.
fn entries<'a>(
    snapshot: &'a Snapshot,
    version: &Version,
    folder: &str,
) -> crate::Result<impl Iterator<Item = crate::Result<Entry>> + use<'a>> {
    let mut under = snapshot.entries_under(version, folder).peekable();
    let is_folder = prefix_of(folder).is_empty()
        || under.peek().is_some()
        || !snapshot.links_under(version.number, &prefix_of(folder))?.is_empty();
    let alone = (!is_folder).then(|| snapshot.entry(version, folder)).transpose()?;
    Ok(under.chain(alone.map(Ok)))
}

fn list_long(snapshot: &Snapshot, version: &Version, folder: &str) -> Result<()> {
    let documents = entries(snapshot, version, folder)?.map(|entry| {
        let Entry { path, content, .. } = entry?;
        let mode = snapshot.mode_in(version.number, &path)?;
        Ok(format!("{mode:03o} {:>12}  {}", content.length, printable(&path)))
    });
    let links = snapshot.links_under(version.number, &prefix_of(folder))?.into_iter().map(|link| {
        let target = link.target.to_string_lossy();
        Ok(format!("{:>16}  {} -> {}", "link", printable(&link.path), printable(&target)))
    });
    print_rows(documents.chain(links), false, String::clone)
}

impl Ls {
    pub fn run(self) -> Result<()> {
        let store = self.store.open()?;
        let Some(name) = &self.collection else { return self.list_collections(&store) };
        let snapshot = store.collection(name)?.snapshot()?;
        let (version, folder) = (self.version.of(&snapshot)?, self.folder.unwrap_or_default());
        if self.long {
            return list_long(&snapshot, &version, &folder);
        }
        let entries =
            entries(&snapshot, &version, &folder)?.map(|entry| entry.map(DocumentInfo::from));
        print_rows(entries, self.json, |document| {
            format!("{:>12}  {}", document.length, printable(&document.path))
        })
    }

    /// Lists every collection, and fails only afterwards if any was unreadable.
    fn list_collections(&self, store: &Store) -> Result<()> {
        let (found, mut failures) = (store.survey("", usize::MAX)?, 0);
        store.misnamed_folders()?.iter().for_each(|sentence| say(format_args!("gcis: {sentence}")));
        if !store.exists() && self.store.location() != DEFAULT_STORE {
            say(format_args!("gcis: there is no store at {:?}", self.store.location()));
        } else if found.is_empty() && std::io::stderr().is_terminal() {
            say(format_args!("gcis: there are no collections in {:?}", self.store.location()));
        }
        let describe = |(name, figures): (String, crate::Result<_>)| match figures {
            Ok(figures) => Ok(CollectionInfo::of(name, figures)),
            Err(error) => {
                failures += 1;
                Ok(CollectionInfo::unreadable(name, format!("{:#}", anyhow!(error))))
            }
        };
        print_rows(found.into_iter().map(describe), self.json, |collection| {
            let sizes = super::info::sizes(collection.original_bytes, collection.stored_bytes);
            match &collection.error {
                Some(error) => format!("{}  {}", collection.name, printable(error)),
                None => format!(
                    "{}  {}, {sizes}",
                    collection.name,
                    counted(collection.versions, "version")
                ),
            }
        })?;
        ensure!(failures == 0, "{failures} of the collections cannot be read");
        Ok(())
    }
}
