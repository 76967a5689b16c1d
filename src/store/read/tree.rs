//! A whole store as one read-only tree, `COLLECTION/VERSION/PATH`, for file systems to show.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use percent_encoding::percent_decode_str;

use super::attributes::target_path;
use super::folders::prefix_of;
use super::last_seen::LastSeen;
use super::poll::{KnownNames, Poller};
use crate::fasta::Fasta;
use crate::store::layout::index::Attribute;
use crate::store::selector::is_commit_id;
use crate::store::{
    Child, Collection, Entry, PLAIN_MODE, Resolved, Selector, Snapshot, Store, Version,
};
use crate::{Document, Error, Result};

const FOLDER_MODE: u32 = 0o755;
const LINK_MODE: u32 = 0o777;

struct Followed {
    collection: Collection,
    poller: Poller,
    lag: Duration,
    seen: Arc<LastSeen>,
}

impl Followed {
    fn snapshot(&self) -> Result<Snapshot> {
        let mut seen = self.seen.lock();
        if let Some((_, snapshot)) = seen.as_ref().filter(|(when, _)| when.elapsed() < self.lag) {
            return Ok(snapshot.clone());
        }
        let began = Instant::now();
        let snapshot = match self.poller.poll().and_then(|now| now.make_whole().map(|()| now)) {
            Err(Error::ContentRemoved) => self.collection.snapshot(),
            // What is cached stays readable through an outage.
            Err(outage @ Error::Unavailable { .. }) => seen.take().map(|old| old.1).ok_or(outage),
            snapshot => snapshot,
        };
        *seen = snapshot.as_ref().ok().map(|snapshot| (began, snapshot.clone()));
        snapshot
    }
}

/// One version. It holds no snapshot, which would keep replaced files on the disk.
struct VersionRef {
    followed: Arc<Followed>,
    /// Tells the collection from an earlier one of its name.
    history: String,
    version: Version,
}

impl VersionRef {
    fn snapshot(&self) -> Result<Snapshot> {
        let (snapshot, number) = (self.followed.snapshot()?, self.version.number);
        let is_there = snapshot.manifest().identity == self.history
            && snapshot.version_without_message(number)?.is_some();
        let collection = self.followed.collection.name();
        let gone = || Error::NoSuchVersion {
            collection: collection.into(),
            version: number.to_string(),
            hint: None,
        };
        is_there.then_some(snapshot).ok_or_else(gone)
    }
}

#[derive(Clone)]
enum NodeKind {
    Root,
    Collection(Arc<Followed>),
    /// With its path, which is empty for the version itself.
    Folder(Arc<VersionRef>, String),
    Document(Arc<VersionRef>, Entry, u32),
    Link(Arc<VersionRef>, PathBuf),
    /// The `.fai` of a FASTA document, which is made when it is asked for and never listed.
    FastaIndex(Arc<VersionRef>, Arc<[u8]>),
}

/// A folder, a document or a symbolic link in a [`Tree`]. Under a version it never changes, even if
/// the name that led to it, such as `latest`, comes to mean another.
#[derive(Clone)]
pub struct Node(NodeKind);

impl Node {
    fn of_version(followed: &Arc<Followed>, snapshot: &Snapshot, version: Version) -> Self {
        let (followed, history) = (Arc::clone(followed), snapshot.manifest().identity.clone());
        let version = Version { message: String::new(), ..version };
        Self(NodeKind::Folder(Arc::new(VersionRef { followed, history, version }), String::new()))
    }

    fn held(&self) -> Option<&VersionRef> {
        match &self.0 {
            NodeKind::Root | NodeKind::Collection(_) => None,
            NodeKind::Folder(held, _)
            | NodeKind::Document(held, ..)
            | NodeKind::Link(held, _)
            | NodeKind::FastaIndex(held, _) => Some(held),
        }
    }

    /// Whether it has children.
    pub fn is_folder(&self) -> bool {
        matches!(self.0, NodeKind::Root | NodeKind::Collection(_) | NodeKind::Folder(..))
    }

    /// The document that it is, if it is one.
    pub fn entry(&self) -> Option<&Entry> {
        if let NodeKind::Document(_, entry, _) = &self.0 { Some(entry) } else { None }
    }

    /// What it points at, if it is a link.
    pub fn target(&self) -> Option<&Path> {
        if let NodeKind::Link(_, target) = &self.0 { Some(target) } else { None }
    }

    /// The length of a document or of a link's target, and 0 for a folder.
    pub fn size(&self) -> u64 {
        match &self.0 {
            NodeKind::Document(_, entry, _) => entry.content.length,
            NodeKind::Link(_, target) => target.as_os_str().len() as u64,
            NodeKind::FastaIndex(_, text) => text.len() as u64,
            _ => 0,
        }
    }

