//! Warns where an ingest is about to make a history that is probably wrong.
//!
//! These only warn: for compatibility, a command must store what it did in earlier releases.

use std::cmp::Ordering;

use super::batch::Batch;
use super::name_times::time_in;
use super::names::{
    is_auxiliary_file, is_top_of_site, is_unfinished, without_compression, without_digits,
    without_zip,
};
use super::order::VersionOrder;
use super::pending::{Pending, Shape, TreeEntry};
use super::settings::TimeFrom;
use crate::Result;
use crate::store::{Selector, Snapshot};

/// How many stored paths to check for a name that differs only in digits. Checking more catches
/// more dated series, but slows `add`.
const MAX_SIMILAR_PATHS: usize = 100;

/// The one folder that holds all the paths from `first` to `last`.
fn top_folder<'a>(first: &'a str, last: &str) -> Option<&'a str> {
    let (top, _) = first.split_once('/')?;
    last.strip_prefix(top)?.starts_with('/').then_some(top)
}

/// Compares each new version with the one before.
#[derive(Default)]
pub(super) struct HistoryChecker {
    /// The previous version's single top folder, and its single file, if it had such.
    top_folder: Option<String>,
    lone_file: Option<String>,
    /// The first version's top folder and the components to strip, until a second version comes.
    only_top_folder: Option<(String, usize)>,
    has_seen_any: bool,
    is_site: bool,
    /// Whether the previous version had any bytes. None unless it came from this import.
    had_bytes: Option<bool>,
    /// The time of the version before.
    time: Option<u64>,
    time_from: TimeFrom,
}

impl HistoryChecker {
    pub fn new(base: &Snapshot, time_from: TimeFrom) -> Result<Self> {
        let mut watcher = Self { time_from, ..Self::default() };
        let Some(latest) = base.find_version(&Selector::Latest)? else { return Ok(watcher) };
        watcher.time = Some(latest.time);
        let Some(first) = base.entries(&latest).next().transpose()? else { return Ok(watcher) };
        let top = first.path.split_once('/').map(|(top, _)| top);
        let is_alone =
            |top: &&str| base.entries_from(latest.number, "", &format!("{top}0")).next().is_none();
        watcher.top_folder = top.filter(is_alone).map(str::to_owned);
        watcher.lone_file = (latest.documents == 1).then_some(first.path);
        watcher.has_seen_any = true;
        Ok(watcher)
    }

    pub fn check(&mut self, batch: &mut Batch<'_>, version: &Pending) -> Result<()> {
        let label = version.label();
        if is_top_of_site(&label) {
            batch.note_once("site", || {
                format!("this looks like the top of a site, and {label:?} becomes a version; gcis add stores the site whole, as one version, or --labels '[0-9]*' takes only its releases")
            });
            self.is_site = true;
        }
        // Further warnings would only be consequences of importing a site's root.
        if self.is_site {
            return Ok(());
        }
        if is_auxiliary_file(&label) {
            batch.note_once("strays", || {
                format!("{label:?} became a version; --labels takes only the entries that match, as in --labels '*.tar.gz'")
            });
            return Ok(());
        }
        if is_unfinished(&label) {
            batch.note(&format!("{label:?} is named like an unfinished download, and becomes a version; --labels leaves it out, and {UNDO}"));
            return Ok(());
        }
        self.check_emptiness(batch, version)?;
        self.check_time(batch, version);
        self.check_top_folder(batch, version);
        check_compression(batch, version);
        self.has_seen_any = true;
        match version.files.keys().next().filter(|_| version.shape == Shape::File) {
            Some(path) if batch.settings.single_path.is_none() => {
                self.check_lone_file(batch, path, !label.is_empty())
            }
            _ => Ok(()),
        }
    }

    /// Warns of a version without content, as after a failed command or a copy that kept links.
    fn check_emptiness(&mut self, batch: &mut Batch<'_>, version: &Pending) -> Result<()> {
        let (label, documents) = (version.label(), version.contents().count());
        let name =
            if label.is_empty() { "the new version".to_owned() } else { format!("{label:?}") };
        let has_bytes = version.contents().any(|content| content.length > 0);
        let had_bytes = self.had_bytes.replace(has_bytes);
        let is_outward = |(path, held): &(&String, &TreeEntry)| matches!(held, TreeEntry::Link(target) if leads_out(path, target));
        let outward = Vec::from_iter(version.files.iter().filter(is_outward));
        if let Some((path, _)) = outward.first().filter(|_| outward.len() >= documents) {
            batch.note_once("links", || {
                format!("{name} is mostly symbolic links that lead outside it, such as {path:?}, and their files are not stored; copy it with cp -rL first")
            });
            return Ok(());
        }
        if has_bytes
            || version.files.len() > documents
            || version.shape == Shape::Package && documents == 0
        {
            return Ok(());
        }
        let path = version.files.keys().next().filter(|_| version.shape == Shape::File);
        let latest = batch.base().find_version_without_message(&Selector::Latest)?;
        let had_bytes = match (had_bytes, latest, path.filter(|_| label.is_empty())) {
            (Some(had_bytes), ..) => had_bytes,
            (_, Some(latest), Some(path)) => batch
                .base()
                .find_entry(latest.number, path)?
                .is_some_and(|it| it.content.length > 0),
            (_, latest, _) => latest.is_some_and(|latest| latest.bytes > 0),
        };
        if had_bytes {
            let what = path.map_or(String::new(), |path| format!("{path:?} in "));
            batch.note(&format!("{what}{name} is empty, unlike in the one before, as if a command had failed; {UNDO}"));
        }
        Ok(())
    }

