//! A store's [`Tree`] as a read-only FUSE file system.
//!
//! What is under a version never changes, so the kernel may keep its names and pages for as long as
//! it likes. Only the names of collections and versions are asked about again.

mod inodes;

use std::collections::HashMap;
use std::ffi::OsStr;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use fuser::{
    AccessFlags, Errno, FileAttr, FileHandle, FileType, Filesystem, FopenFlags, Generation,
    INodeNo, InitFlags, KernelConfig, LockOwner, OpenFlags, ReplyAttr, ReplyData, ReplyDirectory,
    ReplyDirectoryPlus, ReplyEmpty, ReplyEntry, ReplyOpen, Request,
};

use crate::store::{Node, Store, Tree};
use crate::{Document, Error};
use inodes::{Inodes, ROOT};

/// How stale the view of the store may be. A commit shows within this plus `MUTABLE_NAME_TTL`;
/// shortening either costs more polls of the store or more kernel look-ups.
const STORE_LAG: Duration = Duration::from_millis(500);
const MUTABLE_NAME_TTL: Duration = Duration::from_millis(250);
/// How long the kernel caches what is under a version. It never changes, so longer costs nothing.
const IMMUTABLE_TTL: Duration = Duration::from_secs(24 * 3600);

/// A symlink to the newest version's numbered folder, where a shell can stay; `latest` becomes
/// another folder with each commit. It is not listed, so a tree walk does not visit a version
/// again.
const CURRENT: &str = "current";

/// The I/O size suggested to programs, in bytes. Larger means fewer requests, but more
/// over-reading.
const IO_BLOCK_BYTES: u32 = 128 << 10;

/// In bytes. The kernel fails a whole listing that has a longer name.
const LONGEST_NAME: usize = 1024;

/// What a listing gives for a name that has not been looked up.
const UNKNOWN_INODE: INodeNo = INodeNo(0xFFFF_FFFF);

type Listing = Arc<[(String, Node)]>;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Open files or folders by handle, and the next handle.
struct Handles<T>(Mutex<HashMap<u64, T>>, AtomicU64);

impl<T: Clone> Handles<T> {
    fn new() -> Self {
        Self(Mutex::default(), AtomicU64::new(1))
    }

    fn add(&self, opened: T) -> FileHandle {
        let handle = self.1.fetch_add(1, Relaxed);
        lock(&self.0).insert(handle, opened);
        FileHandle(handle)
    }

    fn get(&self, handle: FileHandle) -> Result<T, Errno> {
        lock(&self.0).get(&handle.0).cloned().ok_or(Errno::EBADF)
    }

    fn close(&self, handle: FileHandle) {
        lock(&self.0).remove(&handle.0);
    }
}

pub(crate) struct Mounted {
    tree: Tree,
    inodes: Mutex<Inodes>,
    documents: Handles<Document>,
    /// Open folders, each with whether its listing has been read from the start.
    listings: Handles<(Listing, bool)>,
    began: SystemTime,
    owner: (u32, u32),
    /// Called with the cause of each EIO, since the reading program sees only the errno.
    report: fn(&Error),
}

fn kind_of(node: &Node) -> FileType {
    match node.target() {
        Some(_) => FileType::Symlink,
        None if node.is_folder() => FileType::Directory,
        None => FileType::RegularFile,
    }
}

/// How long the kernel may cache the names in a folder.
fn entry_ttl(folder: &Node) -> Duration {
    if folder.version().is_some() { IMMUTABLE_TTL } else { MUTABLE_NAME_TTL }
}

impl Mounted {
    pub fn new(store: Store, report: fn(&Error)) -> Self {
        let tree = Tree::new(store, STORE_LAG);
        Self {
            inodes: Mutex::new(Inodes::new(tree.root())),
            tree,
            documents: Handles::new(),
            listings: Handles::new(),
            began: SystemTime::now(),
            owner: (rustix::process::getuid().as_raw(), rustix::process::getgid().as_raw()),
            report,
        }
    }

