//! The rules shared by all imports: which entries become versions, and what to warn about.

use std::cmp::Ordering;

use crate::Result;
use crate::ingest::batch::Batch;
use crate::ingest::event::Imported;
use crate::ingest::name_times::{time_by_format, time_in};
use crate::ingest::names::{bad, is_system_file, utf8};
use crate::ingest::order::VersionOrder;
use crate::ingest::pending::{Pending, Shape, TreeEntry, has_documents};
use crate::ingest::settings::{ImportSettings, Order, TimeFrom};
use crate::ingest::warnings::{self, HistoryChecker};
use crate::store::globs::{Globs, label_globs};
use crate::store::names::check_label;
use crate::store::{NewVersion, Selector, Version, is_commit_id};

/// Whether the collection already has a label.
#[derive(PartialEq, Eq)]
pub(in crate::ingest) enum LabelStatus {
    New,
    Present,
    /// Removed from the collection, or not asked for.
    Unwanted,
}

pub(in crate::ingest) struct History<'a> {
    pub batch: Batch<'a>,
    pub settings: ImportSettings,
    labels: Option<Globs>,
    has_matched_label: bool,
    watcher: HistoryChecker,
    /// The order inferred by the last `sort_by_name`.
    order: VersionOrder,
    /// The latest version when the import began.
    pub latest: Option<Version>,
}

impl<'a> History<'a> {
    pub fn new(batch: Batch<'a>, settings: ImportSettings) -> Result<Self> {
        Ok(Self {
            labels: label_globs(&settings.labels)?,
            has_matched_label: false,
            order: VersionOrder::default(),
            watcher: HistoryChecker::new(batch.base(), settings.time_from)?,
            latest: batch.base().find_version(&Selector::Latest)?,
            batch,
            settings,
        })
    }

    /// Whether the entry of this name is asked for.
    pub fn wants(&mut self, name: &str) -> bool {
        let is_excluded =
            |globs: &Globs| is_system_file(name) && globs.verdict(&[name]) == Some(false);
        let is_wanted = self.labels.as_ref().is_none_or(|labels| labels.is_match(name));
        self.has_matched_label |= is_wanted;
        is_wanted && !self.batch.globs.as_ref().is_some_and(is_excluded)
    }

    pub fn stored(&self, label: &str) -> Result<Option<Version>> {
        self.batch.base().find_labelled(label)
    }

    /// Each call that finds the label present or removed adds 1 to `Imported::present`.
    pub fn label_status(&mut self, label: &str) -> Result<LabelStatus> {
        if !self.wants(label) {
            return Ok(LabelStatus::Unwanted);
        }
        let status = match self.stored(label)? {
            Some(_) => LabelStatus::Present,
            None if self.batch.base().is_retired(label)? => {
                self.batch.skip(label, "a version that was removed from the collection");
                LabelStatus::Unwanted
            }
            None => return Ok(LabelStatus::New),
        };
        self.batch.sink.imported.present += 1;
        Ok(status)
    }

    pub fn sort_by_name<T>(&mut self, items: &mut [T], name: impl Fn(&T) -> &str) {
        if let Some(format) = &self.settings.time_format {
            return items
                .sort_by_cached_key(|it| (time_by_format(name(it), format), name(it).to_owned()));
        }
        let order = VersionOrder::of(items.iter().map(&name));
        if order.is_guessed && self.settings.order != Some(Order::Time) {
            warnings::day_first(&mut self.batch);
        }
        order.sort(items, name);
        self.order = order;
    }

    /// Sets a version's time according to `--time-from` or `--time-format`.
    pub fn assign_time(&self, version: &mut Pending) -> Result<()> {
        let label = version.label();
        let lacking =
            |what: &str| bad(format!("{label:?} has no {what}; leave it out with --labels"));
        if let Some(format) = &self.settings.time_format {
            let lacking = || lacking(&format!("time like {format:?} in its name"));
            version.modified = Some(time_by_format(&label, format).ok_or_else(lacking)?);
            return Ok(());
        }
        version.modified = match self.settings.time_from {
            TimeFrom::File => Some(version.own_time.ok_or_else(|| lacking("time of its own"))?),
            TimeFrom::Name => Some(
                time_in(&label, &self.order)?.ok_or_else(|| lacking("date in its name"))?.seconds,
            ),
            TimeFrom::Newest => version.modified,
        };
        Ok(())
    }

