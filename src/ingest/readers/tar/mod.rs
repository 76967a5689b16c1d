//! The members of a tar, as the files of a version.
//!
//! A tar may come from a pipe, so it is read once, from front to back. A later member replaces an
//! earlier one of the same name, and a hard link takes the content of the member that it names.

mod aside;
pub(in crate::ingest) mod members;
mod pax;
mod sparse;

use std::collections::BTreeSet;
use std::io::Read;

use super::compression::{Sniffed, Tar, sniff, unsupported_compression};
use super::document::Role;
use super::intake::Intake;
use super::zip::put_file;
use crate::ingest::names::{checked_path, is_named_like_tar, without_tar, without_zip};
use crate::ingest::pending::{Pending, Shape, TreeEntry};
use crate::{Error, Result};
pub(in crate::ingest) use aside::Reopen;
use aside::{HardLinkTargets, ResolvedMember};
use members::{Ending, Kind, Member, for_each_member};

/// A file that is a version of its own, unless it turns out to be a tar.
pub(in crate::ingest) struct LoneFile {
    pub path: String,
    pub role: Role,
}

impl LoneFile {
    pub fn sniff<'a>(
        intake: &mut Intake<'_>,
        version: &Pending,
        name: &[u8],
        input: impl Read + 'a,
    ) -> Result<Sniffed<'a>> {
        if intake.settings.single_path.is_some() {
            return Ok(Sniffed::Other(Box::new(input)));
        }
        let name = String::from_utf8_lossy(name);
        let (sniffed, lead) = sniff(input, is_named_like_tar(&name), intake.decoding())?;
        if matches!(sniffed, Sniffed::Other(_))
            && without_tar(&name).is_some()
            && unsupported_compression(&lead, &name).is_none()
            && !version.is_probe
        {
            let what = if lead.is_empty() { "empty, and so not a tar" } else { "not a tar" };
            intake.note(&format!(
                "{name:?} is {what}, whatever its name says; it is taken as a plain file"
            ));
        }
        Ok(sniffed)
    }

    /// None if it is left out.
    pub fn admit(
        intake: &mut Intake<'_>,
        version: &mut Pending,
        name: &[u8],
    ) -> Result<Option<Self>> {
        version.shape = Shape::File;
        let shown = String::from_utf8_lossy(name);
        if let Some(path) = intake.settings.single_path.clone() {
            let is_wanted = intake.wants_lone(&shown);
            (version.has_excluded, intake.is_unmatched) =
                (!is_wanted, intake.is_unmatched && !is_wanted);
            return Ok(is_wanted.then_some(Self { path, role: Role::Named }));
        }
        // The globs choose among the files of a zip.
        let path = match intake.settings.unpacks && without_zip(&shown).is_some() {
            true => Some(checked_path(name)?.to_owned()),
            false => intake.admit(version, name)?,
        };
        Ok(path.map(|path| Self { path, role: Role::Whole }))
    }
}

/// Puts members into versions, and reports what it leaves out.
pub(in crate::ingest) struct Members {
    /// The folders that nothing has been seen in yet.
    empty_folders: BTreeSet<String>,
    aside: HardLinkTargets,
}

impl Members {
    pub fn new(reopen: Reopen) -> Self {
        Self { empty_folders: BTreeSet::new(), aside: HardLinkTargets::new(reopen) }
    }

