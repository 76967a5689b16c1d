//! Git histories. Only the object database is read: no checkout, filter or hook is involved.
//!
//! [`history`] picks the commits. [`changes`] turns them into what each changed, on a thread of its
//! own, since inflating git's deltas takes about as long as compressing the result. [`importer`]
//! makes versions of that. In an import on many machines, workers find the changes: see [`distributed`].

mod changes;
mod commit;
mod distributed;
mod history;
mod importer;

use std::path::Path;
use std::sync::mpsc::sync_channel;

use gix::odb::pack::cache::lru::MemoryCappedHashmap;
use gix::{ObjectId, Repository};

use crate::ingest::Imported;
use crate::ingest::batch::Batch;
use crate::ingest::history::{History, LabelStatus};
use crate::ingest::names::bad;
use crate::ingest::settings::{Order, TimeFrom};
use crate::store::is_commit_id;
use crate::{Error, Result};
use changes::{Changes, Window};
pub(in crate::ingest) use distributed::{CommitScan, read_blobs};
use history::Step;
use importer::{Importer, Purpose};

const UNREADABLE: &str = "cannot read the git repository";

fn failed(error: impl Into<gix::Error>) -> Error {
    let causes: Vec<_> = error.into().iter_errors().map(ToString::to_string).collect();
    Error::BadSource {
        reason: format!("{UNREADABLE}: {}", causes.join(": ").replace(char::is_control, " ")),
    }
}

/// The share of the memory limit for each reader's cache of the bases of deltas.
const CACHE_SHARE: u64 = 16;

fn open(path: &Path, memory: u64) -> Result<Repository> {
    // Another user's repository would have its objects capped at 16 MiB. Its settings stay distrusted.
    let options = gix::open::Options::isolated()
        .config_overrides(["gitoxide.objects.allocLimitIfReducedTrust=0"]);
    let opened = gix::open_opts(path, options);
    let folders = [path.join(".git"), path.to_owned()].into_iter();
    if folders
        .chain(opened.iter().map(|opened| opened.common_dir().to_owned()))
        .any(|git| git.join("reftable/tables.list").exists())
    {
        return Err(bad(
            "the repository keeps its references in a reftable, which gcis does not read; import a copy made with git clone --mirror --ref-format=files",
        ));
    }
    let (mut repository, cache) =
        (opened.map_err(failed)?, (memory / CACHE_SHARE).clamp(1, 256 << 20));
    repository.objects.set_pack_cache(move || Box::new(MemoryCappedHashmap::new(cache as usize)));
    Ok(repository)
}

/// Whether git would fetch the objects that are missing when it needs them.
fn is_partial(repository: &Repository) -> bool {
    let packs = repository.common_dir().join("objects/pack").read_dir();
    packs
        .into_iter()
        .flatten()
        .flatten()
        .any(|pack| pack.path().extension().is_some_and(|end| end == "promisor"))
}

fn read_blob(repository: &Repository, blob: ObjectId) -> Result<Vec<u8>> {
    let mut bytes = repository.find_blob(blob).map_err(failed)?.take_data();
    bytes.shrink_to_fit();
    Ok(bytes)
}

pub(in crate::ingest) fn import(
    mut history: History<'_>,
    path: &Path,
    by_tags: bool,
) -> Result<Imported> {
    let settings = &history.batch.settings;
    if settings.unpacks || settings.single_path.is_some() || settings.order.is_some() && !by_tags {
        return Err(bad(
            "a git repository is imported without --unpack and --as, and with --order only by --tags",
        ));
    }
    if settings.time_from != TimeFrom::default() || by_tags && settings.branch.is_some() {
        return Err(bad(
            "a git repository is imported without --time-from, and with --branch or --tags but not both",
        ));
    }
    // This one reads the commits, which may be long chains of deltas too.
    let repository = open(path, history.batch.memory_limit() / 2)?;
    match import_steps(&mut history, &repository, path, by_tags) {
        Err(Error::BadSource { reason })
            if reason.starts_with(UNREADABLE) && is_partial(&repository) =>
        {
            Err(bad(format!(
                "{reason}; it is a partial clone, so fetch what it lacks with git fetch --refetch --no-filter, or clone it whole"
            )))
        }
        outcome => outcome.and_then(|()| history.finish()),
    }
}

/// For a folder that is imported by its entries, where its commits may have been meant.
pub(in crate::ingest) fn note_if_tracked(batch: &mut Batch<'_>, folder: &Path) {
    let tracked = || {
        let folder = folder.canonicalize().ok()?;
        let top = folder.ancestors().find(|above| above.join(".git").exists())?;
        let (repository, inner) = (open(top, 1 << 20).ok()?, folder.strip_prefix(top).ok()?);
        repository.head_tree().ok()?.lookup_entry_by_path(inner).ok()??;
        Some((top.to_owned(), inner.to_owned()))
    };
    if let Some((top, inner)) = tracked() {
        let glob = format!("/{}", inner.display());
        batch.note(&format!(
            "each entry of {folder:?} becomes a version, and not the commits of the git repository that it is in; for those, import {top:?} with --glob {glob:?}"
        ));
    }
}

