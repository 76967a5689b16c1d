//! Fills the windows of one grammar while another thread compresses the batch before.

use std::sync::mpsc::{Receiver, sync_channel};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::engine::{Engine, Finished};
use crate::Error;
use crate::compress::cut::first_level::Kernel;
use crate::compress::cut::window::Window;
use crate::compress::options::Limits;

pub(in crate::compress) struct Pipeline {
    limits: Limits,
    kernel: Kernel,
    window: Window,
    full: Vec<Window>,
    spare: Vec<Window>,
    settled: u64,
    /// Gives the engine back when it is idle.
    idle: Receiver<Box<Engine>>,
    /// The engine's one thread, which a small input does not start. Were the engine to move
    /// between threads, each thread's heap would keep its own copy of freed tables.
    pool: Option<ThreadPool>,
}

impl Pipeline {
    pub fn new(limits: Limits, kernel: Kernel) -> Self {
        let (done, idle) = sync_channel(1);
        done.send(Box::new(Engine::new(limits, kernel))).ok();
        let (window, full, spare) = Default::default();
        Self { limits, kernel, window, full, spare, settled: 0, idle, pool: None }
    }

    /// How much of the text is sure to be in the grammar.
    pub fn settled(&self) -> u64 {
        self.settled
    }

    /// Adds to the open document. Returns the grammar once that has ended, which it may have done
    /// some windows ago: the text after its extent must go elsewhere.
    pub fn add(&mut self, mut text: &[u8]) -> Result<Option<Finished>, Error> {
        loop {
            let bytes = &mut self.window.bytes;
            let room = self.limits.window - bytes.len();
            let (part, rest) = text.split_at(room.min(text.len()));
            bytes.reserve_exact(room);
            bytes.extend_from_slice(part);
            if part.len() < room {
                return Ok(None);
            }
            let mut next = self.spare.pop().unwrap_or_default();
            self.window.spill_into(&mut next, self.kernel);
            self.full.push(std::mem::replace(&mut self.window, next));
            if self.full.len() == self.limits.threads
                && let Some(finished) = self.dispatch(false)?
            {
                return Ok(Some(finished));
            }
            text = rest;
        }
    }

    /// The open document must have bytes.
    pub fn end_document(&mut self) {
        self.window.end_document();
    }

    /// Finishes the grammar. As with `add`, it may cover only a prefix of the text.
    pub fn finish(mut self) -> Result<Finished, Error> {
        self.end_document();
        self.full.push(std::mem::take(&mut self.window));
        match self.dispatch(true)? {
            Some(finished) => Ok(finished),
            None => self.reclaim()?.finished.ok_or(Error::Abandoned),
        }
    }

    /// Waits for the batch in progress.
    fn reclaim(&mut self) -> Result<Box<Engine>, Error> {
        let mut engine = self.idle.recv().map_err(|_| Error::Abandoned)?;
        self.spare.append(&mut engine.spare_windows);
        self.settled = engine.text_length;
        Ok(engine)
    }

    fn dispatch(&mut self, is_last: bool) -> Result<Option<Finished>, Error> {
        let mut engine = self.reclaim()?;
        if engine.finished.is_some() {
            return Ok(engine.finished);
        }
        let windows = std::mem::take(&mut self.full);
        if is_last {
            self.spare.clear();
        } else if self.limits.threads > 1 && self.pool.is_none() {
            // If the system refuses a thread, this one does all the work.
            self.pool = ThreadPoolBuilder::new().num_threads(1).build().ok();
        }
        let (done, idle) = sync_channel(1);
        self.idle = idle;
        let job = move || {
            engine.add(windows, is_last);
            done.send(engine).ok();
        };
        match &self.pool {
            Some(pool) => pool.spawn(job),
            None => job(),
        }
        Ok(None)
    }
}