    /// Warns if the source's own order is used, and does not end with the highest version.
    pub fn check_own_order(&mut self, labels: &[&str]) {
        if self.settings.order.is_none() && self.settings.time_format.is_none() {
            warnings::unless_highest_is_last(&mut self.batch, labels);
        }
    }

    /// Whether a new version belongs before `self.latest`, judging by these two alone.
    pub fn is_older(&self, label: &str, time: Option<u64>, order: Order) -> bool {
        let is_earlier = |latest: &Version| time.is_some_and(|time| time < latest.time);
        self.latest.as_ref().is_some_and(|latest| match (order, latest.label.as_deref()) {
            (Order::Time, _) => is_earlier(latest),
            _ if self.settings.time_format.is_some() => is_earlier(latest),
            // A commit id is no version number.
            (Order::Version, Some(other)) if is_commit_id(other) => is_earlier(latest),
            (Order::Version, Some(other)) => {
                VersionOrder::of([label, other]).compare(label, other) == Some(Ordering::Less)
            }
            (Order::Version, None) => false,
        })
    }

    /// Warns if the stored version with this label has different documents from `files`.
    pub fn compare<'f>(
        &mut self,
        label: &str,
        files: impl Iterator<Item = (&'f String, &'f TreeEntry)>,
    ) -> Result<()> {
        let remedy = match is_commit_id(label) || self.batch.globs.is_some() {
            true => {
                "other globs, or a purge, may be why, and what is stored does not change; for other globs, import into a new collection"
            }
            false => "unless a purge is why, add it under another",
        };
        if let Some(stored) = self.stored(label)?
            && !has_documents(self.batch.base(), &stored, files)?
        {
            self.batch.note(&format!(
                "{label:?} is passed over, but differs from version {}, which has that label; {remedy}",
                stored.number
            ));
        }
        Ok(())
    }

    /// Adds an entry as a version, or only compares it if it is a probe. `is_late` means that a
    /// later entry of the source is already imported.
    pub fn take(&mut self, version: Pending, is_late: bool) -> Result<()> {
        if version.is_probe {
            return self.compare(&version.label(), version.files.iter());
        }
        if version.files.is_empty() && version.has_excluded {
            return Ok(());
        }
        if version.files.is_empty() && version.shape == Shape::Package {
            self.batch.skip(&version.label(), "an empty tar or zip");
            return Ok(());
        }
        let label = utf8(&version.name)?;
        check_label(label)?;
        if is_late
            || self.is_older(label, version.modified, self.settings.order.unwrap_or(Order::Version))
        {
            warnings::late(&mut self.batch, label);
        }
        self.watcher.check(&mut self.batch, &version)?;
        // An imported version dates from its files, and not from the import.
        let start =
            version.modified.into_iter().fold(NewVersion::empty().label(label), NewVersion::time);
        self.batch.push(version.add_to(start), version.files.keys())
    }

    /// Ends an import whose reading has come to this `outcome`.
    pub fn finish(mut self, outcome: Result<()>) -> Result<Imported> {
        if let Err(error) = outcome {
            // The first error is the one to report.
            if self.batch.is_worth_keeping_after(&error)
                && self.batch.finish_import().is_ok()
                && self.batch.sink.imported.added > 0
            {
                let count = self.batch.sink.imported.added;
                self.batch.note(&format!("the {count} versions before the error are stored; run the import again to go on from there"));
            }
            return Err(error);
        }
        if self.labels.is_some() && !self.has_matched_label {
            return Err(bad("no entry, commit id or tag matches --labels"));
        }
        self.watcher.finish(&mut self.batch);
        self.batch.finish_import()?;
        Ok(self.batch.sink.imported)
    }
}
