//! Lets a document outlive its file. A compaction may delete a remote file that is only partly
//! downloaded. The read then looks the content up again, and continues in the new file.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Mutex, PoisonError};

use crate::{Error, Result};

/// Attempts at one read. More survives more compactions in a row, but reports failure later.
const MAX_ATTEMPTS: usize = 8;

pub(crate) struct Relocator<D> {
    find: Box<dyn Fn() -> Result<D> + Send + Sync>,
    found: Mutex<Option<D>>,
}

// A panic leaves nothing half changed here.
impl<D> UnwindSafe for Relocator<D> {}
impl<D> RefUnwindSafe for Relocator<D> {}

impl<D: Clone> Relocator<D> {
    /// `find` gives the same content in the collection's present state.
    pub fn new(find: impl Fn() -> Result<D> + Send + Sync + 'static) -> Self {
        Self { find: Box::new(find), found: Mutex::default() }
    }

    /// Runs `read` on `original`, or on its replacement once the original's file is gone.
    pub(in crate::archive) fn read<T>(
        &self,
        original: &D,
        mut read: impl FnMut(&D) -> Result<T>,
    ) -> Result<T> {
        let found = || self.found.lock().unwrap_or_else(PoisonError::into_inner);
        for _ in 0..MAX_ATTEMPTS {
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

impl<D> std::fmt::Debug for Relocator<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Relocator").finish_non_exhaustive()
    }
}
