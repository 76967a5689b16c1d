//! A patchwork's new text: zstd frames of 32 KiB that share a dictionary.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

use zstd::bulk::Compressor;
use zstd::zstd_safe::{DCtx, DDict};

use super::Patchwork;
use crate::cache::{Budget, PASSING, Shelf};
use crate::succinct::{Fault, ensure};

/// The new text in each frame but the last. A read decompresses whole frames, so this sets its cost.
pub(crate) const FRAME_SIZE: usize = 32 << 10;

pub(super) const MAX_DICTIONARY: u64 = 1 << 20;

/// Dictionaries have a budget of their own, since no frame can be read without one.
static DICTIONARIES: LazyLock<Arc<Budget>> = LazyLock::new(|| Budget::new(64 << 20));

thread_local! {
    static DECODER: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

/// The new text of one segment, compressed.
#[derive(Default)]
pub(crate) struct PackedFrames {
    pub dictionary_length: u64,
    pub dictionary: Vec<u8>,
    pub frames: Vec<Vec<u8>>,
}

/// A frame of `text`; or, if that would be no shorter, the text itself.
pub(crate) fn pack(compressor: &mut Compressor<'_>, text: &[u8]) -> Vec<u8> {
    let mut frame = compressor.compress(text).ok().filter(|frame| frame.len() < text.len());
    frame.iter_mut().for_each(Vec::shrink_to_fit);
    frame.unwrap_or_else(|| text.to_vec())
}

/// The `length` bytes that [`pack`] was given.
pub(crate) fn unpack(
    stored: &[u8],
    length: usize,
    dictionary: Option<&DDict<'_>>,
) -> Result<Vec<u8>, Fault> {
    if stored.len() == length {
        return Ok(stored.to_vec());
    }
    // zstd writes no further than this capacity, whatever the frame claims.
    let mut text = Vec::with_capacity(length);
    let written = DECODER.with_borrow_mut(|decoder| match dictionary {
        Some(dictionary) => decoder.decompress_using_ddict(&mut text, stored, dictionary),
        None => decoder.decompress(&mut text, stored),
    });
    ensure(written == Ok(length), "a frame does not decompress to its length")?;
    Ok(text)
}

/// How long a frame is likely to be wanted.
#[derive(Clone, Copy)]
pub(crate) enum Stay {
    /// A stream is passing through it.
    Brief,
    Long,
}

/// What one patchwork keeps of the frames that it has decompressed.
pub(crate) struct FrameCache {
    frames: Arc<Shelf<Vec<u8>>>,
    dictionary: Arc<Shelf<DDict<'static>>>,
}

impl FrameCache {
    pub fn new(patchwork: &Patchwork<'_>) -> Self {
        Self {
            frames: Shelf::new(Budget::of_process(), patchwork.frame_count() as usize),
            dictionary: Shelf::new(Arc::clone(&DICTIONARIES), 1),
        }
    }

    /// `frame` must be below the patchwork's count.
    #[inline]
    pub fn get(&self, frame: u64) -> Option<Arc<Vec<u8>>> {
        self.frames.get(frame as usize)
    }

    pub fn keep(&self, frame: u64, text: Vec<u8>, stay: Stay) -> Arc<Vec<u8>> {
        let text = Arc::new(text);
        match stay {
            Stay::Long => self.frames.offer(frame as usize, &text, text.len() as u64),
            Stay::Brief => {
                self.frames.put_under(&PASSING, frame as usize, &text, text.len() as u64)
            }
        }
        text
    }

    /// The text of a frame, which is not kept.
    pub fn decompress(&self, patchwork: &Patchwork<'_>, frame: u64) -> Result<Vec<u8>, Fault> {
        let (stored, length) = patchwork.stored_frame(frame)?;
        let dictionary = match stored.len() == length || patchwork.layout.dictionary_length == 0 {
            true => None,
            false => Some(self.dictionary(patchwork)?),
        };
        unpack(stored, length, dictionary.as_deref())
    }

    fn dictionary(&self, patchwork: &Patchwork<'_>) -> Result<Arc<DDict<'static>>, Fault> {
        if let Some(dictionary) = self.dictionary.get(0) {
            return Ok(dictionary);
        }
        let layout = patchwork.layout;
        let stored = patchwork.bytes.slice(layout.dictionary, layout.stored_dictionary_length)?;
        let text = unpack(stored, layout.dictionary_length as usize, None)?;
        let dictionary = DDict::try_create(&text).map(Arc::new);
        let dictionary = dictionary.ok_or_else(|| Fault::new("a dictionary is malformed"))?;
        self.dictionary.put(0, &dictionary, dictionary.sizeof() as u64);
        Ok(dictionary)
    }
}

impl<'a> Patchwork<'a> {
    pub fn frame_count(&self) -> u64 {
        self.layout.frame_ends.len()
    }

    /// A frame as it is stored, and the length of its text.
    fn stored_frame(&self, frame: u64) -> Result<(&'a [u8], usize), Fault> {
        let (layout, Range { start, end }) =
            (self.layout, self.layout.frame_ends.span(&self.bytes, frame)?);
        let length = (layout.new_text_length - frame * FRAME_SIZE as u64).min(FRAME_SIZE as u64);
        ensure(
            (1..=length).contains(&(end - start)) && end <= layout.sizes.frames,
            "a frame lies outside its segment",
        )?;
        Ok((self.bytes.slice(layout.frames + start, end - start)?, length as usize))
    }
}
