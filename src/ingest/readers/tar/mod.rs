//! A tar as one version, or as a history whose top-level entries are the versions.
//!
//! A tar may come from a pipe, so it is read once, from front to back. A later member replaces an
//! earlier one of the same name, and a hard link takes the content of the member that it names.

mod aside;
mod members;
mod pax;
mod sparse;

use std::collections::{BTreeSet, HashMap};
use std::io::Read;

use super::compression::{Sniffed, Tar, sniff, unread_compression};
use super::document::Role;
use super::zip::put_file;
use crate::ingest::Imported;
use crate::ingest::batch::Batch;
use crate::ingest::history::{History, LabelStatus};
use crate::ingest::names::{bad, checked_path, promises_tar, without_tar, without_zip};
use crate::ingest::pending::{Pending, Shape, TreeEntry};
use crate::ingest::settings::{Order, TimeFrom};
use crate::{Error, Result};
pub(in crate::ingest) use aside::Reopen;
use aside::{Aside, Found};
use members::{Ending, Kind, Member, for_each_member};

/// A file that is a version of its own, unless it turns out to be a tar.
pub(in crate::ingest) struct LoneFile {
    pub path: String,
    pub role: Role,
}

impl LoneFile {
    pub fn sniff<'a>(
        batch: &mut Batch<'_>,
        version: &Pending,
        name: &[u8],
        input: impl Read + 'a,
    ) -> Result<Sniffed<'a>> {
        if batch.settings.single_path.is_some() {
            return Ok(Sniffed::Other(Box::new(input)));
        }
        let name = String::from_utf8_lossy(name);
        let (sniffed, lead) = sniff(input, promises_tar(&name), batch.decoding())?;
        if matches!(sniffed, Sniffed::Other(_))
            && without_tar(&name).is_some()
            && unread_compression(&lead, &name).is_none()
            && !version.is_probe
        {
            let what = if lead.is_empty() { "empty, and so not a tar" } else { "not a tar" };
            batch.note(&format!(
                "{name:?} is {what}, whatever its name says; it is taken as a plain file"
            ));
        }
        Ok(sniffed)
    }

    /// None if it is left out.
    pub fn admit(
        batch: &mut Batch<'_>,
        version: &mut Pending,
        name: &[u8],
    ) -> Result<Option<Self>> {
        version.shape = Shape::File;
        let shown = String::from_utf8_lossy(name);
        if let Some(path) = batch.settings.single_path.clone() {
            let is_wanted = batch.wants_lone(&shown);
            (version.has_excluded, batch.is_unmatched) =
                (!is_wanted, batch.is_unmatched && !is_wanted);
            return Ok(is_wanted.then_some(Self { path, role: Role::Named }));
        }
        // The globs choose among the files of a zip.
        let path = match batch.settings.unpacks && without_zip(&shown).is_some() {
            true => Some(checked_path(name)?.to_owned()),
            false => batch.admit(version, name)?,
        };
        Ok(path.map(|path| Self { path, role: Role::Whole }))
    }
}

/// Puts members into versions, and reports what it leaves out.
struct Members {
    /// The folders that nothing has been seen in yet.
    empty_folders: BTreeSet<String>,
    aside: Aside,
}

impl Members {
    fn new(reopen: Reopen) -> Self {
        Self { empty_folders: BTreeSet::new(), aside: Aside::new(reopen) }
    }

    /// Reads a member that is `inner` within its version. `known` is what a hard link's target has
    /// become, if that is at hand.
    fn read(
        &mut self,
        batch: &mut Batch<'_>,
        version: &mut Pending,
        inner: &[u8],
        member: Member<'_>,
        known: Option<TreeEntry>,
    ) -> Result<()> {
        let (name, source) = (String::from_utf8_lossy(member.name), String::from_utf8_lossy(inner));
        for (end, _) in name.match_indices('/') {
            self.empty_folders.remove(&name[..end]);
        }
        if let Kind::Folder = member.kind {
            let path = batch.stripped(version, inner).map(String::from_utf8_lossy);
            if let Some(path) = path.filter(|path| batch.wants(path)) {
                batch.clear(version, &path);
                let is_empty = !version.is_probe && version.under(&path).next().is_none();
                self.empty_folders.extend(is_empty.then(|| name.into_owned()));
            }
            return Ok(());
        }
        let path = match (batch.admit_from_tree(version, "", inner), &member.kind) {
            (Err(_), Kind::Link(_) | Kind::Special) if str::from_utf8(inner).is_err() => {
                batch.skip_in(
                    version,
                    &name,
                    "a link or a special file whose name cannot be stored",
                );
                return Ok(());
            }
            (path, _) => path?,
        };
        let Some(path) = path else { return self.aside.pass(batch, member) };
        if let Some(held) = known {
            return batch.put(version, &source, &path, held);
        }
        let (facts, unpacks) = (member.facts, batch.settings.unpacks_members());
        let found = match member.kind {
            // What is unpacked is no longer at hand as it was.
            Kind::File(data) if !unpacks => Found::File(Box::new(data)),
            _ => self.aside.resolve(batch, member)?,
        };
        match found {
            Found::File(data) => {
                put_file(batch, version, (&source, &path, Role::InTree), data, facts)
                    .map_err(|error| error.in_member(&name))
            }
            Found::Link(target) => batch.put(version, &source, &path, TreeEntry::Link(target)),
            Found::Special => {
                batch.clear(version, &path);
                batch.skip_in(version, &name, "a special file");
                Ok(())
            }
        }
    }

