//! What reads by character keep in the read cache, for one archive.

use std::ops::Range;
use std::sync::Arc;

use crate::cache::{Budget, Keyed, Unit};
use crate::characters::{Counts, Steps};

/// The numbers of the documents that a text is made of, and a place in that text.
type Key = (Range<u64>, u64);

pub(in crate::archive) struct CharacterCaches {
    /// By the number of the interval.
    pub steps: Arc<Keyed<Key, Steps>>,
    /// By where the count ended.
    pub counted_marks: Arc<Keyed<Key, Vec<Counts>>>,
}

impl Default for CharacterCaches {
    fn default() -> Self {
        Self {
            steps: Keyed::counted_as(Unit::Table, Budget::of_process()),
            counted_marks: Keyed::counted_as(Unit::Table, Budget::of_process()),
        }
    }
}