    /// Warns when consecutive versions get the same time. npm and reproducible builds give every
    /// file a fixed date, and copies and checkouts give every snapshot the same one.
    fn check_time(&mut self, batch: &mut Batch<'_>, version: &Pending) {
        const DAY: u64 = 24 * 3600;
        let before = std::mem::replace(&mut self.time, version.modified);
        let (Some(before), Some(time), TimeFrom::Newest) =
            (before, version.modified, self.time_from)
        else {
            return;
        };
        let label = version.label();
        let named = time_in(&label, &VersionOrder::of([&*label]))
            .ok()
            .flatten()
            .filter(|named| named.has_day);
        // Unpacked files may have their own dates, so with --unpack the name is not suggested.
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

    fn check_top_folder(&mut self, batch: &mut Batch<'_>, version: &Pending) {
        let mut paths = version
            .files
            .keys()
            .filter(|path| !is_auxiliary_file(path.split('/').next().unwrap_or_default()));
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

    fn check_lone_file(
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
            let neighbours = batch
                .base()
                .entries_from(latest.number, &path[..digit], "")
                .take(MAX_SIMILAR_PATHS);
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

fn advise_stripping(batch: &mut Batch<'_>, top: &str, count: usize) {
    batch.note_once("top folder", || {
        format!("all files are under {top:?}, so none has a history across versions; --strip-components {count} leaves that folder out")
    });
}

/// Suggests `--unpack` if at least half the bytes are compressed, so a few test files don't count.
fn check_compression(batch: &mut Batch<'_>, version: &Pending) {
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

const UNDO: &str = "gcis rm --version takes a version back";

/// Whether a link's target is outside its version, as far as the two paths tell.
fn leads_out(path: &str, target: &[u8]) -> bool {
    let step = |depth: usize, part: &[u8]| match part {
        b".." => depth.checked_sub(1),
        b"" | b"." => Some(depth),
        _ => Some(depth + 1),
    };
    target.starts_with(b"/")
        || target.split(|&byte| byte == b'/').try_fold(path.matches('/').count(), step).is_none()
}

pub(super) fn if_backdated(batch: &mut Batch<'_>, time: u64) -> Result<()> {
    let latest = batch.base().find_version_without_message(&Selector::Latest)?;
    if let Some(latest) = latest.filter(|latest| time < latest.time) {
        batch.note(&format!(
            "the new version is dated before version {} of {}, but comes after it, so latest and every later date now name the older data",
            latest.number,
            Selector::AsOf(latest.time)
        ));
    }
    Ok(())
}

pub(super) fn late(batch: &mut Batch<'_>, label: &str) {
    batch.note(&format!(
        "{label:?} is added after a newer version, so latest may not be the newest; for the right order, import into a new collection"
    ));
}

pub(super) fn day_first(batch: &mut Batch<'_>) {
    batch.note("the dates in the names are taken to have the day before the month; --time-format says how they are written, and --order time goes by the files' times");
}

/// Warns if an earlier label has a higher version number than the last.
pub(super) fn unless_highest_is_last(batch: &mut Batch<'_>, labels: &[&str]) {
    let (order, Some(last)) = (VersionOrder::of(labels.iter().copied()), labels.last()) else {
        return;
    };
    let is_higher = |label: &&&str| order.compare(label, last) == Some(Ordering::Greater);
    if let Some(higher) = labels.iter().rfind(is_higher) {
        batch.note(&format!(
            "{last:?} comes last, after {higher:?}; --order version sorts by version number"
        ));
    }
}

pub(super) fn shallow_clone(batch: &mut Batch<'_>) {
    batch.note("the repository is a shallow clone, so its earlier history is not imported, and cannot be put before it later; git fetch --unshallow gets it");
}

pub(super) fn rewritten_history(batch: &mut Batch<'_>, latest: u64) {
    batch.note(&format!(
        "version {latest} is of a commit that does not lead to this HEAD or branch, as if the history was rewritten; versions are only ever added, so remove it with gcis rm, or import into a new collection"
    ));
}

/// Warns if git tracks the folder, whose entries then become the versions in place of its commits.
#[cfg(feature = "git")]
pub(super) fn if_tracked(batch: &mut Batch<'_>, folder: &std::path::Path) -> Option<()> {
    let real = folder.canonicalize().ok()?;
    let top = real.ancestors().find(|above| above.join(".git").exists())?;
    let repository = super::readers::git::repository::open(top, 1 << 20).ok()?;
    let inner = real.strip_prefix(top).ok()?;
    repository.head_tree().ok()?.lookup_entry_by_path(inner).ok()??;
    let glob = format!("/{}", inner.display());
    batch.note(&format!("each entry of {folder:?} becomes a version, and not the commits of the git repository that it is in; for those, import {top:?} with --glob {glob:?}"));
    Some(())
}