    /// Reads a top-level member of a history that is no folder.
    fn read_lone(
        &mut self,
        batch: &mut Batch<'_>,
        version: &mut Pending,
        member: Member<'_>,
    ) -> Result<()> {
        let (name, facts) = (member.name, member.facts);
        let shown = String::from_utf8_lossy(name);
        let data = match self.aside.resolve(batch, member)? {
            Found::File(data) => data,
            Found::Link(_) | Found::Special => {
                batch.skip_in(version, &shown, "a link or a special file");
                version.has_excluded = true;
                return Ok(());
            }
        };
        let read = || {
            let sniffed = match batch.settings.unpacks {
                true => LoneFile::sniff(batch, version, name, data)?,
                false => Sniffed::Other(data),
            };
            match sniffed {
                Sniffed::Tar(input) => read_version(batch, input, Reopen::never(), version),
                Sniffed::Other(data) => LoneFile::admit(batch, version, name)?.map_or(
                    Ok(()),
                    |LoneFile { path, role }| {
                        put_file(batch, version, (&shown, &path, role), data, facts)
                    },
                ),
            }
        };
        read().map_err(|error: Error| error.in_member(&shown))
    }

    fn finish(self, batch: &mut Batch<'_>, ending: Ending, is_probe: bool) {
        self.empty_folders.iter().for_each(|name| batch.skip(name, "an empty folder"));
        match ending {
            _ if is_probe => {}
            Ending::Proper => {}
            Ending::Blanks => batch.note("trailing blanks after the end of the tar are ignored"),
            Ending::NoMarker => {
                batch.note("the tar has no end marker, but its compressed stream is whole")
            }
        }
    }
}

/// What the member that is `inner` within a pending version has become there.
fn held_in(batch: &Batch<'_>, version: &Pending, inner: &[u8]) -> Option<TreeEntry> {
    let path = str::from_utf8(batch.stripped(version, inner)?).ok()?;
    let is_as_it_was =
        !batch.settings.unpacks_members() && version.source_of(path).as_bytes() == inner;
    version.files.get(path).filter(|_| is_as_it_was).cloned()
}

pub(in crate::ingest) fn read_version(
    batch: &mut Batch<'_>,
    input: Tar<'_>,
    reopen: Reopen,
    version: &mut Pending,
) -> Result<()> {
    let mut members = Members::new(reopen);
    version.shape = Shape::Package;
    let ending = for_each_member(input, &batch.allowance.clone(), |member| {
        version.leading_dots = member.leading_dots;
        let known = member.hard_link().and_then(|target| held_in(batch, version, target));
        members.read(batch, version, member.name, member, known)
    })?;
    members.finish(batch, ending, version.is_probe);
    Ok(())
}

/// Where a top-level entry's members go.
#[derive(Clone, Copy)]
enum Slot {
    /// It is not wanted, or has been compared already.
    Passed,
    Pending(usize),
    Committed,
}

/// A member's version, and its name there unless it is a top-level entry itself.
fn split(name: &[u8]) -> (&[u8], Option<&[u8]>) {
    memchr::memchr(b'/', name)
        .map_or((name, None), |slash| (&name[..slash], Some(&name[slash + 1..])))
}

struct Import<'a> {
    history: History<'a>,
    members: Members,
    slots: HashMap<Vec<u8>, Slot>,
    pending: Vec<Pending>,
    /// Those of the versions added.
    labels: Vec<String>,
}

