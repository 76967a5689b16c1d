//! What each commit changed, with the blobs read ahead in windows of bounded size.

use std::collections::{BTreeMap, HashMap, VecDeque};

use gix::objs::tree::{EntryKind, EntryRef};

use gix::{ObjectId, Repository};

use serde::{Deserialize, Serialize};

use super::commit::{message_of, time_of};
use super::repository::{BoundedRepository, failed, read_blob};
use super::steps::Step;
use crate::Result;
use crate::store::globs::Globs;
use crate::store::{Content, names};

/// A window takes the memory limit divided by this. Larger windows reuse more delta bases.
const WINDOW_DIVISOR: u64 = 32;

pub(in crate::ingest) fn window_bytes(memory: u64) -> u64 {
    (memory / WINDOW_DIVISOR).clamp(1, 64 << 20)
}

/// The estimated memory for an item, on top of its text.
const ITEM_BYTES: u64 = 256;

/// An object's id, in a form that can be sent to another process.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "Vec<u8>", try_from = "Vec<u8>")]
pub(in crate::ingest) struct Id(pub ObjectId);

impl From<Id> for Vec<u8> {
    fn from(id: Id) -> Self {
        id.0.as_slice().to_vec()
    }
}

impl TryFrom<Vec<u8>> for Id {
    type Error = crate::Error;

    fn try_from(bytes: Vec<u8>) -> Result<Self> {
        ObjectId::try_from(&*bytes).map(Self).map_err(failed)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::ingest) enum FileKind {
    Plain,
    Executable,
    Link,
}

#[derive(Serialize, Deserialize)]
pub(in crate::ingest) enum Blob {
    Bytes(Vec<u8>),
    /// What a worker sends instead of the bytes.
    Hashed {
        content: Content,
        is_lfs_pointer: bool,
    },
}

pub(in crate::ingest) const LFS_POINTER: &[u8] = b"version https://git-lfs.github.com/spec/";

#[derive(Serialize, Deserialize)]
pub(in crate::ingest) enum Item {
    /// A path with its new kind and blob, or none if it was removed.
    File(Vec<u8>, Option<(FileKind, Id)>),
    Submodule(Vec<u8>),
    /// The name of a commit message's encoding.
    UnknownEncoding(String),
    /// Ends a commit. Its changes are the items since the previous `Commit`.
    Commit {
        label: String,
        message: String,
        time: u64,
    },
}

#[derive(Default, Serialize, Deserialize)]
pub(in crate::ingest) struct Window {
    /// Whether a large blob made the window over twice its intended size.
    pub is_oversized: bool,
    pub items: Vec<Item>,
    pub blobs: HashMap<Id, Blob>,
}

/// Which paths are wanted, and under what names.
#[derive(Clone)]
pub(in crate::ingest) struct PathFilter {
    pub globs: Option<Globs>,
    pub strip_components: usize,
}

impl PathFilter {
    pub fn stripped<'a>(&self, path: &'a [u8]) -> Option<&'a [u8]> {
        path.splitn(self.strip_components.saturating_add(1), |&byte| byte == b'/')
            .nth(self.strip_components)
    }

    fn passes(&self, path: &[u8], test: fn(&Globs, &str) -> bool) -> Option<bool> {
        let path = String::from_utf8_lossy(self.stripped(path)?);
        Some(self.globs.as_ref().is_none_or(|globs| test(globs, &path)))
    }
}

pub(in crate::ingest) struct Changes<'a> {
    repository: BoundedRepository,
    steps: std::slice::Iter<'a, Step>,
    choice: PathFilter,
    window_bytes: u64,
    previous_tree: Option<ObjectId>,
    items: VecDeque<Item>,
}

/// An entry of a folder, before and after.
type Sides = [Option<(EntryKind, ObjectId)>; 2];

impl<'a> Changes<'a> {
    pub fn new(
        repository: BoundedRepository,
        steps: &'a [Step],
        choice: PathFilter,
        memory: u64,
    ) -> Self {
        Self {
            repository,
            steps: steps.iter(),
            choice,
            window_bytes: window_bytes(memory),
            previous_tree: None,
            items: VecDeque::new(),
        }
    }

    /// Diffs the first step against this commit, instead of against an empty tree.
    pub fn start_after(&mut self, commit: ObjectId) -> Result<()> {
        let commit = self.repository.get()?.find_commit(commit).map_err(failed)?;
        self.previous_tree = Some(commit.tree_id().map_err(failed)?.detach());
        Ok(())
    }

