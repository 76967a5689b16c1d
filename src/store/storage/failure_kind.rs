//! Storage failures to log, even when they do not make any call fail.

use std::sync::OnceLock;

use crate::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FailureKind {
    /// It did not answer, or failed. That may pass by itself.
    Unavailable,
    /// It turned a request down: the keys, the bucket or the region must be put right.
    Refused,
    /// A commit took effect, but the files that it replaced are still there.
    CleanUp,
    /// A store that is read over HTTP has a new state of a collection, which cannot be shown.
    NotFollowed,
}

type Listener = Box<dyn Fn(FailureKind, &Error) + Send + Sync>;

/// One for the process, like the log that it writes to.
static LISTENER: OnceLock<Listener> = OnceLock::new();

impl FailureKind {
    /// Sets the process's listener. Later calls are ignored.
    pub fn listen(listener: impl Fn(Self, &Error) + Send + Sync + 'static) {
        LISTENER.set(Box::new(listener)).ok();
    }

    pub(in crate::store) fn report(self, error: &Error) {
        LISTENER.get().inspect(|listener| listener(self, error));
    }
}
