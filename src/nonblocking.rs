//! Lets a thread that must not stall, such as one that serves connections, try a read.
//!
//! During an [`attempt`], whatever might wait for a disk or a network fails instead, and so does
//! work past a small allowance. The caller then repeats the read on a thread that may wait. The
//! state is the thread's own, so the code in between needs no second path.

use std::cell::Cell;
use std::io;

use crate::Error;

/// The estimated work that an attempt may do. More saves hand-overs, but stalls other connections.
const ALLOWANCE_NANOS: u64 = 2_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Free,
    /// Holds the nanoseconds of allowance that are left.
    Attempting(u64),
    Refused,
}

thread_local! {
    static STATE: Cell<State> = const { Cell::new(State::Free) };
    static IS_RETRY: Cell<bool> = const { Cell::new(false) };
}

/// Restores the thread's state, after a panic too.
struct OnDrop<F: Fn()>(F);

impl<F: Fn()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// Runs `read` without blocking. Returns None if any part of it was refused.
pub(crate) fn attempt<T>(read: impl FnOnce() -> T) -> Option<T> {
    let previous = STATE.replace(State::Attempting(ALLOWANCE_NANOS));
    let _restore = OnDrop(|| STATE.set(previous));
    Some(read()).filter(|_| !is_refused())
}

/// Runs a read whose attempt was refused.
pub(crate) fn retry<T>(read: impl FnOnce() -> T) -> T {
    let _end = OnDrop(|| IS_RETRY.set(false));
    IS_RETRY.set(true);
    read()
}

/// Whether this read was attempted before, and so may have been counted already.
pub(crate) fn is_retry() -> bool {
    IS_RETRY.get()
}

/// Fails the attempt. The error is an outage, so the file is not marked as damaged or stale.
#[cold]
fn refuse() -> Error {
    STATE.set(State::Refused);
    Error::Unavailable { path: Default::default(), source: io::ErrorKind::WouldBlock.into() }
}

/// Whether the present attempt has failed already.
pub(crate) fn is_refused() -> bool {
    STATE.get() == State::Refused
}

/// Call this before anything that may wait.
pub(crate) fn may_block() -> Result<(), Error> {
    if STATE.get() == State::Free { Ok(()) } else { Err(refuse()) }
}

/// Call this before work that takes about `nanoseconds`. Fails if an attempt cannot afford it.
#[inline]
pub(crate) fn spend(nanoseconds: u64) -> Result<(), Error> {
    match STATE.get() {
        State::Free => Ok(()),
        State::Attempting(left) if nanoseconds <= left => {
            STATE.set(State::Attempting(left - nanoseconds));
            Ok(())
        }
        _ => Err(refuse()),
    }
}

#[cfg(all(test, feature = "cli"))]
#[test]
fn an_attempt_fails_even_if_its_refusal_is_swallowed() {
    assert_eq!(attempt(|| spend(ALLOWANCE_NANOS).is_ok()), Some(true));
    assert_eq!(attempt(|| spend(ALLOWANCE_NANOS).and(spend(1)).is_ok()), None);
    assert_eq!(attempt(|| may_block().is_ok()), None);
    assert!(may_block().and(spend(u64::MAX)).is_ok());
}