    fn next_window(&mut self) -> Result<Window> {
        let mut items = Vec::new();
        let mut depths = HashMap::new();
        let mut bytes = 0;
        while bytes < self.window_bytes {
            let Some(item) = self.items.pop_front() else {
                match self.steps.next() {
                    Some(step) => self.read_commit(step)?,
                    None => break,
                }
                continue;
            };
            bytes += ITEM_BYTES;
            match &item {
                Item::File(_, Some((_, Id(blob)))) if !depths.contains_key(blob) => {
                    let header = self.repository.get()?.find_header(*blob).map_err(failed)?;
                    depths.insert(*blob, header.num_deltas().unwrap_or(0));
                    bytes = bytes.saturating_add(header.size());
                }
                Item::Commit { message, .. } => bytes += message.len() as u64,
                _ => {}
            }
            items.push(item);
        }
        // Sort by delta depth, so that a delta's base is already in the cache.
        let mut order = Vec::from_iter(depths.into_iter().map(|(blob, depth)| (depth, blob)));
        order.sort_unstable();
        let read =
            |(_, blob)| Ok((Id(blob), Blob::Bytes(read_blob(self.repository.get()?, blob)?)));
        Ok(Window {
            items,
            is_oversized: bytes / 2 > self.window_bytes,
            blobs: order.into_iter().map(read).collect::<Result<_>>()?,
        })
    }

    fn read_commit(&mut self, (label, id): &Step) -> Result<()> {
        let commit = self.repository.get()?.find_commit(*id).map_err(failed)?;
        let tree = commit.tree_id().map_err(failed)?.detach();
        let (message, unknown_encoding) = message_of(&commit);
        self.items.extend(unknown_encoding.map(Item::UnknownEncoding));
        let time = time_of(&commit);
        drop(commit);
        let mut folders = vec![(Vec::new(), [self.previous_tree.replace(tree), Some(tree)])];
        while let Some((folder, trees)) = folders.pop() {
            for (name, sides) in Self::differences(self.repository.get()?, trees)? {
                let path = [folder.as_slice(), &name].concat();
                let trees = sides
                    .map(|side| side.filter(|side| side.0 == EntryKind::Tree).map(|side| side.1));
                if trees != [None, None]
                    && self.choice.passes(&path, Globs::may_keep_under) != Some(false)
                {
                    names::check_path(&String::from_utf8_lossy(&path))?;
                    folders.push(([path.as_slice(), b"/"].concat(), trees));
                }
                if self.choice.passes(&path, Globs::is_match) == Some(true) {
                    self.push_file(path, sides);
                }
            }
        }
        self.items.push_back(Item::Commit { label: label.clone(), message, time });
        Ok(())
    }

    fn push_file(&mut self, path: Vec<u8>, sides: Sides) {
        if let Some((EntryKind::Commit, _)) = sides[1] {
            self.items.push_back(Item::Submodule(path.clone()));
        }
        let blobs = sides
            .map(|side| side.filter(|side| !matches!(side.0, EntryKind::Tree | EntryKind::Commit)));
        let file = blobs[1].map(|(kind, blob)| match kind {
            EntryKind::Link => (FileKind::Link, Id(blob)),
            EntryKind::BlobExecutable => (FileKind::Executable, Id(blob)),
            _ => (FileKind::Plain, Id(blob)),
        });
        self.items.extend((blobs != [None, None]).then_some(Item::File(path, file)));
    }

    /// The entries that differ between two trees, by name.
    fn differences(
        repository: &Repository,
        trees: [Option<ObjectId>; 2],
    ) -> Result<BTreeMap<Vec<u8>, Sides>> {
        let [old, new] = trees.map(|tree| tree.map(|id| repository.find_tree(id)).transpose());
        let (old, new) = (old.map_err(failed)?, new.map_err(failed)?);
        let [old, new] = [&old, &new].map(|tree| {
            tree.as_ref().map_or(Ok(Vec::new()), |tree| tree.decode().map(|tree| tree.entries))
        });
        let (old, new) = (old.map_err(failed)?, new.map_err(failed)?);
        let (mut rest, mut differences) =
            ([old.as_slice(), new.as_slice()], BTreeMap::<_, Sides>::new());
        // Merge the two sorted lists, skipping equal entries. In a badly sorted tree an unchanged
        // entry is recorded on both sides, and `retain` drops it below.
        loop {
            let side = match rest.map(<[EntryRef<'_>]>::first) {
                [None, None] => break,
                [Some(old), Some(new)]
                    if (old.oid, old.mode, old.filename) == (new.oid, new.mode, new.filename) =>
                {
                    rest = rest.map(|entries| &entries[1..]);
                    continue;
                }
                [Some(old), Some(new)] => usize::from(new < old),
                [old, _] => usize::from(old.is_none()),
            };
            let entry = &rest[side][0];
            differences.entry(entry.filename.to_vec()).or_default()[side] =
                Some((entry.mode.kind(), entry.oid.to_owned()));
            rest[side] = &rest[side][1..];
        }
        differences.retain(|_, [before, after]| before != after);
        Ok(differences)
    }
}

impl Iterator for Changes<'_> {
    type Item = Result<Window>;

    fn next(&mut self) -> Option<Result<Window>> {
        self.next_window().map(|window| (!window.items.is_empty()).then_some(window)).transpose()
    }
}
