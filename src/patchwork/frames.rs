//! A patchwork's new text: zstd frames of 32 KiB that share a dictionary.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, Weak};

use zstd::bulk::Compressor;
use zstd::zstd_safe::{DCtx, DDict};

use super::layout::{FRAME_SIZE, Patchwork};
use crate::cache::{Admission, Budget, Slots, Unit};
use crate::succinct::{Fault, ensure};

type Dictionaries = Slots<DDict<'static>>;

thread_local! {
    static DECODER: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
    /// The last dictionary that this thread used, and whose it is. No frame can be read without
    /// one, so it is held even if the cache has no room.
    static DICTIONARY: RefCell<Option<(Weak<Dictionaries>, Arc<DDict<'static>>)>> = const { RefCell::new(None) };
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

/// What one patchwork keeps of the frames that it has decompressed.
pub(crate) struct FrameCache {
    frames: Arc<Slots<Vec<u8>>>,
    dictionary: Arc<Dictionaries>,
}

impl FrameCache {
    pub fn new(patchwork: &Patchwork<'_>) -> Self {
        Self {
            frames: Slots::new(Budget::of_process(), Unit::Frame, patchwork.frame_count() as usize),
            dictionary: Slots::new(Budget::of_process(), Unit::Table, 1),
        }
    }

    /// `frame` must be below the patchwork's count.
    #[inline]
    pub fn get(&self, frame: u64, admission: Admission) -> Option<Arc<Vec<u8>>> {
        match admission {
            Admission::Stream => self.frames.peek(frame as usize),
            _ => self.frames.get(frame as usize),
        }
    }

    pub fn keep(&self, frame: u64, text: Vec<u8>, admission: Admission) -> Arc<Vec<u8>> {
        let (bytes, text) = (text.len() as u64, Arc::new(text));
        if admission == Admission::Stream || self.frames.wants(frame as usize, bytes) {
            self.frames.put(frame as usize, &text, bytes, admission);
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
        let held = || {
            let is_ours = |(owner, _): &(Weak<Dictionaries>, _)| {
                owner.as_ptr() == Arc::as_ptr(&self.dictionary)
            };
            DICTIONARY
                .with_borrow(|last| last.clone().filter(is_ours))
                .map(|(_, dictionary)| dictionary)
        };
        if let Some(dictionary) = self.dictionary.get(0).or_else(held) {
            return Ok(dictionary);
        }
        let layout = patchwork.layout;
        let stored = patchwork.bytes.slice(layout.dictionary, layout.stored_dictionary_length)?;
        let text = unpack(stored, layout.dictionary_length as usize, None)?;
        let dictionary = DDict::try_create(&text).map(Arc::new);
        let dictionary = dictionary.ok_or_else(|| Fault::new("a dictionary is malformed"))?;
        self.dictionary.put(0, &dictionary, dictionary.sizeof() as u64, Admission::Miss);
        DICTIONARY.set(Some((Arc::downgrade(&self.dictionary), Arc::clone(&dictionary))));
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