    /// Its permission bits.
    pub fn mode(&self) -> u32 {
        match self.0 {
            NodeKind::Document(.., mode) => mode,
            NodeKind::Link(..) => LINK_MODE,
            NodeKind::FastaIndex(..) => PLAIN_MODE,
            _ => FOLDER_MODE,
        }
    }

    /// The version that it is, or is in, without its message.
    pub fn version(&self) -> Option<&Version> {
        self.held().map(|held| &held.version)
    }

    /// Of two nodes that one name has led to, whether they stand for the same thing.
    pub fn is_same(&self, other: &Self) -> bool {
        let [own, others] =
            [self, other].map(|node| node.held().map(|at| (&at.history, &at.version)));
        own == others && self.entry().map(|e| e.content) == other.entry().map(|e| e.content)
    }

    /// None unless it is a document.
    pub fn open(&self) -> Result<Option<Document>> {
        match &self.0 {
            NodeKind::Document(held, entry, _) => held.snapshot()?.open(entry).map(Some),
            NodeKind::FastaIndex(_, text) => Document::of_bytes(text).map(Some),
            _ => Ok(None),
        }
    }
}

crate::debug::brief_debug!(Node, |it| version: it.version().map(|version| version.number));

/// A store as folders: `COLLECTION/VERSION/PATH`, where the version is named in any way. A slash in
/// a label is written `%2F`.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = gcis::store::Store::local(folder.path());
/// # let mut writer = store.collection("notes")?.writer()?;
/// # let content = writer.store(&b"a wren"[..])?;
/// # writer.push(gcis::store::NewVersion::from_latest().put("birds/a.txt", content))?;
/// # writer.commit()?;
/// let tree = gcis::store::Tree::new(store, std::time::Duration::from_millis(500));
/// assert_eq!(tree.find("notes/latest/birds/a.txt")?.map(|node| node.size()), Some(6));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Tree {
    store: Store,
    names: Arc<KnownNames>,
    lag: Duration,
    followed: Mutex<HashMap<String, Arc<Followed>>>,
}

/// Turns "not found" and "bad name" errors into `None`.
fn present<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(
            Error::NoSuchCollection { .. } | Error::NoSuchVersion { .. } | Error::BadName { .. },
        ) => Ok(None),
        outcome => outcome.map(Some),
    }
}

impl Tree {
    /// Commits show within `lag`, which is also how often a collection in use is looked at.
    pub fn new(store: Store, lag: Duration) -> Self {
        Self { names: KnownNames::new(store.clone()), store, lag, followed: Mutex::default() }
    }

    /// The folder of the collections.
    pub fn root(&self) -> Node {
        Node(NodeKind::Root)
    }

    /// The node at a path, if there is one. Links are not followed.
    pub fn find(&self, path: &str) -> Result<Option<Node>> {
        let mut names = path.split('/').filter(|name| !name.is_empty());
        names.try_fold(Some(self.root()), |node, name| {
            node.map_or(Ok(None), |at| self.child(&at, name))
        })
    }

    /// A link, beside a collection's versions, to the number of the newest.
    pub(crate) fn link_to_latest(&self, collection: &Node) -> Result<Option<Node>> {
        let NodeKind::Collection(followed) = &collection.0 else { return Ok(None) };
        let Some(Node(NodeKind::Folder(held, _))) = version_named(followed, "latest")? else {
            return Ok(None);
        };
        let number = held.version.number.to_string();
        Ok(Some(Node(NodeKind::Link(held, number.into()))))
    }

    fn follow(&self, name: &str) -> Result<Arc<Followed>> {
        let all = || self.followed.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(followed) = all().get(name) {
            return Ok(Arc::clone(followed));
        }
        let collection = self.store.collection(name)?;
        let poller = Poller::new(collection.clone(), Arc::clone(&self.names));
        let followed = Followed { collection, poller, lag: self.lag, seen: LastSeen::none() };
        Ok(Arc::clone(all().entry(name.to_owned()).or_insert(Arc::new(followed))))
    }

    /// What a folder has under a name.
    pub fn child(&self, parent: &Node, name: &str) -> Result<Option<Node>> {
        let child = match &parent.0 {
            NodeKind::Root => self.follow(name).and_then(|followed| match followed.snapshot() {
                Err(missing @ Error::NoSuchCollection { .. }) => {
                    self.followed.lock().unwrap_or_else(PoisonError::into_inner).remove(name);
                    Err(missing)
                }
                Err(unknown @ (Error::Unavailable { .. } | Error::Storage { .. })) => Err(unknown),
                // A damaged collection is still shown, and fails when it is entered.
                _ => Ok(Some(Node(NodeKind::Collection(followed)))),
            }),
            NodeKind::Collection(followed) => version_named(followed, name),
            NodeKind::Folder(held, folder) => path_in(held, prefix_of(folder) + name),
            _ => Ok(None),
        };
        present(child).map(Option::flatten)
    }