    fn errno(&self, error: Error) -> Errno {
        if matches!(
            error,
            Error::NoSuchCollection { .. } | Error::NoSuchVersion { .. } | Error::ContentRemoved
        ) {
            return Errno::ENOENT;
        }
        (self.report)(&error);
        Errno::EIO
    }

    fn node(&self, number: INodeNo) -> Result<Node, Errno> {
        lock(&self.inodes).get(number.0).ok_or(Errno::ESTALE)
    }

    fn attributes(&self, number: u64, node: &Node) -> FileAttr {
        let time =
            node.version().map_or(self.began, |at| UNIX_EPOCH + Duration::from_secs(at.time));
        FileAttr {
            ino: INodeNo(number),
            size: node.size(),
            blocks: node.size().div_ceil(512),
            atime: time,
            mtime: time,
            ctime: time,
            crtime: time,
            kind: kind_of(node),
            perm: node.mode() as u16,
            // For a folder, 1 tells `find` that its subfolders have not been counted.
            nlink: 1,
            uid: self.owner.0,
            gid: self.owner.1,
            rdev: 0,
            blksize: IO_BLOCK_BYTES,
            flags: 0,
        }
    }

    fn look_up(&self, parent: INodeNo, name: &OsStr) -> Result<(Duration, FileAttr), Errno> {
        let (folder, name) = (self.node(parent)?, name.to_str().ok_or(Errno::ENOENT)?);
        let child = match name {
            CURRENT if folder.version().is_none() && parent.0 != ROOT => {
                self.tree.link_to_latest(&folder)
            }
            _ => self.tree.child(&folder, name),
        };
        let child = child.map_err(|error| self.errno(error))?;
        let child = child.ok_or(Errno::ENOENT)?;
        let number = lock(&self.inodes).remember(parent.0, name, &child);
        Ok((entry_ttl(&folder), self.attributes(number, &child)))
    }

    fn open_document(&self, number: INodeNo) -> Result<FileHandle, Errno> {
        let document = self.node(number)?.open().map_err(|error| self.errno(error))?;
        Ok(self.documents.add(document.ok_or(Errno::EISDIR)?))
    }

    fn bytes(&self, handle: FileHandle, offset: u64, size: u32) -> Result<Vec<u8>, Errno> {
        let document = self.documents.get(handle)?;
        let [start, end] =
            [offset, offset.saturating_add(size.into())].map(|at| at.min(document.len()));
        document.to_vec(start..end).map_err(|error| {
            (self.report)(&error);
            Errno::EIO
        })
    }

    /// A listing is made afresh when its reader rewinds.
    fn listing_from(
        &self,
        number: INodeNo,
        handle: FileHandle,
        offset: u64,
    ) -> Result<Listing, Errno> {
        let (mut listing, is_read) = self.listings.get(handle)?;
        if offset == 0 {
            if is_read {
                listing = self.list(number)?;
            }
            lock(&self.listings.0).insert(handle.0, (Arc::clone(&listing), true));
        }
        Ok(listing)
    }

    fn list(&self, number: INodeNo) -> Result<Listing, Errno> {
        let folder = self.node(number)?;
        let children = self.tree.list(&folder).map_err(|error| self.errno(error))?;
        let dots = [".", ".."].map(|name| (name.to_owned(), folder.clone()));
        let listing =
            dots.into_iter().chain(children).filter(|(name, _)| name.len() <= LONGEST_NAME);
        Ok(listing.collect())
    }
}

impl Filesystem for Mounted {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> std::io::Result<()> {
        // These are only optimizations, so it is fine if an old kernel refuses them.
        for capability in [
            InitFlags::FUSE_DO_READDIRPLUS,
            InitFlags::FUSE_PARALLEL_DIROPS,
            InitFlags::FUSE_CACHE_SYMLINKS,
        ] {
            config.add_capabilities(capability).ok();
        }
        Ok(())
    }

    fn lookup(&self, _: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        match self.look_up(parent, name) {
            Ok((ttl, attributes)) => reply.entry(&ttl, &attributes, Generation(0)),
            Err(errno) => reply.error(errno),
        }
    }

