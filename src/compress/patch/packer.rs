//! Compresses the new text of patchworks into frames, on as many threads as allowed.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use zstd::bulk::Compressor;
use zstd::zstd_safe::CParameter;

use crate::Error;
use crate::compress::output::Sink;
use crate::compress::{Compressed, Kind};
use crate::extent::Extent;
use crate::patchwork::{FRAME_SIZE, MAX_DICTIONARY, PackedFrames, Tables, pack};

/// The dictionary is evenly spaced samples of 256 bytes, 1/64 of the text in all. That compresses
/// as well as a trained one, at once. A larger one helps the frames, but must be stored too.
const SAMPLE_BYTES: usize = 256;
const DICTIONARY_SHARE: usize = 64;

/// A text of fewer frames gains nothing from a dictionary.
const FEWEST_FRAMES: usize = 16;

/// One frame in this many is tried with every method. Trying more chooses better, but is slower.
const TRIAL_INTERVAL: usize = 48;

/// Frames in one thread's task. More loads the dictionary less often, but shares work less evenly.
const FRAMES_PER_TASK: usize = 64;

/// The fastest come first.
const METHODS: [Method; 4] = [
    Method { zstd_level: 1, seeks_matches: false, has_dictionary: false },
    Method { zstd_level: 1, seeks_matches: true, has_dictionary: false },
    Method { zstd_level: 3, seeks_matches: true, has_dictionary: false },
    Method { zstd_level: 7, seeks_matches: true, has_dictionary: true },
];

/// Tried as well when asked for the best, with a dictionary that is trained and twice as large.
const BEST: Method = Method { zstd_level: 19, seeks_matches: true, has_dictionary: true };
const TRAINED_SHARE: usize = 32;

#[derive(Clone, Copy)]
struct Method {
    zstd_level: i32,
    /// If false, zstd does little more than Huffman coding, which is best for DNA.
    seeks_matches: bool,
    has_dictionary: bool,
}

impl Method {
    fn pack_all<'a>(
        self,
        dictionary: &[u8],
        texts: impl Iterator<Item = &'a [u8]>,
    ) -> std::io::Result<Vec<Vec<u8>>> {
        let dictionary = if self.has_dictionary { dictionary } else { &[] };
        let mut compressor = Compressor::with_dictionary(self.zstd_level, dictionary)?;
        compressor.set_parameter(CParameter::ContentSizeFlag(false))?;
        compressor.set_parameter(CParameter::DictIdFlag(false))?;
        if !self.seeks_matches {
            compressor.set_parameter(CParameter::HashLog(6))?;
            compressor.set_parameter(CParameter::MinMatch(7))?;
        }
        Ok(texts.map(|text| pack(&mut compressor, text)).collect())
    }
}

fn sample(text: &[u8]) -> Vec<u8> {
    if text.len() < FEWEST_FRAMES * FRAME_SIZE {
        return Vec::new();
    }
    // The zero keeps zstd from taking the first sample for the header of a trained dictionary.
    let mut dictionary = vec![0];
    for stretch in text.chunks_exact(SAMPLE_BYTES * DICTIONARY_SHARE) {
        // Samples at multiples of the frame size would all be the starts of frames.
        dictionary.extend_from_slice(&stretch[stretch.len() / 2..][..SAMPLE_BYTES]);
    }
    dictionary
}

/// None if the text is too short or too plain to train on.
fn train(text: &[u8]) -> Option<Vec<u8>> {
    let lengths = Vec::from_iter(text.chunks(FRAME_SIZE).map(<[u8]>::len));
    let size = (text.len() / TRAINED_SHARE).min(MAX_DICTIONARY as usize);
    (lengths.len() >= FEWEST_FRAMES)
        .then(|| zstd::dict::from_continuous(text, &lengths, size).ok())?
}