    /// What a folder has, by name. A collection lists its numbers, its labels other than commit
    /// ids, and `latest`.
    pub fn list(&self, folder: &Node) -> Result<Vec<(String, Node)>> {
        match &folder.0 {
            NodeKind::Root => {
                let node = |name: String| {
                    Ok((name.clone(), Node(NodeKind::Collection(self.follow(&name)?))))
                };
                self.store.collections()?.into_iter().map(node).collect()
            }
            NodeKind::Collection(followed) => list_versions(followed),
            NodeKind::Folder(held, folder) => list_folder(held, folder),
            _ => Ok(Vec::new()),
        }
    }
}

crate::debug::brief_debug!(Tree, |it| store: it.store);

fn version_named(followed: &Arc<Followed>, name: &str) -> Result<Option<Node>> {
    let snapshot = followed.snapshot()?;
    let find = |name: &str| snapshot.find_version(&name.parse::<Selector>()?);
    let version = match find(&percent_decode_str(name).decode_utf8_lossy())? {
        None if name.contains('%') => find(name)?,
        found => found,
    };
    Ok(version.map(|version| Node::of_version(followed, &snapshot, version)))
}

fn list_versions(followed: &Arc<Followed>) -> Result<Vec<(String, Node)>> {
    let snapshot = followed.snapshot()?;
    let mut listed = Vec::new();
    let mut latest = None;
    snapshot.for_each_version(|version| {
        let label = version.label.as_ref().filter(|label| !is_commit_id(label));
        let label =
            label.map(|label| format!("@{}", label.replace('%', "%25").replace('/', "%2F")));
        let number = version.number.to_string();
        let node = latest.insert(Node::of_version(followed, &snapshot, version));
        listed.extend([number].into_iter().chain(label).map(|name| (name, node.clone())));
    })?;
    listed.extend(latest.map(|node| ("latest".to_owned(), node)));
    Ok(listed)
}

fn path_in(held: &Arc<VersionRef>, path: String) -> Result<Option<Node>> {
    let snapshot = held.snapshot()?;
    let number = held.version.number;
    let held = Arc::clone(held);
    let attribute = snapshot.attribute(number, &path)?;
    if let Attribute::Link(target) = &attribute {
        return Ok(Some(Node(NodeKind::Link(held, target_path(target)))));
    }
    if let Some(entry) = snapshot.find_entry(number, &path)? {
        return Ok(Some(Node(NodeKind::Document(held, entry, attribute.mode()))));
    }
    if snapshot.is_folder(number, &path)? {
        return Ok(Some(Node(NodeKind::Folder(held, path))));
    }
    let indexed = path.strip_suffix(".fai").map(|fasta| snapshot.resolve(number, fasta));
    let Some(Resolved::Document(entry)) = indexed.transpose()?.flatten() else { return Ok(None) };
    match Fasta::new(snapshot.open(&entry)?) {
        Err(Error::NotFasta { .. }) => Ok(None),
        fasta => Ok(Some(Node(NodeKind::FastaIndex(held, fasta?.to_fai().into())))),
    }
}

fn list_folder(held: &Arc<VersionRef>, folder: &str) -> Result<Vec<(String, Node)>> {
    let snapshot = held.snapshot()?;
    let number = held.version.number;
    let prefix = prefix_of(folder);
    let mut listed = BTreeMap::new();
    let mut add = |path: &str, spot| listed.insert(path[prefix.len()..].to_owned(), Node(spot));
    let subfolder = |path: &str| NodeKind::Folder(Arc::clone(held), path.to_owned());
    for child in snapshot.children(&held.version, folder) {
        match child? {
            Child::Folder(path) => {
                add(path.trim_end_matches('/'), subfolder(path.trim_end_matches('/')))
            }
            Child::Document(entry) => {
                let mode = snapshot.mode_in(number, &entry.path)?;
                add(&entry.path.clone(), NodeKind::Document(Arc::clone(held), entry, mode))
            }
        };
    }
    for link in snapshot.links_under(number, &prefix)? {
        match link.path[prefix.len()..].find('/').map(|slash| &link.path[..prefix.len() + slash]) {
            Some(path) => add(path, subfolder(path)),
            None => add(&link.path, NodeKind::Link(Arc::clone(held), link.target)),
        };
    }
    Ok(listed.into_iter().collect())
}
