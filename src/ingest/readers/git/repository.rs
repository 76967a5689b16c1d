//! Opens a repository, and reads its blobs.

use std::path::{Path, PathBuf};

use gix::odb::pack::cache::lru::MemoryCappedHashmap;
use gix::{ObjectId, Repository};

use crate::ingest::names::bad;
use crate::mapped::PageWatch;
use crate::{Error, Result};

pub(in crate::ingest) const UNREADABLE: &str = "cannot read the git repository";

pub(in crate::ingest) fn failed(error: impl Into<gix::Error>) -> Error {
    let causes: Vec<_> = error.into().iter_errors().map(ToString::to_string).collect();
    Error::BadSource {
        reason: format!("{UNREADABLE}: {}", causes.join(": ").replace(char::is_control, " ")),
    }
}

/// The cache of delta bases takes the memory limit divided by this. A smaller cache would inflate
/// long chains repeatedly; a larger one leaves less for compression.
const CACHE_DIVISOR: u64 = 16;

pub(in crate::ingest) fn open(path: &Path, memory: u64) -> Result<Repository> {
    // Lift gix's 16 MiB cap on objects in another user's repository. Its config stays untrusted.
    let options = gix::open::Options::isolated()
        .config_overrides(["gitoxide.objects.allocLimitIfReducedTrust=0"]);
    let opened = gix::open_opts(path, options);
    let folders = [path.join(".git"), path.to_owned()].into_iter();
    if folders
        .chain(opened.iter().map(|opened| opened.common_dir().to_owned()))
        .any(|git| git.join("reftable/tables.list").exists())
    {
        return Err(bad(
            "the repository keeps its references in a reftable, which gcis does not read; import a copy made with git clone --mirror --ref-format=files",
        ));
    }
    let (mut repository, cache) =
        (opened.map_err(failed)?, (memory / CACHE_DIVISOR).clamp(1, 256 << 20));
    repository.objects.set_pack_cache(move || Box::new(MemoryCappedHashmap::new(cache as usize)));
    Ok(repository)
}

/// A repository that is opened afresh whenever its packs take too much resident memory. gix maps
/// them whole, and has no other way to let their pages go.
pub(in crate::ingest) struct BoundedRepository {
    repository: Repository,
    path: PathBuf,
    memory: u64,
    pages: PageWatch,
}

impl BoundedRepository {
    pub fn open(path: &Path, memory: u64) -> Result<Self> {
        let (repository, pages) = (open(path, memory)?, PageWatch::new(memory));
        Ok(Self { repository, path: path.to_owned(), memory, pages })
    }

    /// The repository, for reading an object or a few.
    pub fn get(&mut self) -> Result<&Repository> {
        let reopen = || open(&self.path, self.memory).map(|fresh| self.repository = fresh);
        self.pages.check(reopen).transpose()?;
        Ok(&self.repository)
    }
}

/// Whether each commit shows the parents that its id stands for: none are cut off or replaced.
pub(in crate::ingest) fn has_true_parents(repository: &Repository) -> Result<bool> {
    let references = repository.references().map_err(failed)?;
    let is_replaced = references.prefixed("refs/replace/").map_err(failed)?.next().is_some();
    Ok(!is_replaced && !repository.is_shallow().map_err(failed)?)
}

/// Whether git would fetch the objects that are missing when it needs them.
pub(in crate::ingest) fn is_partial(repository: &Repository) -> bool {
    let packs = repository.common_dir().join("objects/pack").read_dir();
    packs
        .into_iter()
        .flatten()
        .flatten()
        .any(|pack| pack.path().extension().is_some_and(|end| end == "promisor"))
}

pub(in crate::ingest) fn read_blob(repository: &Repository, blob: ObjectId) -> Result<Vec<u8>> {
    let mut bytes = repository.find_blob(blob).map_err(failed)?.take_data();
    bytes.shrink_to_fit();
    Ok(bytes)
}
