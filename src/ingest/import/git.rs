//! A git repository as a history: its first-parent commits, or its tags.
//!
//! Inflating git's deltas takes about as long as compressing the result, so the changes are read on
//! a separate thread, or by workers.

use std::path::Path;
use std::sync::mpsc::sync_channel;

use gix::Repository;
use sha2::{Digest, Sha256};

use super::commits::{Importer, Purpose};
use super::history::{History, LabelStatus};
use crate::ingest::batch::Committer;
use crate::ingest::event::Imported;
use crate::ingest::names::bad;
use crate::ingest::readers::git::changes::{Changes, Window};
use crate::ingest::readers::git::repository::{
    BoundedRepository, UNREADABLE, failed, has_true_parents, is_partial, open,
};
use crate::ingest::readers::git::steps::{self, Step, Tag};
use crate::ingest::settings::{Order, TimeFrom};
use crate::ingest::warnings;
use crate::store::{ImportMark, is_commit_id};
use crate::{Error, Result};

pub(in crate::ingest) fn import(mut history: History<'_>, path: &Path) -> Result<Imported> {
    let by_tags = history.settings.by_tags;
    let (reading, settings) = (&history.batch.settings, &history.settings);
    if reading.unpacks || reading.single_path.is_some() || settings.order.is_some() && !by_tags {
        return Err(bad(
            "a git repository is imported without --unpack and --as, and with --order only by --tags",
        ));
    }
    if settings.time_from != TimeFrom::default() || by_tags && settings.branch.is_some() {
        return Err(bad(
            "a git repository is imported without --time-from, and with --branch or --tags but not both",
        ));
    }
    // This handle reads only commits, but needs a cache too: they can be long chains of deltas.
    let repository = open(path, history.batch.memory_limit() / 2)?;
    match import_steps(&mut history, &repository, path, by_tags) {
        Err(Error::BadSource { reason })
            if reason.starts_with(UNREADABLE) && is_partial(&repository) =>
        {
            Err(bad(format!(
                "{reason}; it is a partial clone, so fetch what it lacks with git fetch --refetch --no-filter, or clone it whole"
            )))
        }
        outcome => {
            // The compressor needs the memory.
            drop(repository);
            history.finish(outcome)
        }
    }
}

fn import_steps(
    history: &mut History<'_>,
    repository: &Repository,
    path: &Path,
    by_tags: bool,
) -> Result<()> {
    // A mark speaks of a whole line of commits, which only such an import covers.
    let is_whole_line =
        !by_tags && history.settings.labels.is_empty() && has_true_parents(repository)?;
    let mark = if is_whole_line { history.batch.base().import_mark()?.cloned() } else { None };
    let (branch, known) =
        (history.settings.branch.as_deref(), mark.as_ref().map(|mark| &*mark.tip));
    let all = match by_tags {
        true => tags_in_order(history, repository)?,
        false => steps::first_parents(repository, branch, known)?,
    };
    let mark = mark.filter(|mark| all.first().is_some_and(|first| first.0 == mark.tip));
    let unwalked = mark.as_ref().map_or(0, |mark| mark.commits.saturating_sub(1));
    history.batch.sink.imported.present += unwalked;
    let paths = path_settings(history);
    let next_mark = all.first().zip(all.last()).map(|(first, last)| ImportMark {
        root: mark.as_ref().map_or(&first.0, |mark| &mark.root).clone(),
        tip: last.0.clone(),
        commits: unwalked + all.len() as u64,
        paths: paths.clone(),
    });
    if all.is_empty() && history.settings.labels.is_empty() {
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
        let order = history.settings.order.unwrap_or(Order::Time);
        let follows_latest = present.last().map(|step| &step.0)
            == history.latest.as_ref().and_then(|v| v.label.as_ref());
        if late > 0
            || !follows_latest
                && history.is_older(label, time.map(|time| time.seconds.max(0) as u64), order)
        {
            warnings::late(&mut history.batch, label);
        }
    }
    // A commit id fixes its content, but a tag can be moved, so compare every imported tag.
    if by_tags {
        let labels = Vec::from_iter(present.iter().chain(&new).map(|step| step.0.as_str()));
        history.check_own_order(if new.is_empty() { &[] } else { &labels });
        read_steps(Importer::new(history, repository, Purpose::Comparing), path, &present)?;
    } else if let Some(last) = present.last()
        && mark.is_none_or(|mark| mark.tip != last.0 || mark.paths != paths)
    {
        // Comparing one commit shows whether the previous import chose different paths.
        let importer = Importer::new(history, repository, Purpose::Comparing);
        read_steps(importer, path, std::slice::from_ref(last))?;
    }
    let purpose = if by_tags { Purpose::Tags } else { Purpose::Commits };
    read_steps(Importer::new(history, repository, purpose), path, &new)?;
    // Unless the tip is among the new commits, other settings may have chosen its paths.
    let has_new_tip = |mark: &ImportMark| new.last().is_some_and(|last| last.0 == mark.tip);
    if let Some(mark) = next_mark.filter(|mark| is_whole_line && has_new_tip(mark)) {
        history.batch.mark_import(mark);
    }
    Ok(())
}

/// A hash of the settings that choose the paths of a commit.
fn path_settings(history: &History<'_>) -> String {
    let settings = &history.batch.settings;
    let listed = serde_json::json!([settings.globs, settings.strip_components]);
    hex::encode(&Sha256::digest(listed.to_string())[..8])
}

fn read_steps(mut importer: Importer<'_, '_>, path: &Path, steps: &[Step]) -> Result<()> {
    if steps.is_empty() {
        return Ok(());
    }
    let batch = &mut importer.history.batch;
    if let Committer { coordinator: Some(coordinator), listener, .. } = &mut batch.sink {
        let windows = coordinator.scan_commits(&batch.settings, path, steps, listener)?;
        return windows.into_iter().try_for_each(|window| importer.take(window));
    }
    let (choice, batch) = (importer.choice.clone(), &importer.history.batch);
    let (memory, has_threads) = (batch.memory_limit(), batch.has_threads());
    let changes =
        || Ok(Changes::new(BoundedRepository::open(path, memory)?, steps, choice.clone(), memory));
    std::thread::scope(|scope| {
        let (sender, windows) = sync_channel(0);
        let read = move || {
            let send = |window: Result<Window>| {
                // After an oversized window, send an empty one. That blocks until the importer has
                // dropped the large one, so two are never in memory together.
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

/// Warns if a shallow clone or a rewritten history makes the collection differ from git's.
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
        warnings::shallow_clone(&mut history.batch);
    } else if let Some(latest) = history.latest.clone().filter(|_| !by_tags)
        && let Some(label) = latest.label.filter(|label| is_commit_id(label))
        && all.iter().all(|step| step.0 != label)
    {
        warnings::rewritten_history(&mut history.batch, latest.number);
    }
    Ok(())
}

fn tags_in_order(history: &mut History<'_>, repository: &Repository) -> Result<Vec<Step>> {
    let (mut tags, others) = steps::tags(repository, |name| history.wants(name))?;
    others.iter().for_each(|name| history.batch.skip(name, "a tag that is not of a commit"));
    history.sort_by_name(&mut tags, |Tag { step, .. }| &step.0);
    if history.settings.order != Some(Order::Version) {
        tags.sort_by_key(|tag| tag.time);
    }
    Ok(tags.into_iter().map(|tag| tag.step).collect())
}