/// The fastest method, unless a slower one saves a fiftieth. On digits, DNA and base64, searching
/// harder only finds matches that cost more than they save.
fn choose(text: &[u8], dictionary: &[u8], is_best: bool) -> std::io::Result<Method> {
    let interval = TRIAL_INTERVAL.min(text.len().div_ceil(4 * FRAME_SIZE)).max(1);
    let trials = || text.chunks(FRAME_SIZE).skip(interval / 2).step_by(interval);
    let mut best = (METHODS[0], usize::MAX);

    for method in METHODS.into_iter().chain(is_best.then_some(BEST)) {
        let mut size: usize = method.pack_all(dictionary, trials())?.iter().map(Vec::len).sum();
        if method.has_dictionary && !dictionary.is_empty() {
            // The dictionary must be stored too, and samples compress worse than frames do.
            size += 2 * size / if is_best { TRAINED_SHARE } else { DICTIONARY_SHARE };
        }
        if size + size / 50 < best.1 {
            best = (method, size);
        }
    }
    Ok(best.0)
}

fn pack_text(text: &[u8], is_best: bool, in_parallel: bool) -> std::io::Result<PackedFrames> {
    let mut dictionary = is_best.then(|| train(text)).flatten().unwrap_or_else(|| sample(text));
    let method = choose(text, &dictionary, is_best)?;
    dictionary.truncate(if method.has_dictionary { usize::MAX } else { 0 });
    let task = |text: &[u8]| method.pack_all(&dictionary, text.chunks(FRAME_SIZE));
    let frames: Vec<_> = match in_parallel {
        true => {
            text.par_chunks(FRAMES_PER_TASK * FRAME_SIZE).map(task).collect::<Result<_, _>>()?
        }
        false => text.chunks(FRAMES_PER_TASK * FRAME_SIZE).map(task).collect::<Result<_, _>>()?,
    };
    Ok(PackedFrames {
        dictionary_length: dictionary.len() as u64,
        dictionary: pack(&mut Compressor::new(method.zstd_level)?, &dictionary),
        frames: frames.into_iter().flatten().collect(),
    })
}

/// Patchworks that may wait to be compressed. New text comes in bursts, so a longer queue keeps the
/// other threads busy while repeats are matched, but it holds more text in memory.
const IN_FLIGHT: usize = 10;

pub(super) struct Packer {
    threads: usize,
    is_best: bool,
    /// Started on demand, so a small input uses no threads.
    pool: Option<ThreadPool>,
    /// Oldest first.
    pending: VecDeque<Receiver<std::io::Result<Compressed>>>,
}

impl Packer {
    pub fn new(threads: usize, is_best: bool) -> Self {
        Self { threads, is_best, pool: None, pending: VecDeque::new() }
    }

    pub fn submit(
        &mut self,
        (tables, extent): (Tables, Extent),
        new_text: Arc<Vec<u8>>,
        sink: &mut Sink<'_>,
    ) -> Result<(), Error> {
        if self.pool.is_none() && self.threads > 1 && new_text.len() > FEWEST_FRAMES * FRAME_SIZE {
            // If the system refuses threads, this one does all the work.
            self.pool = ThreadPoolBuilder::new().num_threads(self.threads).build().ok();
        }
        let ((done, outcome), in_parallel) = (sync_channel(1), self.pool.is_some());
        let is_best = self.is_best;
        let job = move || {
            let compressed = pack_text(&new_text, is_best, in_parallel).map(|frames| Compressed {
                kind: Kind::Patchwork,
                pieces: tables.with_frames(frames),
                extent,
                stages: Vec::new(),
            });
            done.send(compressed).ok();
        };
        match &self.pool {
            Some(pool) => pool.spawn_fifo(job),
            None => job(),
        }
        self.pending.push_back(outcome);
        self.flush(if in_parallel { IN_FLIGHT } else { 0 }, sink)
    }

    /// Waits for the oldest patchworks and gives them to `sink`, until at most `left` are pending.
    pub fn flush(&mut self, left: usize, sink: &mut Sink<'_>) -> Result<(), Error> {
        for outcome in self.pending.drain(..self.pending.len().saturating_sub(left)) {
            sink(outcome.recv().map_err(|_| Error::Abandoned)?.map_err(Error::Output)?)?;
        }
        Ok(())
    }
}