    fn forget(&self, _: &Request, number: INodeNo, lookups: u64) {
        lock(&self.inodes).forget(number.0, lookups);
    }

    fn getattr(&self, _: &Request, number: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        match self.node(number) {
            Ok(node) => reply.attr(&IMMUTABLE_TTL, &self.attributes(number.0, &node)),
            Err(errno) => reply.error(errno),
        }
    }

    /// Whoever mounted it may read everything, as with the other commands.
    fn access(&self, _: &Request, number: INodeNo, wanted: AccessFlags, reply: ReplyEmpty) {
        match self.node(number) {
            Ok(_) if wanted.contains(AccessFlags::W_OK) => reply.error(Errno::EROFS),
            Ok(node) if wanted.contains(AccessFlags::X_OK) && node.mode() & 0o111 == 0 => {
                reply.error(Errno::EACCES)
            }
            Ok(_) => reply.ok(),
            Err(errno) => reply.error(errno),
        }
    }

    fn readlink(&self, _: &Request, number: INodeNo, reply: ReplyData) {
        match self.node(number).as_ref().map(Node::target) {
            Ok(Some(target)) => reply.data(target.as_os_str().as_encoded_bytes()),
            Ok(None) => reply.error(Errno::EINVAL),
            Err(&errno) => reply.error(errno),
        }
    }

    fn open(&self, _: &Request, number: INodeNo, _: OpenFlags, _: bool, reply: ReplyOpen) {
        match self.open_document(number) {
            Ok(handle) => {
                reply.opened(handle, FopenFlags::FOPEN_KEEP_CACHE | FopenFlags::FOPEN_NOFLUSH)
            }
            Err(errno) => reply.error(errno),
        }
    }

    fn read(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        match self.bytes(handle, offset, size) {
            Ok(bytes) => reply.data(&bytes),
            Err(errno) => reply.error(errno),
        }
    }

    fn release(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        _: OpenFlags,
        _: Option<LockOwner>,
        _: bool,
        reply: ReplyEmpty,
    ) {
        self.documents.close(handle);
        reply.ok();
    }

    fn opendir(&self, _: &Request, number: INodeNo, _: OpenFlags, reply: ReplyOpen) {
        match self.list(number) {
            Ok(listing) => reply.opened(self.listings.add((listing, false)), FopenFlags::empty()),
            Err(errno) => reply.error(errno),
        }
    }

    fn readdir(
        &self,
        _: &Request,
        folder: INodeNo,
        handle: FileHandle,
        offset: u64,
        mut reply: ReplyDirectory,
    ) {
        let listing = match self.listing_from(folder, handle, offset) {
            Ok(listing) => listing,
            Err(errno) => return reply.error(errno),
        };
        for (place, (name, node)) in listing.iter().enumerate().skip(offset as usize) {
            if reply.add(UNKNOWN_INODE, place as u64 + 1, kind_of(node), name) {
                break;
            }
        }
        reply.ok();
    }

    fn readdirplus(
        &self,
        _: &Request,
        folder: INodeNo,
        handle: FileHandle,
        offset: u64,
        mut reply: ReplyDirectoryPlus,
    ) {
        let listing = match self.listing_from(folder, handle, offset) {
            Ok(listing) => listing,
            Err(errno) => return reply.error(errno),
        };
        let mut inodes = lock(&self.inodes);
        for (place, (name, node)) in listing.iter().enumerate().skip(offset as usize) {
            // The kernel counts every name but the dots as looked up.
            let number = match place {
                0 => folder.0,
                1 => inodes.parent_of(folder.0),
                _ => inodes.remember(folder.0, name, node),
            };
            let ttl = entry_ttl(&listing[0].1);
            let attributes = self.attributes(number, node);
            if reply.add(INodeNo(number), place as u64 + 1, name, &ttl, &attributes, Generation(0))
            {
                inodes.forget(number, (place > 1).into());
                break;
            }
        }
        drop(inodes);
        reply.ok();
    }

    fn releasedir(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        _: OpenFlags,
        reply: ReplyEmpty,
    ) {
        self.listings.close(handle);
        reply.ok();
    }
}