    /// Reads a member whose path within its version is `inner`. For a hard link, `known` is the
    /// target's entry, if that can be reused.
    pub fn read(
        &mut self,
        intake: &mut Intake<'_>,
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
            let path = intake.stripped(version, inner).map(String::from_utf8_lossy);
            if let Some(path) = path.filter(|path| intake.wants(path)) {
                intake.clear(version, &path);
                let is_empty = !version.is_probe && version.under(&path).next().is_none();
                self.empty_folders.extend(is_empty.then(|| name.into_owned()));
            }
            return Ok(());
        }
        let path = match (intake.admit_from_tree(version, "", inner), &member.kind) {
            (Err(_), Kind::Link(_) | Kind::Special) if str::from_utf8(inner).is_err() => {
                intake.skip_in(
                    version,
                    &name,
                    "a link or a special file whose name cannot be stored",
                );
                return Ok(());
            }
            (path, _) => path?,
        };
        let Some(path) = path else { return self.aside.pass(intake, member) };
        if let Some(held) = known {
            return intake.put(version, &source, &path, held);
        }
        let (facts, unpacks) = (member.facts, intake.settings.unpacks_members());
        let found = match member.kind {
            // Unpacking loses the bytes that a hard link needs, so only then go through `aside`.
            Kind::File(data) if !unpacks => ResolvedMember::File(Box::new(data)),
            _ => self.aside.resolve(intake, member)?,
        };
        match found {
            ResolvedMember::File(data) => {
                put_file(intake, version, (&source, &path, Role::InTree), data, facts)
                    .map_err(|error| error.in_member(&name))
            }
            ResolvedMember::Link(target) => {
                intake.put(version, &source, &path, TreeEntry::Link(target))
            }
            ResolvedMember::Special => {
                intake.clear(version, &path);
                intake.skip_in(version, &name, "a special file");
                Ok(())
            }
        }
    }

    /// Reads a top-level file of an imported tar as a whole version.
    pub fn read_lone(
        &mut self,
        intake: &mut Intake<'_>,
        version: &mut Pending,
        member: Member<'_>,
    ) -> Result<()> {
        let (name, facts) = (member.name, member.facts);
        let shown = String::from_utf8_lossy(name);
        let data = match self.aside.resolve(intake, member)? {
            ResolvedMember::File(data) => data,
            ResolvedMember::Link(_) | ResolvedMember::Special => {
                intake.skip_in(version, &shown, "a link or a special file");
                version.has_excluded = true;
                return Ok(());
            }
        };
        let read = || {
            let sniffed = match intake.settings.unpacks {
                true => LoneFile::sniff(intake, version, name, data)?,
                false => Sniffed::Other(data),
            };
            match sniffed {
                Sniffed::Tar(input) => read_version(intake, input, Reopen::never(), version),
                Sniffed::Other(data) => LoneFile::admit(intake, version, name)?.map_or(
                    Ok(()),
                    |LoneFile { path, role }| {
                        put_file(intake, version, (&shown, &path, role), data, facts)
                    },
                ),
            }
        };
        read().map_err(|error: Error| error.in_member(&shown))
    }

    /// Saves an excluded member, in case a hard link needs it.
    pub fn pass(&mut self, intake: &Intake<'_>, member: Member<'_>) -> Result<()> {
        self.aside.pass(intake, member)
    }

    pub fn finish(self, intake: &mut Intake<'_>, ending: Ending, is_probe: bool) {
        self.empty_folders.iter().for_each(|name| intake.skip(name, "an empty folder"));
        match ending {
            _ if is_probe => {}
            Ending::Proper => {}
            Ending::Blanks => intake.note("trailing blanks after the end of the tar are ignored"),
            Ending::NoMarker => {
                intake.note("the tar has no end marker, but its compressed stream is whole")
            }
        }
    }
}

/// The pending version's entry for the member at `inner`, if it was stored unchanged.
pub(in crate::ingest) fn pending_entry(
    intake: &Intake<'_>,
    version: &Pending,
    inner: &[u8],
) -> Option<TreeEntry> {
    let path = str::from_utf8(intake.stripped(version, inner)?).ok()?;
    let is_as_it_was =
        !intake.settings.unpacks_members() && version.source_of(path).as_bytes() == inner;
    version.files.get(path).filter(|_| is_as_it_was).cloned()
}

pub(in crate::ingest) fn read_version(
    intake: &mut Intake<'_>,
    input: Tar<'_>,
    reopen: Reopen,
    version: &mut Pending,
) -> Result<()> {
    let mut members = Members::new(reopen);
    version.shape = Shape::Package;
    let ending = for_each_member(input, &intake.allowance.clone(), |member| {
        version.leading_dots = member.leading_dots;
        let known = member.hard_link().and_then(|target| pending_entry(intake, version, target));
        members.read(intake, version, member.name, member, known)
    })?;
    members.finish(intake, ending, version.is_probe);
    Ok(())
}