impl Import<'_> {
    fn hand_over(&mut self) -> Result<()> {
        let mut versions =
            Vec::from_iter(self.pending.drain(..).map(|version| (version.label(), version)));
        let mut labels = Vec::from_iter(versions.iter().map(|(label, _)| label.clone()));
        // The names together tell whether their dates have the day first.
        if self.history.batch.settings.time_from == TimeFrom::Name {
            self.history.sort_by_name(&mut labels, |label| label);
        }
        for (_, version) in versions
            .iter_mut()
            .filter(|(_, version)| !version.is_probe && !version.files.is_empty())
        {
            self.history.settle_time(version)?;
        }
        if let Some(order) = self.history.batch.settings.order {
            self.history.sort_by_name(&mut versions, |(label, _)| label);
            versions.sort_by_key(|(_, version)| version.modified.filter(|_| order == Order::Time));
        }
        let last_present = versions.iter().rposition(|(_, version)| version.is_probe);
        for (place, (label, version)) in versions.into_iter().enumerate() {
            self.slots.insert(
                version.name.clone(),
                if version.is_probe { Slot::Passed } else { Slot::Committed },
            );
            self.labels.extend((!version.is_probe && !version.files.is_empty()).then_some(label));
            self.history.take(version, Some(place) < last_present)?;
        }
        Ok(())
    }

    fn open_slot(&mut self, name: &[u8]) -> Result<Slot> {
        let label_status = self.history.label_status(&String::from_utf8_lossy(name))?;
        if label_status == LabelStatus::Unwanted {
            return Ok(Slot::Passed);
        }
        let is_probe = label_status == LabelStatus::Present;
        self.pending.push(Pending { name: name.to_vec(), is_probe, ..Pending::default() });
        Ok(Slot::Pending(self.pending.len() - 1))
    }

    /// What a hard link's target has become, if that is at hand and stored.
    fn known(&self, target: &[u8], for_probe: bool) -> Result<Option<TreeEntry>> {
        let (batch, (label, Some(inner))) = (&self.history.batch, split(target)) else {
            return Ok(None);
        };
        if let Some(&Slot::Pending(place)) = self.slots.get(label) {
            let (version, is_dry_run) = (&self.pending[place], batch.settings.is_dry_run);
            return Ok(match held_in(batch, version, inner) {
                // What was only compared is stored if it was the same.
                Some(TreeEntry::File(content, _))
                    if version.is_probe
                        && !for_probe
                        && !is_dry_run
                        && !batch.base().holds(content)? =>
                {
                    None
                }
                held => held,
            });
        }
        let path =
            batch.stripped(&Pending::default(), inner).and_then(|path| str::from_utf8(path).ok());
        let version = self.history.stored(&String::from_utf8_lossy(label))?;
        match version.zip(path.filter(|_| !batch.settings.unpacks)) {
            Some((version, path)) => TreeEntry::in_store(batch.base(), version.number, path),
            None => Ok(None),
        }
    }

    fn read(
        &mut self,
        member: Member<'_>,
        is_sound: &mut dyn FnMut() -> Result<bool>,
    ) -> Result<()> {
        let (label, inner) = split(member.name);
        let name = String::from_utf8_lossy(member.name);
        if inner.is_none() && matches!(member.kind, Kind::Link(_) | Kind::Special) {
            if self.history.wants(&name) {
                let is_link = matches!(member.kind, Kind::Link(_));
                self.history
                    .batch
                    .skip(&name, if is_link { "a symbolic link" } else { "a special file" });
            }
            return self.members.aside.pass(&self.history.batch, member);
        }
        if !label.is_empty() && !self.slots.contains_key(label) {
            // Sorting needs them all.
            if self.history.batch.settings.order.is_none()
                && self.history.batch.is_full()
                && is_sound()?
            {
                self.hand_over()?;
                self.history.batch.commit()?;
            }
            let slot = self.open_slot(label)?;
            self.slots.insert(label.to_vec(), slot);
        }
        let place = match self.slots.get(label) {
            Some(&Slot::Pending(place)) => place,
            Some(Slot::Committed) => {
                let label = String::from_utf8_lossy(label);
                return Err(bad(format!(
                    "{name:?} comes long after the rest of {label:?}, which is committed without it; remove that version, and add it from its folder"
                )));
            }
            _ => return self.members.aside.pass(&self.history.batch, member),
        };
        let known =
            member.hard_link().map(|target| self.known(target, self.pending[place].is_probe));
        let (batch, version) = (&mut self.history.batch, &mut self.pending[place]);
        if inner.is_none() {
            version.own_time = member.facts.modified;
        }
        match inner {
            Some(inner) => {
                self.members.read(batch, version, inner, member, known.transpose()?.flatten())
            }
            None if matches!(member.kind, Kind::Folder) => Ok(()),
            None => self.members.read_lone(batch, version, member),
        }
    }
}

/// `is_sound` is asked before a commit ahead of the end, where a compressor keeps its checksum.
pub(in crate::ingest) fn import(
    history: History<'_>,
    input: Tar<'_>,
    reopen: Reopen,
    mut is_sound: impl FnMut() -> Result<bool>,
) -> Result<Imported> {
    let allowance = history.batch.allowance.clone();
    let mut import = Import {
        history,
        members: Members::new(reopen),
        slots: HashMap::new(),
        pending: Vec::new(),
        labels: Vec::new(),
    };
    let ending = for_each_member(input, &allowance, |member| import.read(member, &mut is_sound))?;
    import.hand_over()?;
    let Import { mut history, members, slots, labels, .. } = import;
    members.finish(&mut history.batch, ending, false);
    if slots.is_empty() {
        history.batch.note("the tar is empty");
    }
    history.check_own_order(&Vec::from_iter(labels.iter().map(String::as_str)));
    history.finish()
}
