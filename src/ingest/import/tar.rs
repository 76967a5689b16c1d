//! A tar as a history: each top-level entry is a version.

use std::collections::HashMap;
use std::ops::Range;

use super::history::{History, LabelStatus};
use super::parked::Parked;
use crate::ingest::event::Imported;
use crate::ingest::names::bad;
use crate::ingest::pending::{Pending, TreeEntry};
use crate::ingest::readers::compression::Tar;
use crate::ingest::readers::tar::members::{Kind, Member, for_each_member};
use crate::ingest::readers::tar::{Members, Reopen, pending_entry};
use crate::ingest::settings::{Order, TimeFrom};
use crate::mapped::List;
use crate::{Error, Result};

/// Where a top-level entry's members go.
#[derive(Clone, Copy)]
enum Slot {
    /// It is not wanted, or has been compared already.
    Passed,
    Pending(usize),
    Committed,
}

/// Splits a member's name into its top-level entry and the path within that, if any.
fn split(name: &[u8]) -> (&[u8], Option<&[u8]>) {
    memchr::memchr(b'/', name)
        .map_or((name, None), |slash| (&name[..slash], Some(&name[slash + 1..])))
}

/// A top-level entry that is not queued yet.
struct Entry {
    version: Pending,
    /// Where its files are, while they are parked.
    parked: Option<Range<usize>>,
}

impl Entry {
    fn is_new_version(&self) -> bool {
        let has_files = self.parked.as_ref().is_some_and(|files| !files.is_empty());
        !self.version.is_probe && (has_files || !self.version.files.is_empty())
    }

    fn unpark(&mut self, parked: &Parked) -> &mut Pending {
        parked.restore(self.parked.take().unwrap_or_default(), &mut self.version);
        &mut self.version
    }
}

struct Import<'a> {
    history: History<'a>,
    members: Members,
    slots: HashMap<Vec<u8>, Slot>,
    pending: List<Entry>,
    /// Whether an entry has gone on after a later one began. None is then sure to be complete.
    is_mixed: bool,
    parked: Parked,
    /// The labels of the versions added.
    labels: Vec<String>,
}

impl Import<'_> {
    fn queue_pending(&mut self) -> Result<()> {
        let mut versions =
            Vec::from_iter(self.pending.drain(..).map(|entry| (entry.version.label(), entry)));
        let mut labels = Vec::from_iter(versions.iter().map(|(label, _)| label.clone()));
        // The names together tell whether their dates have the day first.
        if self.history.settings.time_from == TimeFrom::Name {
            self.history.sort_by_name(&mut labels, |label| label);
        }
        for (_, entry) in versions.iter_mut().filter(|(_, entry)| entry.is_new_version()) {
            self.history.assign_time(&mut entry.version)?;
        }
        if let Some(order) = self.history.settings.order {
            self.history.sort_by_name(&mut versions, |(label, _)| label);
            versions
                .sort_by_key(|(_, entry)| entry.version.modified.filter(|_| order == Order::Time));
        }
        let last_present = versions.iter().rposition(|(_, entry)| entry.version.is_probe);
        for (place, (label, mut entry)) in versions.into_iter().enumerate() {
            self.labels.extend(entry.is_new_version().then_some(label));
            let version = std::mem::take(entry.unpark(&self.parked));
            self.slots.insert(
                version.name.clone(),
                if version.is_probe { Slot::Passed } else { Slot::Committed },
            );
            self.history.take(version, Some(place) < last_present)?;
        }
        self.parked = Parked::new(&self.history.batch.spill());
        Ok(())
    }

    /// Ends the import with an error, after keeping the earlier entries if that is safe.
    fn fail(
        mut self,
        error: Error,
        is_sound: &mut dyn FnMut() -> Result<bool>,
    ) -> Result<Imported> {
        let History { batch, settings, .. } = &self.history;
        self.pending.pop();
        let may_keep =
            !self.is_mixed && settings.order.is_none() && batch.is_worth_keeping_after(&error);
        match may_keep && is_sound().unwrap_or(false) && self.queue_pending().is_ok() {
            true => self.history.finish(Err(error)),
            false => Err(error),
        }
    }

    fn open_slot(&mut self, name: &[u8]) -> Result<Slot> {
        let status = self.history.label_status(&String::from_utf8_lossy(name))?;
        if status == LabelStatus::Unwanted {
            return Ok(Slot::Passed);
        }
        let is_probe = status == LabelStatus::Present;
        // An entry is parked only once, so a tar that mixes its entries does not take longer.
        if let Some(last) = self.pending.last_mut() {
            last.parked = Some(self.parked.park(&mut last.version));
        }
        let version = Pending { name: name.to_vec(), is_probe, ..Pending::default() };
        self.pending.push(Entry { version, parked: None });
        Ok(Slot::Pending(self.pending.len() - 1))
    }

    /// The entry for a hard link's target, if its content is stored and need not be read again.
    fn known(&self, target: &[u8], for_probe: bool) -> Result<Option<TreeEntry>> {
        let (batch, (label, Some(inner))) = (&self.history.batch, split(target)) else {
            return Ok(None);
        };
        if let Some(&Slot::Pending(place)) = self.slots.get(label) {
            let (entry, is_dry_run) = (&self.pending[place], batch.settings.is_dry_run);
            let (version, mut target) = (&entry.version, Pending::default());
            let holder = entry.parked.clone().map_or(version, |files| {
                let path =
                    batch.stripped(version, inner).and_then(|path| str::from_utf8(path).ok());
                self.parked
                    .restore(path.and_then(|path| self.parked.find(files, path)), &mut target);
                target.leading_dots = version.leading_dots;
                &target
            });
            return Ok(match pending_entry(batch, holder, inner) {
                // A probe stores nothing, so its content is usable only if the store has it.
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
            return self.members.pass(&self.history.batch, member);
        }
        if !label.is_empty() && !self.slots.contains_key(label) {
            // With --order nothing is committed early, since sorting needs every version.
            if self.history.settings.order.is_none() && self.history.batch.is_full() && is_sound()?
            {
                self.queue_pending()?;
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
            _ => return self.members.pass(&self.history.batch, member),
        };
        self.is_mixed |= place + 1 < self.pending.len();
        let known = member
            .hard_link()
            .map(|target| self.known(target, self.pending[place].version.is_probe));
        let (batch, version) = (&mut self.history.batch, self.pending[place].unpark(&self.parked));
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

/// `is_sound` must approve each early commit, since a compressed tar's checksum is at its end.
pub(in crate::ingest) fn import(
    history: History<'_>,
    input: Tar<'_>,
    reopen: Reopen,
    mut is_sound: impl FnMut() -> Result<bool>,
) -> Result<Imported> {
    let allowance = history.batch.allowance.clone();
    let mut import = Import {
        parked: Parked::new(&history.batch.spill()),
        pending: history.batch.spill().list(),
        history,
        is_mixed: false,
        members: Members::new(reopen),
        slots: HashMap::new(),
        labels: Vec::new(),
    };
    let ending = match for_each_member(input, &allowance, |it| import.read(it, &mut is_sound)) {
        Ok(ending) => ending,
        Err(error) => return import.fail(error, &mut is_sound),
    };
    if let Err(error) = import.queue_pending() {
        return import.history.finish(Err(error));
    }
    let Import { mut history, members, slots, labels, .. } = import;
    members.finish(&mut history.batch, ending, false);
    if slots.is_empty() {
        history.batch.note("the tar is empty");
    }
    history.check_own_order(&Vec::from_iter(labels.iter().map(String::as_str)));
    history.finish(Ok(()))
}
