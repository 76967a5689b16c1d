//! Random numbers for names, and for pauses.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

pub(in crate::store) fn random() -> u64 {
    RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()))
}

/// A random pause below `longest`, so that writers who collided do not collide again.
pub(in crate::store) fn jittered(longest: Duration) -> Duration {
    Duration::from_micros(random() % (longest.as_micros() as u64).max(1))
}
