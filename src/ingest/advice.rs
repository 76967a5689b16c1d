//! Notices where a setting would have taken the input better.
//!
//! A command must go on storing what it always has, so none of this changes anything: each kind of
//! advice is one note.

use super::accidents;
use super::batch::Batch;
use super::name_times::time_in;
use super::names::{
    is_resource_fork, is_stray, is_top_of_site, is_unfinished, without_compression, without_digits,
    without_zip,
};
use super::order::VersionOrder;
use super::pending::{Pending, Shape, TreeEntry};
use super::settings::TimeFrom;
use crate::Result;
use crate::store::Selector;

/// How many of the latest version's paths are compared with a new one.
const NEIGHBOURS: usize = 100;

/// The one folder that holds all the paths from `first` to `last`.
fn top_folder<'a>(first: &'a str, last: &str) -> Option<&'a str> {
    let (top, _) = first.split_once('/')?;
    last.strip_prefix(top)?.starts_with('/').then_some(top)
}

/// What it has seen of the versions so far.
#[derive(Default)]
pub(super) struct Adviser {
    /// Of the version before, if it had one.
    top_folder: Option<String>,
    lone_file: Option<String>,
    /// The top folder of the first version, while no other has been seen, and the components to strip.
    only_top_folder: Option<(String, usize)>,
    has_seen_any: bool,
    is_site: bool,
    /// Of the version before, if it was of this import: whether it had any bytes.
    had_bytes: Option<bool>,
    /// The time of the version before.
    time: Option<u64>,
}

impl Adviser {
    pub fn new(batch: &Batch<'_>) -> Result<Self> {
        let (base, mut adviser) = (batch.base(), Self::default());
        let Some(latest) = base.find_version(&Selector::Latest)? else { return Ok(adviser) };
        adviser.time = Some(latest.time);
        let Some(first) = base.entries(&latest).next().transpose()? else { return Ok(adviser) };
        let top = first.path.split_once('/').map(|(top, _)| top);
        let is_alone =
            |top: &&str| base.entries_from(latest.number, "", &format!("{top}0")).next().is_none();
        adviser.top_folder = top.filter(is_alone).map(str::to_owned);
        adviser.lone_file = (latest.documents == 1).then_some(first.path);
        adviser.has_seen_any = true;
        Ok(adviser)
    }

    pub fn look_at(&mut self, batch: &mut Batch<'_>, version: &Pending) -> Result<()> {
        let label = version.label();
        if is_top_of_site(&label) {
            batch.note_once("site", || {
                format!("this looks like the top of a site, and {label:?} becomes a version; gcis add stores the site whole, as one version, or --labels '[0-9]*' takes only its releases")
            });
            self.is_site = true;
        }
        // The other advice would only be of what follows from that mistake.
        if self.is_site {
            return Ok(());
        }
        if is_stray(&label) {
            batch.note_once("strays", || {
                format!("{label:?} became a version; --labels takes only the entries that match, as in --labels '*.tar.gz'")
            });
            return Ok(());
        }
        let had_bytes =
            self.had_bytes.replace(version.contents().any(|content| content.length > 0));
        accidents::look_at(batch, version, |batch, path| {
            let (base, path) = (batch.base(), path.filter(|_| label.is_empty()));
            Ok(match (had_bytes, base.find_version_without_message(&Selector::Latest)?, path) {
                (Some(had_bytes), ..) => had_bytes,
                (_, None, _) => false,
                (_, Some(latest), None) => latest.bytes > 0,
                (_, Some(latest), Some(path)) => base
                    .find_entry(latest.number, path)?
                    .is_some_and(|entry| entry.content.length > 0),
            })
        })?;
        if is_unfinished(&label) {
            return Ok(());
        }
        self.look_at_time(batch, version);
        look_at_resource_forks(batch, version);
        self.look_at_top_folder(batch, version);
        look_at_compression(batch, version);
        self.has_seen_any = true;
        match version.files.keys().next().filter(|_| version.shape == Shape::File) {
            Some(path) if batch.settings.single_path.is_none() => {
                self.look_at_lone_file(batch, path, !label.is_empty())
            }
            _ => Ok(()),
        }
    }

