//! Lets a document outlive its file. One that is fetched as it is read may find that a compaction
//! has deleted the rest, and then goes on from wherever its content is now.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Mutex, PoisonError};

use crate::archive::Document;
use crate::{Error, Result};

/// How many compactions may overtake one read.
const MOVES: usize = 8;

pub(crate) struct Refuge {
    find: Box<dyn Fn() -> Result<Document> + Send + Sync>,
    found: Mutex<Option<Document>>,
}

// A panic leaves nothing half changed here.
impl UnwindSafe for Refuge {}
impl RefUnwindSafe for Refuge {}

impl Refuge {
    /// `find` gives the same content in the collection's present state.
    pub fn new(find: impl Fn() -> Result<Document> + Send + Sync + 'static) -> Self {
        Self { find: Box::new(find), found: Mutex::default() }
    }

    /// What `read` makes of `original`, or of the same content elsewhere.
    pub(in crate::archive) fn read<T>(
        &self,
        original: &Document,
        mut read: impl FnMut(&Document) -> Result<T>,
    ) -> Result<T> {
        let found = || self.found.lock().unwrap_or_else(PoisonError::into_inner);
        for _ in 0..MOVES {
            let moved = found().clone();
            match read(moved.as_ref().unwrap_or(original)) {
                Err(Error::ContentRemoved) => {
                    let document = (self.find)()?;
                    *found() = Some(document);
                }
                outcome => return outcome,
            }
        }
        Err(Error::ContentRemoved)
    }
}

impl std::fmt::Debug for Refuge {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Refuge").finish_non_exhaustive()
    }
}