/// Says where the collection will not be the repository's history.
fn note_gaps(
    history: &mut History<'_>,
    repository: &Repository,
    all: &[Step],
    by_tags: bool,
) -> Result<()> {
    let edges = repository.shallow_commits().map_err(failed)?;
    if let Some((edges, (label, first))) = edges.zip(all.first())
        && (by_tags || edges.contains(first))
        && history.stored(label)?.is_none()
    {
        history.batch.note("the repository is a shallow clone, so its earlier history is not imported, and cannot be put before it later; git fetch --unshallow gets it");
    } else if let Some(latest) = history.latest.clone().filter(|_| !by_tags)
        && let Some(label) = latest.label.filter(|label| is_commit_id(label))
        && all.iter().all(|step| step.0 != label)
    {
        history.batch.note(&format!(
            "version {} is of a commit that does not lead to this HEAD or branch, as if the history was rewritten; versions are only ever added, so remove it with gcis rm, or import into a new collection",
            latest.number
        ));
    }
    Ok(())
}

fn import_steps(
    history: &mut History<'_>,
    repository: &Repository,
    path: &Path,
    by_tags: bool,
) -> Result<()> {
    let all = match by_tags {
        true => history::tags(repository, history)?,
        false => history::first_parents(repository, history.batch.settings.branch.as_deref())?,
    };
    if all.is_empty() && history.batch.settings.labels.is_empty() {
        history.batch.note(if by_tags {
            "the repository has no tags"
        } else {
            "the repository has no commits"
        });
    }
    note_gaps(history, repository, &all, by_tags)?;
    let (mut new, mut present, mut late) = (Vec::new(), Vec::new(), 0);
    for step in all {
        match history.label_status(&step.0)? {
            LabelStatus::New => new.push(step),
            LabelStatus::Present => {
                present.push(step);
                late = new.len();
            }
            LabelStatus::Unwanted => {}
        }
    }
    if let Some((label, commit)) = new.first() {
        let time = repository.find_commit(*commit).ok().and_then(|commit| commit.time().ok());
        let order = history.batch.settings.order.unwrap_or(Order::Time);
        let follows_latest = present.last().map(|step| &step.0)
            == history.latest.as_ref().and_then(|v| v.label.as_ref());
        if late > 0
            || !follows_latest
                && history.is_older(label, time.map(|time| time.seconds.max(0) as u64), order)
        {
            history.note_late(label);
        }
    }
    // A commit's id vouches for its content, but a tag can be moved.
    if by_tags {
        let labels = Vec::from_iter(present.iter().chain(&new).map(|step| step.0.as_str()));
        history.check_own_order(if new.is_empty() { &[] } else { &labels });
        read_steps(Importer::new(history, repository, Purpose::Comparing), path, &present)?;
    } else if let Some(last) = present.last() {
        // It shows whether the last import took other paths.
        read_steps(
            Importer::new(history, repository, Purpose::Comparing),
            path,
            std::slice::from_ref(last),
        )?;
    }
    read_steps(
        Importer::new(history, repository, if by_tags { Purpose::Tags } else { Purpose::Commits }),
        path,
        &new,
    )
}

fn read_steps(mut importer: Importer<'_, '_>, path: &Path, steps: &[Step]) -> Result<()> {
    if let Some(windows) = distributed::scan(&mut importer.history.batch, path, steps)? {
        return windows.into_iter().try_for_each(|window| importer.take(window));
    }
    let (choice, batch) = (importer.choice.clone(), &importer.history.batch);
    let (memory, has_threads) = (batch.memory_limit(), batch.has_threads());
    let changes = || Ok(Changes::new(open(path, memory)?, steps, choice.clone(), memory));
    std::thread::scope(|scope| {
        let (sender, windows) = sync_channel(0);
        let read = move || {
            let send = |window: Result<Window>| {
                // An empty window is taken only once the one before has been dropped.
                let must_wait = window.as_ref().is_ok_and(|window| window.is_oversized);
                sender.send(window).is_ok()
                    && (!must_wait || sender.send(Ok(Window::default())).is_ok())
            };
            match changes() {
                Ok(mut changes) => changes.all(send),
                Err(error) => send(Err(error)),
            }
        };
        match has_threads && std::thread::Builder::new().spawn_scoped(scope, read).is_ok() {
            true => windows.into_iter().try_for_each(|window| importer.take(window?)),
            false => changes()?.try_for_each(|window| importer.take(window?)),
        }
    })
}
