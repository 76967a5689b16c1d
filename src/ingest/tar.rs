//! Tars, read as a stream.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::io::{self, Read};

use tar::EntryType;

use super::Imported;
use super::batch::{Batch, Pending};
use super::job::not_utf8;
use super::pax;
use super::sparse::Sparse;
use crate::store::{Content, NewVersion, Selector, names};
use crate::{Error, Result};

/// The tar crate holds an entry's extended headers in memory, however long they claim to be.
const MAX_HEADERS: u64 = 16 << 20;

/// What a member counts for against a limit, beside its bytes: each takes memory.
const MEMBER_COST: u64 = 4096;

/// The tar crate reads a GNU sparse file in time quadratic in its map.
const MAX_SPARSE_HEADERS: usize = 256 << 10;

/// The tar crate takes the end of its input for the end of the tar, so this makes that an error.
struct Strict<'a, R> {
    input: R,
    /// While set, it collects what is read: the headers of the next member.
    headers: &'a RefCell<Option<Vec<u8>>>,
}

impl<R: Read> Read for Strict<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        if count == 0 && !buffer.is_empty() {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the tar is truncated"));
        }
        if let Some(headers) = self.headers.borrow_mut().as_mut() {
            headers.extend_from_slice(&buffer[..count]);
            if headers.len() as u64 > MAX_HEADERS {
                return Err(io::Error::other("a header in the tar is over 16 MiB long"));
            }
        }
        Ok(count)
    }
}

