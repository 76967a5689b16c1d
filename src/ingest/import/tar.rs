//! A tar as a history: each top-level entry is a version.

use std::collections::HashMap;

use super::history::{History, LabelStatus};
use crate::Result;
use crate::ingest::event::Imported;
use crate::ingest::names::bad;
use crate::ingest::pending::{Pending, TreeEntry};
use crate::ingest::readers::compression::Tar;
use crate::ingest::readers::tar::members::{Kind, Member, for_each_member};
use crate::ingest::readers::tar::{Members, Reopen, pending_entry};
use crate::ingest::settings::{Order, TimeFrom};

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

struct Import<'a> {
    history: History<'a>,
    members: Members,
    slots: HashMap<Vec<u8>, Slot>,
    pending: Vec<Pending>,
    /// The labels of the versions added.
    labels: Vec<String>,
}

impl Import<'_> {
    fn queue_pending(&mut self) -> Result<()> {
        let mut versions =
            Vec::from_iter(self.pending.drain(..).map(|version| (version.label(), version)));
        let mut labels = Vec::from_iter(versions.iter().map(|(label, _)| label.clone()));
        // The names together tell whether their dates have the day first.
        if self.history.settings.time_from == TimeFrom::Name {
            self.history.sort_by_name(&mut labels, |label| label);
        }
        for (_, version) in versions
            .iter_mut()
            .filter(|(_, version)| !version.is_probe && !version.files.is_empty())
        {
            self.history.assign_time(version)?;
        }
        if let Some(order) = self.history.settings.order {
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
        let status = self.history.label_status(&String::from_utf8_lossy(name))?;
        if status == LabelStatus::Unwanted {
            return Ok(Slot::Passed);
        }
        let is_probe = status == LabelStatus::Present;
        self.pending.push(Pending { name: name.to_vec(), is_probe, ..Pending::default() });
        Ok(Slot::Pending(self.pending.len() - 1))
    }

    /// The entry for a hard link's target, if its content is stored and need not be read again.
    fn known(&self, target: &[u8], for_probe: bool) -> Result<Option<TreeEntry>> {
        let (batch, (label, Some(inner))) = (&self.history.batch, split(target)) else {
            return Ok(None);
        };
        if let Some(&Slot::Pending(place)) = self.slots.get(label) {
            let (version, is_dry_run) = (&self.pending[place], batch.settings.is_dry_run);
            return Ok(match pending_entry(batch, version, inner) {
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

/// `is_sound` must approve each early commit, since a compressed tar's checksum is at its end.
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
    import.queue_pending()?;
    let Import { mut history, members, slots, labels, .. } = import;
    members.finish(&mut history.batch, ending, false);
    if slots.is_empty() {
        history.batch.note("the tar is empty");
    }
    history.check_own_order(&Vec::from_iter(labels.iter().map(String::as_str)));
    history.finish()
}
