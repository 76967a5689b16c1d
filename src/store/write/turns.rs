//! Lets a slow commit through a stream of quick ones, which would otherwise always be first.
//!
//! The slow writer makes a quick commit of its own, whose manifest only asks the others to wait for
//! the next. That is a courtesy, and no lock: nothing is lost if it is ignored, or if its writer
//! dies.

use std::time::{Duration, Instant};

use crate::Result;
use crate::store::Collection;
use crate::store::layout::manifest::Manifest;

/// The longest wait for a reservation. More lets slower commits in, but a dead writer blocks
/// longer.
const LONGEST_TURN: Duration = Duration::from_secs(60);

/// Added to twice the lost attempt's time. More absorbs more jitter, but a dead writer blocks
/// longer.
const TURN_MARGIN: Duration = Duration::from_secs(1);

/// How often a waiting writer checks for the commit. Shorter resumes sooner, with more requests.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Default)]
pub(super) struct Turns {
    losses: u32,
    /// The total time of the lost attempts.
    lost: Duration,
    /// The token of a reservation that is its own, or that it has waited out.
    settled: Option<String>,
    /// The token of its own last reservation.
    own: Option<String>,
}

impl Turns {
    /// Says whether it waited, in which case `newest` is out of date.
    pub fn wait_if_reserved(&mut self, collection: &Collection, newest: &Manifest) -> Result<bool> {
        let token = newest.commits.first();
        let Some(turn) = newest.reserved_ms.filter(|_| token != self.settled.as_ref()) else {
            return Ok(false);
        };
        let end = Instant::now() + Duration::from_millis(turn).min(LONGEST_TURN);
        while Instant::now() < end && collection.place.is_newest(newest)? {
            collection.check_uninterrupted()?;
            std::thread::sleep(POLL_INTERVAL);
        }
        self.settled = token.cloned();
        Ok(true)
    }

    /// Reserves a turn from the second loss on: the first may be chance, and includes the uploads.
    pub fn note_loss(&mut self, collection: &Collection, attempt: Duration) -> Result<()> {
        (self.losses, self.lost) = (self.losses + 1, self.lost + attempt);
        if self.losses < 2 || collection.reserves_turn_after.is_none_or(|after| self.lost < after) {
            return Ok(());
        }
        let reserved = without_turns(collection).commit_to_manifest(|_, next, _| {
            next.reserved_ms =
                Some((2 * attempt + TURN_MARGIN).min(LONGEST_TURN).as_millis() as u64);
            Ok(next.commits.first().cloned())
        });
        self.settled = match reserved {
            // Only the reservation is in doubt, and not the caller's commit.
            Err(crate::Error::Unconfirmed { .. }) => None,
            reserved => reserved?.map(|committed| committed.value),
        };
        self.own.clone_from(&self.settled);
        Ok(())
    }

    /// Ends its reservation after a commit that failed or did nothing, so others need not wait.
    pub fn give_back(&self, collection: &Collection) {
        let Some(own) = &self.own else { return };
        let ending = without_turns(collection).commit_in_turn(
            Self { settled: self.own.clone(), ..Self::default() },
            |base: &Manifest, _, _| Ok((base.commits.first() == Some(own)).then_some(())),
        );
        ending.ok();
    }
}

fn without_turns(collection: &Collection) -> Collection {
    let mut quick = collection.clone();
    quick.reserves_turn_after = None;
    quick
}
