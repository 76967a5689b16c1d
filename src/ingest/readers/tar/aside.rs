//! Finds the bytes for a hard link whose target was excluded or unpacked.
//!
//! A tar holds those bytes only once, under the first name. From a pipe, such members are copied to
//! a scratch file as they pass. A tar file is instead reread when a link first needs it, and only
//! the targets of links are copied.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::members::{Kind, Member, for_each_member};
use crate::ingest::names::{bad, unreadable};
use crate::ingest::readers::allowance::Allowance;
use crate::ingest::readers::compression::{Decoding, Tar, sniff};
use crate::ingest::readers::intake::Intake;
use crate::{Error, Result};

/// The file that a tar can be read from again, if any.
pub(in crate::ingest) struct Reopen(Option<PathBuf>);

impl Reopen {
    pub fn of(path: &Path) -> Self {
        Self(path.is_file().then(|| path.to_owned()))
    }

    pub fn never() -> Self {
        Self(None)
    }

    pub fn open(path: &Path) -> Result<Tar<'static>> {
        let (sniffed, lead) =
            sniff(File::open(path).map_err(unreadable(path))?, true, Decoding::Serial)?;
        sniffed.into_tar(&lead)
    }
}

pub(super) enum ResolvedMember<'a> {
    File(Box<dyn Read + 'a>),
    Link(Vec<u8>),
    Special,
}

#[derive(Clone)]
enum SavedMember {
    File(Range<u64>),
    Link(Vec<u8>),
    Special,
}

pub(super) struct HardLinkTargets {
    /// The tar's path, until it has been reread.
    unread: Option<PathBuf>,
    is_pipe: bool,
    scratch: Option<File>,
    /// For each name, the members that had it, with their numbers.
    kept: HashMap<Vec<u8>, Vec<(u64, SavedMember)>>,
}

impl HardLinkTargets {
    pub fn new(Reopen(path): Reopen) -> Self {
        Self { is_pipe: path.is_none(), unread: path, scratch: None, kept: HashMap::new() }
    }

    fn before(&self, name: &[u8], number: u64) -> Option<SavedMember> {
        self.kept
            .get(name)?
            .iter()
            .rfind(|(earlier, _)| *earlier < number)
            .map(|(_, kept)| kept.clone())
    }

    fn keep(&mut self, intake: &Intake<'_>, member: Member<'_>) -> Result<Option<SavedMember>> {
        let kept = match member.kind {
            Kind::File(data) => {
                let scratch = match &mut self.scratch {
                    Some(scratch) => scratch,
                    none => none.insert(intake.scratch()?),
                };
                let start = scratch.seek(SeekFrom::End(0)).map_err(Error::Output)?;
                Some(SavedMember::File(start..start + intake.set_aside(data, scratch)?))
            }
            Kind::HardLink(target) => self.before(&target, member.number),
            Kind::Link(target) => Some(SavedMember::Link(target)),
            Kind::Special => Some(SavedMember::Special),
            Kind::Folder => None,
        };
        self.kept
            .entry(member.name.to_vec())
            .or_default()
            .extend(kept.clone().map(|kept| (member.number, kept)));
        Ok(kept)
    }

    /// Saves an excluded member if the tar is a pipe, in case a hard link needs it.
    pub fn pass(&mut self, intake: &Intake<'_>, member: Member<'_>) -> Result<()> {
        if self.is_pipe { self.keep(intake, member).map(drop) } else { Ok(()) }
    }

    fn read_again(&mut self, intake: &Intake<'_>, path: &Path) -> Result<()> {
        let (mut targets, allowance) = (HashSet::new(), Allowance::new(None));
        for_each_member(Reopen::open(path)?, &allowance, |member| {
            targets.extend(member.hard_link().map(<[u8]>::to_vec));
            Ok(())
        })?;
        for_each_member(Reopen::open(path)?, &allowance, |member| {
            match targets.contains(member.name) {
                true => self.keep(intake, member).map(drop),
                false => Ok(()),
            }
        })
        .map(drop)
    }

    /// Follows a hard link to its content. From a pipe, it also saves the member for later links.
    pub fn resolve<'a, 'm: 'a>(
        &'a mut self,
        intake: &Intake<'_>,
        member: Member<'m>,
    ) -> Result<ResolvedMember<'a>> {
        let name = String::from_utf8_lossy(member.name);
        let target = member.hard_link().map(<[u8]>::to_vec);
        let kept = match member.kind {
            _ if self.is_pipe => self.keep(intake, member)?,
            Kind::File(data) => return Ok(ResolvedMember::File(Box::new(data))),
            Kind::Link(target) => Some(SavedMember::Link(target)),
            Kind::Special | Kind::Folder => Some(SavedMember::Special),
            Kind::HardLink(target) => {
                self.unread.take().map_or(Ok(()), |path| self.read_again(intake, &path))?;
                self.before(&target, member.number)
            }
        };
        match (kept, self.scratch.as_ref()) {
            (Some(SavedMember::File(range)), Some(mut scratch)) => {
                scratch.seek(SeekFrom::Start(range.start)).map_err(Error::Output)?;
                Ok(ResolvedMember::File(Box::new(scratch.take(range.end - range.start))))
            }
            (Some(SavedMember::Link(target)), _) => Ok(ResolvedMember::Link(target)),
            (Some(SavedMember::Special), _) => Ok(ResolvedMember::Special),
            _ => {
                let target = String::from_utf8_lossy(&target.unwrap_or_default()).into_owned();
                Err(bad(format!(
                    "{name:?} is a hard link to {target:?}, which is not among the files before it"
                )))
            }
        }
    }
}
