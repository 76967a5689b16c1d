//! A tar as one version, or as a history.

use std::collections::{BTreeSet, HashMap};
use std::io::Read;

use super::Imported;
use super::batch::{Batch, Pending};
use super::members::{Member, bad, for_each_member};
use crate::Result;
use crate::store::{Content, NewVersion, Selector};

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
                let content = batch.store(path, data)?;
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
