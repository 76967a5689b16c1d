//! What one archive borrows from others, each found when it is first needed and then kept open.

use std::any::Any;
use std::cell::RefCell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::OnceLock;

use crate::{Error, Result};

type Find<T> = Box<dyn Fn(u64) -> Result<T> + Send + Sync + UnwindSafe + RefUnwindSafe>;

struct Slots<T> {
    find: Find<T>,
    found: Box<[OnceLock<Box<T>>]>,
}

/// The option is `None` only during `drop`.
pub(super) struct Borrowed<T: 'static>(Option<Slots<T>>);

impl<T> Borrowed<T> {
    pub fn new(
        count: u64,
        find: impl Fn(u64) -> Result<T> + Send + Sync + UnwindSafe + RefUnwindSafe + 'static,
    ) -> Self {
        let found = (0..count).map(|_| OnceLock::new()).collect();
        Self(Some(Slots { find: Box::new(find), found }))
    }

    /// `number` must be below the count.
    #[inline]
    pub fn get(&self, number: u64) -> Result<&T> {
        let Some(Slots { find, found }) = &self.0 else { return Err(Error::Abandoned) };
        let slot = &found[number as usize];
        match slot.get() {
            Some(known) => Ok(known),
            None => find(number).map(|new| &**slot.get_or_init(|| Box::new(new))),
        }
    }
}

impl<T> Drop for Borrowed<T> {
    /// Archives own their lenders. Queuing nested drops keeps a long chain from recursing.
    fn drop(&mut self) {
        type Waiting = RefCell<Option<Vec<Box<dyn Any>>>>;
        thread_local! {
            static WAITING: Waiting = const { RefCell::new(None) };
        }
        let slots = Box::new(self.0.take());
        let drop_in_turn = |waiting: &Waiting| {
            let is_outermost = waiting.borrow().is_none();
            waiting.borrow_mut().get_or_insert_default().push(slots);
            if is_outermost {
                std::iter::from_fn(|| waiting.borrow_mut().as_mut()?.pop()).for_each(drop);
                waiting.take();
            }
        };
        WAITING.try_with(drop_in_turn).ok();
    }
}