enum Member<'a> {
    File { data: &'a mut dyn Read, length: u64, modified: Option<u64> },
    HardLink(String),
    Folder,
    Other(&'static str),
}

fn bad(reason: String) -> Error {
    Error::BadSource { reason }
}

/// A member's name without `./`, doubled slashes or a leading one, as tar extracts it.
fn normalize(name: &[u8]) -> Result<String> {
    let name = std::str::from_utf8(name).map_err(|_| not_utf8(name))?;
    let path =
        name.split('/').filter(|part| !matches!(*part, "" | ".")).collect::<Vec<_>>().join("/");
    if !path.is_empty() {
        names::check_path(&path)?;
    }
    Ok(path)
}

fn for_each_member(
    input: impl Read,
    limit: Option<u64>,
    mut visit: impl FnMut(&str, Member<'_>) -> Result<()>,
) -> Result<()> {
    let (limit, unpacked) = (limit.unwrap_or(u64::MAX), Cell::new(0u64));
    let charge = |bytes| {
        unpacked.set(unpacked.get().saturating_add(bytes));
        (unpacked.get() <= limit).then_some(()).ok_or(Error::InputTooLong { limit })
    };
    let collected = RefCell::new(Some(Vec::new()));
    let mut archive = tar::Archive::new(Strict { input, headers: &collected });
    for entry in archive.entries().map_err(Error::Input)? {
        let (mut entry, headers) =
            (entry.map_err(Error::Input)?, collected.take().unwrap_or_default());
        // Lengths are charged as the headers state them, so nothing over the limit is ever read.
        charge((headers.len() as u64).max(MEMBER_COST).saturating_add(entry.size()))?;
        if !matches!(entry.header().entry_type().as_byte(), b'g' | b'V') {
            visit_entry(&mut entry, &headers, charge, &mut visit)?;
        }
        io::copy(&mut entry, &mut io::sink()).map_err(Error::Input)?;
        collected.replace(Some(Vec::new()));
    }
    // Reading on also makes the decompressor check its checksum.
    let (mut rest, mut padding) = (archive.into_inner().input.take(MAX_HEADERS), Vec::new());
    rest.read_to_end(&mut padding).map_err(Error::Input)?;
    match rest.limit() > 0 && padding.iter().all(|&byte| byte == 0) {
        true => Ok(()),
        false => Err(bad(
            "more data follows the end of the tar; give joined tars one at a time".to_owned()
        )),
    }
}

fn visit_entry<R: Read>(
    entry: &mut tar::Entry<'_, R>,
    headers: &[u8],
    charge: impl Fn(u64) -> Result<()>,
    visit: &mut impl FnMut(&str, Member<'_>) -> Result<()>,
) -> Result<()> {
    let records = pax::records(headers)
        .ok_or_else(|| bad("a pax header in the tar is malformed".to_owned()))?;
    let record = |key: &str| records.get(key.as_bytes()).copied();
    let raw_name = record("GNU.sparse.name")
        .or(record("path"))
        .map_or_else(|| entry.path_bytes().into_owned(), <[u8]>::to_vec);
    let (path, modified) = (normalize(&raw_name)?, entry.header().mtime().ok());
    match entry.header().entry_type() {
        EntryType::GNUSparse if headers.len() > MAX_SPARSE_HEADERS => {
            Err(bad(format!("{path:?} has too many holes; make the tar without --sparse")))
        }
        _ if records.keys().any(|key| key.starts_with(b"GNU.sparse.")) => {
            let length = record("GNU.sparse.realsize")
                .and_then(|size| std::str::from_utf8(size).ok()?.parse().ok());
            let length = length.filter(|_| record("GNU.sparse.major") == Some(b"1"));
            let length = length.ok_or_else(|| {
                bad(format!("{path:?} is in an old sparse format; make the tar without --sparse"))
            })?;
            charge(length)?;
            let data = &mut Sparse::new(entry, length).map_err(Error::Input)?;
            visit(&path, Member::File { data, length, modified })
        }
        EntryType::Directory => visit(&path, Member::Folder),
        _ if raw_name.ends_with(b"/") => visit(&path, Member::Folder),
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
            visit(&path, Member::File { length: entry.size(), data: entry, modified })
        }
        EntryType::Link => visit(
            &path,
            Member::HardLink(normalize(
                record("linkpath").unwrap_or(&entry.link_name_bytes().unwrap_or_default()),
            )?),
        ),
        EntryType::Symlink => visit(&path, Member::Other("a symbolic link")),
        _ => visit(&path, Member::Other("a special file")),
    }
}

/// Puts members into versions, and reports what it leaves out.
#[derive(Default)]
struct Members {
    /// The folders that nothing has been seen in yet.
    empty_folders: BTreeSet<String>,
}

impl Members {
    /// The content of the member `name`, which would be the document `path`.
    fn read(
        &mut self,
        batch: &mut Batch<'_>,
        (name, path): (&str, &str),
        member: Member<'_>,
        linked: impl FnOnce(&Batch<'_>, &str) -> Result<Option<Content>>,
    ) -> Result<Option<(Content, Option<u64>)>> {
        for (end, _) in name.match_indices('/') {
            self.empty_folders.remove(&name[..end]);
        }
        match member {
            _ if path.is_empty() || !batch.wants(path) => {}
            Member::Folder => drop(self.empty_folders.insert(name.to_owned())),
            Member::Other(what) => batch.skip(name, what),
            Member::HardLink(target) => {
                let missing = || {
                    bad(format!(
                        "{name:?} is a hard link to {target:?}, which is not among the files taken"
                    ))
                };
                return Ok(Some((linked(batch, &target)?.ok_or_else(missing)?, None)));
            }
            Member::File { data, length, modified } => {
                let content = batch.store(data)?;
                let whole = (content.length == length).then_some(Some((content, modified)));
                return whole.ok_or_else(|| {
                    bad(format!("{name:?} is shorter in the tar than its header says"))
                });
            }
        }
        Ok(None)
    }

    fn finish(self, batch: &mut Batch<'_>) {
        self.empty_folders.iter().for_each(|name| batch.skip(name, "an empty folder"));
    }
}

pub(super) fn read_version(
    batch: &mut Batch<'_>,
    input: impl Read,
    version: &mut Pending,
) -> Result<()> {
    let mut members = Members::default();
    for_each_member(input, batch.unpacked_limit(), |name, member| {
        let linked = |_: &Batch<'_>, target: &str| Ok(version.files.get(target).copied());
        if let Some((content, modified)) = members.read(batch, (name, name), member, linked)? {
            version.put(name, content, modified);
        }
        Ok(())
    })?;
    members.finish(batch);
    Ok(())
}

/// Where a top-level entry's members go.
#[derive(Clone, Copy)]
enum Slot {
    Present,
    Pending(usize),
    Committed,
}

/// A member's version and its path there. A top-level file is a version of that one document.
fn split(name: &str) -> (&str, &str) {
    name.split_once('/').unwrap_or((name, name))
}

/// `is_sound` is asked before a commit ahead of the end, where a compressor keeps its checksum.
pub(super) fn import(
    mut batch: Batch<'_>,
    input: impl Read,
    mut is_sound: impl FnMut() -> Result<bool>,
) -> Result<Imported> {
    let (mut members, mut slots, mut pending) =
        (Members::default(), HashMap::new(), Vec::<Pending>::new());
    for_each_member(input, batch.unpacked_limit(), |name, member| {
        let (label, path) = split(name);
        if let (Member::Other(what), false) = (&member, name.contains('/')) {
            batch.skip(name, what);
            return Ok(());
        }
        if !name.is_empty() && !slots.contains_key(label) {
            if batch.is_full() && is_sound()? {
                pending
                    .drain(..)
                    .try_for_each(|version| batch.push(version.into_dated_version()))?;
                batch.commit()?;
                slots
                    .values_mut()
                    .filter(|slot| matches!(slot, Slot::Pending(_)))
                    .for_each(|slot| *slot = Slot::Committed);
            }
            let is_new = batch.is_new(label)?;
            slots.insert(
                label.to_owned(),
                if is_new { Slot::Pending(pending.len()) } else { Slot::Present },
            );
            pending.extend(is_new.then(|| Pending::new(NewVersion::empty().label(label))));
        }
        let version = match slots.get(label) {
            Some(Slot::Committed) => {
                let reason = format!(
                    "{name:?} comes long after the rest of {label:?}, which is committed without it; remove that version, and add it from its folder"
                );
                return Err(bad(reason));
            }
            Some(&Slot::Pending(version))
                if name.contains('/') || !matches!(member, Member::Folder) =>
            {
                version
            }
            _ => return Ok(()),
        };
        let linked = |batch: &Batch<'_>, target: &str| {
            let (label, path) = split(target);
            if let Some(&Slot::Pending(version)) = slots.get(label) {
                return Ok(pending[version].files.get(path).copied());
            }
            let version = batch.base().find_version(&Selector::Label(label.to_owned()))?;
            let entry = version
                .map_or(Ok(None), |version| batch.base().find_entry(version.number, path))?;
            Ok(entry.map(|entry| entry.content))
        };
        if let Some((content, modified)) = members.read(&mut batch, (name, path), member, linked)? {
            pending[version].put(path, content, modified);
        }
        Ok(())
    })?;
    members.finish(&mut batch);
    pending.into_iter().try_for_each(|version| batch.push(version.into_dated_version()))?;
    batch.finish()
}