    /// npm and reproducible builds give every file of every release one date. Copies and checkouts
    /// give every snapshot one.
    fn look_at_time(&mut self, batch: &mut Batch<'_>, version: &Pending) {
        const DAY: u64 = 24 * 3600;
        let before = std::mem::replace(&mut self.time, version.modified);
        let (Some(before), Some(time), TimeFrom::Newest) =
            (before, version.modified, batch.settings.time_from)
        else {
            return;
        };
        let label = version.label();
        let named = time_in(&label, &VersionOrder::of([&*label]))
            .ok()
            .flatten()
            .filter(|named| named.has_day);
        // What is unpacked may bring dates of its own.
        let remedy = match (named, version.own_time) {
            (Some(named), _)
                if !batch.settings.unpacks
                    && time.abs_diff(before) < 60
                    && time.abs_diff(named.seconds) > 2 * DAY =>
            {
                "--time-from name takes the date in its name"
            }
            (_, Some(own))
                if time == before && version.shape == Shape::Package && own > time + DAY =>
            {
                "--time-from file takes the entry's own time"
            }
            _ => return,
        };
        batch.note_once("time", || {
            format!("{label:?} gets the same time as the version before, {}, so dates cannot tell them apart; {remedy}", Selector::AsOf(time))
        });
    }

    fn look_at_top_folder(&mut self, batch: &mut Batch<'_>, version: &Pending) {
        let mut paths = version
            .files
            .keys()
            .filter(|path| !is_stray(path.split('/').next().unwrap_or_default()));
        let top =
            paths.next().and_then(|first| top_folder(first, paths.next_back().unwrap_or(first)));
        let count = batch.settings.strip_components.max(version.leading_dots) + 1;
        let before = std::mem::replace(&mut self.top_folder, top.map(str::to_owned));
        self.only_top_folder = None;
        match top {
            Some(top) if before.is_some_and(|before| before != top) => {
                advise_stripping(batch, top, count)
            }
            Some(top)
                if !self.has_seen_any
                    && version.shape == Shape::Package
                    && without_digits(top) != top =>
            {
                self.only_top_folder = Some((top.to_owned(), count));
            }
            _ => {}
        }
    }

    fn look_at_lone_file(
        &mut self,
        batch: &mut Batch<'_>,
        path: &str,
        is_import: bool,
    ) -> Result<()> {
        let mut earlier = self.lone_file.replace(path.to_owned()).filter(|_| is_import);
        if let Some(digit) = path.find(|c: char| c.is_ascii_digit()).filter(|_| !is_import)
            && let Some(latest) = batch.base().find_version(&Selector::Latest)?
            && batch.base().find_entry(latest.number, path)?.is_none()
        {
            let neighbours =
                batch.base().entries_from(latest.number, &path[..digit], "").take(NEIGHBOURS);
            earlier = neighbours
                .flatten()
                .map(|entry| entry.path)
                .find(|other| without_digits(other) == without_digits(path));
        }
        if let Some(earlier) = earlier.filter(|earlier| earlier != path) {
            batch.note_once("as", || {
                format!("{earlier:?} and {path:?} are stored as different documents; --as PATH makes them versions of one")
            });
        }
        Ok(())
    }

    pub fn finish(self, batch: &mut Batch<'_>) {
        if let Some((top, count)) = self.only_top_folder {
            advise_stripping(batch, &top, count);
        }
    }
}

fn look_at_resource_forks(batch: &mut Batch<'_>, version: &Pending) {
    if let Some(source) = version
        .files
        .keys()
        .map(|path| version.source_of(path))
        .find(|source| is_resource_fork(source))
    {
        batch.note_once("macOS", || {
            format!(
                "{source:?} is a leftover of macOS, and is stored; --glob '!._*' leaves those out"
            )
        });
    }
}

fn advise_stripping(batch: &mut Batch<'_>, top: &str, count: usize) {
    batch.note_once("top folder", || {
        format!("all files are under {top:?}, so none has a history across versions; --strip-components {count} leaves that folder out")
    });
}

/// A source tree with a compressed file or two among its tests needs no advice.
fn look_at_compression(batch: &mut Batch<'_>, version: &Pending) {
    let (mut packed, mut others, mut example) = (0, 0, None);
    for (path, held) in &version.files {
        let TreeEntry::File(content, _) = held else { continue };
        let source = version.source_of(path);
        if without_compression(source).or(without_zip(source)).is_some() {
            (packed, example) = (packed + content.length, example.or(Some(source)));
        } else {
            others += content.length;
        }
    }
    if let Some(name) = example.filter(|_| packed >= others && !batch.settings.unpacks) {
        batch.note_once("unpack", || {
            format!("{name:?} is stored compressed, so it shares nothing with other versions and cannot be searched; --unpack stores what is in it")
        });
    }
}
