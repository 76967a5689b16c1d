//! Decides whether one state of a collection may replace another in a copy, publication or mirror.
//!
//! It may if it descends from the other, which its [lineage](crate::store::layout::lineage) mostly
//! shows at once. Otherwise the versions are compared, and it may if that finds nothing undone.

use std::fmt;
use std::sync::Arc;

use super::comparison::{Loss, compare};
use crate::store::Snapshot;
use crate::store::layout::layer::Layer;
use crate::store::layout::manifest::{LayerRef, Manifest};
use crate::store::layout::place::Place;
use crate::{Error, Result};

/// A state whose indexes are opened only if they are needed, since they may be remote or damaged.
pub(in crate::store) struct Side<'a> {
    pub place: &'a Arc<Place>,
    pub manifest: &'a Manifest,
    pub open: &'a dyn Fn(&LayerRef) -> Result<Arc<Layer>>,
}

impl Side<'_> {
    fn snapshot(&self) -> Result<Snapshot> {
        let layers = self.manifest.layers.iter().map(self.open).collect::<Result<_>>()?;
        Ok(Snapshot::new(Arc::clone(self.place), self.manifest.clone(), layers))
    }

    fn descends_from(&self, target: &Manifest) -> Result<bool> {
        let (own, state) = (self.manifest.lineage(), target.lineage().state);
        // A removal replaces every index, so two that share one agree on all up to it.
        let is_shared = |last: &LayerRef| {
            let mut layers = self.manifest.layers.iter();
            layers.any(|own| self.manifest.shares_file(&own.index, target, &last.index))
        };
        if own.state == state
            || own.earlier.contains(&state)
            || target.layers.last().is_some_and(is_shared)
        {
            return Ok(true);
        }
        // Start with the newest index, which a copy has to fetch and send anyway.
        for layer in self.manifest.layers.iter().rev() {
            if (self.open)(layer)?.query(|index| index.is_retired(state))? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Why a target must not be replaced.
pub(in crate::store) enum Objection {
    Loss(Loss),
    /// Its versions, which go up to this number, cannot be read.
    Unreadable(u64, Error),
}

impl fmt::Display for Objection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Loss(loss) => loss.fmt(f),
            Self::Unreadable(last, cause) => {
                write!(
                    f,
                    "versions up to {last} may be lost, and cannot be compared, since {cause}"
                )
            }
        }
    }
}

/// Whether `target` looks like a state of `source` from before its states had names. Only the
/// identity and the generations can tell that, and a restored file system fools those.
pub(in crate::store) fn seems_an_unnamed_ancestor(source: &Manifest, target: &Manifest) -> bool {
    let (identity, generation) = target.origin();
    // If the source's commit tokens reach back to the target, they can disprove ancestry.
    let is_disproved = source.copy_of.is_none()
        && source.generation < generation + source.commits.len() as u64
        && match target.copy_of {
            None => !source.descends_from(target),
            Some(_) => target.has_state_of_its_original(),
        };
    !is_disproved
        && source
            .lineage()
            .unnamed_until
            .is_some_and(|last| last.0 == identity && generation <= last.1)
}

/// None if `source` may replace `target`. With `trusts_removals`, what only the target has may
/// be something that the source removed.
pub(in crate::store) fn objection(
    source: &Side<'_>,
    target: &Side<'_>,
    trusts_removals: bool,
) -> Result<Option<Objection>> {
    if source.descends_from(target.manifest)? {
        return Ok(None);
    }
    let own = source.snapshot()?;
    own.check_indexes()?;
    match target.snapshot().and_then(|theirs| compare(&own, &theirs, trusts_removals)) {
        Ok(loss) => Ok((!loss.is_empty()).then_some(Objection::Loss(loss))),
        // The target is damaged anyway, and nothing shows that it is not an ancestor.
        Err(cause) if cause.is_lost_data() && trusts_removals => Ok(None),
        Err(cause) if cause.is_lost_data() => {
            Ok(Some(Objection::Unreadable(target.manifest.last_version, cause)))
        }
        Err(error) => Err(error),
    }
}
