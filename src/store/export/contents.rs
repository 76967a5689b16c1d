//! What an export holds.

use std::path::PathBuf;

use crate::parallel::{CORES, map_in_order_on};
use crate::store::history::diff::is_under;
use crate::store::layout::index::Attribute;
use crate::store::read::attributes::links_among;
use crate::store::read::bulk::in_batches;
use crate::store::storage::cache_folder::default_cache_folder;
use crate::store::{Entry, Link, PLAIN_MODE, Snapshot, Version};
use crate::{Document, Error, Result};

/// Longer documents are streamed, not read ahead. A higher limit takes more memory.
const MAX_READ_AHEAD_BYTES: u64 = 4 << 20;

/// A document, and its permission bits.
pub(super) struct Member {
    pub entry: Entry,
    pub mode: u32,
}

/// A member's text, or what was made of it. A long one is left for its turn.
pub(super) enum Body<T> {
    Short(T),
    Long(Document),
}

/// The documents and links of a version, or of one folder of it, ready to be written out.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let notes = gcis::store::Store::local(folder.path()).collection("notes")?;
/// # let mut writer = notes.writer()?;
/// # let content = writer.store("a wren".as_bytes())?;
/// # writer.push(gcis::store::NewVersion::from_latest().put("birds/a.txt", content))?;
/// # writer.commit()?;
/// # let out = folder.path().join("out");
/// use gcis::store::{Export, Selector};
///
/// let snapshot = notes.snapshot()?;
/// Export::new(&snapshot, &snapshot.version(&Selector::Latest)?, "birds")?.to_folder(&out)?;
/// assert_eq!(std::fs::read_to_string(out.join("birds/a.txt"))?, "a wren");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Export {
    pub(super) snapshot: Snapshot,
    pub(super) version: Version,
    /// Without a slash at its end.
    pub(super) prefix: String,
    /// Both in the order of their paths.
    pub(super) members: Vec<Member>,
    pub(super) links: Vec<Link>,
    pub(super) cache_folder: PathBuf,
    /// The most that read for a tar or a zip.
    threads: usize,
}

impl Export {
    /// `prefix` is a folder or a document to keep to, or empty for all. Paths stay whole. If the
    /// version lacks it, an update removes it, and any other export fails.
    pub fn new(snapshot: &Snapshot, version: &Version, prefix: &str) -> Result<Self> {
        let prefix = prefix.trim_end_matches('/');
        let mut attributes = snapshot.attributes(version.number, prefix)?;
        attributes.retain(|path, _| is_under(path, prefix));
        let mut members = Vec::new();
        for entry in snapshot.entries_from(version.number, prefix, "") {
            let entry = entry?;
            let mode = attributes.get(&entry.path).map_or(PLAIN_MODE, Attribute::mode);
            members.extend(is_under(&entry.path, prefix).then_some(Member { entry, mode }));
        }
        let links = links_among(attributes);
        let (snapshot, version, prefix) = (snapshot.clone(), version.clone(), prefix.to_owned());
        let cache_folder = default_cache_folder();
        Ok(Self { snapshot, version, prefix, members, links, cache_folder, threads: *CORES })
    }

    /// Refuses a prefix that the version lacks, lest a misspelling pass for an empty folder.
    pub(crate) fn check_prefix(&self) -> Result<()> {
        if self.prefix.is_empty() || !self.members.is_empty() || !self.links.is_empty() {
            return Ok(());
        }
        let (path, version) = (self.prefix.clone(), Some(self.version.number));
        Err(Error::NoSuchPath {
            path,
            version,
            hint: Some("nor is there such a folder".to_owned()),
        })
    }

    /// Where an update records what it wrote, in the place of `~/.cache/gcis`.
    pub fn cache(self, folder: impl Into<PathBuf>) -> Self {
        Self { cache_folder: folder.into(), ..self }
    }

    pub(crate) fn threads(self, most: usize) -> Self {
        Self { threads: self.threads.min(most), ..self }
    }

    /// The length of its documents together.
    pub fn bytes(&self) -> u64 {
        self.members.iter().map(|member| member.entry.content.length).sum()
    }

    /// Gives each member to `take`, in order. Short ones are read and `prepare`d on all cores.
    pub(super) fn for_each_member<T: Send>(
        &self,
        prepare: impl Fn(&Member, Vec<u8>) -> Result<T> + Sync,
        mut take: impl FnMut(&Member, Body<T>) -> Result<()>,
    ) -> Result<()> {
        let read = |member: &Member| {
            let document = self.snapshot.open(&member.entry)?;
            if document.len() > MAX_READ_AHEAD_BYTES {
                return Ok(Body::Long(document));
            }
            let mut text = Vec::new();
            document.write_to(&mut text)?;
            prepare(member, text).map(Body::Short)
        };
        let mut members = self.members.iter();
        map_in_order_on(
            self.threads,
            in_batches(&self.members, |member| member.entry.content).into_iter(),
            || |batch: Vec<&Member>| batch.into_iter().map(read).collect::<Result<Vec<_>>>(),
            |bodies| bodies.into_iter().zip(&mut members).try_for_each(|(it, of)| take(of, it)),
        )
    }
}

crate::debug::brief_debug!(Export, |it| version: it.version.number);
