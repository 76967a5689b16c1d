//! Reads input into windows while another thread compresses the batch before.

use std::io::Read;
use std::sync::mpsc::{Receiver, sync_channel};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::compressor::{Digest, Sink};
use super::engine::Engine;
use super::first_level::Kernel;
use super::options::Limits;
use super::window::Window;
use crate::Error;

pub(crate) struct Pipeline {
    limits: Limits,
    kernel: Kernel,
    window: Window,
    full: Vec<Window>,
    spare: Vec<Window>,
    /// Gives the engine back when it is idle.
    idle: Receiver<Box<Engine>>,
    /// The engine's one thread, which a small input does not start. Were the engine to move
    /// between threads, each thread's heap would keep its own copy of freed tables.
    pool: Option<ThreadPool>,
}

impl Pipeline {
    pub(super) fn new(limits: Limits, kernel: Kernel) -> Self {
        let (done, idle) = sync_channel(1);
        done.send(Box::new(Engine::new(limits, kernel))).ok();
        let (window, full, spare, pool) = Default::default();
        Self { limits, kernel, window, full, spare, idle, pool }
    }

    pub fn add_document(
        &mut self,
        input: &mut dyn Read,
        sink: &mut Sink<'_>,
    ) -> Result<Digest, Error> {
        let (mut length, mut checksum) = (0, crc32fast::Hasher::new());
        loop {
            let bytes = &mut self.window.bytes;
            let (start, room) = (bytes.len(), self.limits.window - bytes.len());
            bytes.reserve_exact(room);
            let count = input.take(room as u64).read_to_end(bytes).map_err(Error::Input)?;
            checksum.update(&bytes[start..]);
            length += count as u64;
            if count < room {
                if length > 0 {
                    self.window.end_document();
                }
                return Ok(Digest { length, checksum: checksum.finalize() });
            }
            let mut next = self.spare.pop().unwrap_or_default();
            self.window.spill_into(&mut next, self.kernel);
            self.full.push(std::mem::replace(&mut self.window, next));
            if self.full.len() == self.limits.threads {
                self.dispatch(sink, false)?;
            }
        }
    }

    pub fn finish(mut self, sink: &mut Sink<'_>) -> Result<(), Error> {
        self.full.push(std::mem::take(&mut self.window));
        self.dispatch(sink, true)?;
        self.reclaim(sink).map(drop)
    }

    /// Waits for the batch in progress, and passes on what it finished.
    fn reclaim(&mut self, sink: &mut Sink<'_>) -> Result<Box<Engine>, Error> {
        let mut engine = self.idle.recv().map_err(|_| Error::Abandoned)?;
        self.spare.append(&mut engine.spare_windows);
        engine.finished.drain(..).try_for_each(sink)?;
        Ok(engine)
    }

    fn dispatch(&mut self, sink: &mut Sink<'_>, is_last: bool) -> Result<(), Error> {
        let mut engine = self.reclaim(sink)?;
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
            engine.add(windows);
            if is_last {
                engine.finish();
            }
            done.send(engine).ok();
        };
        match &self.pool {
            Some(pool) => pool.spawn(job),
            None => job(),
        }
        Ok(())
    }
}
