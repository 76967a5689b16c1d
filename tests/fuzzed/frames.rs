//! Frames and dictionaries are read exactly when zstd alone reads them to the claimed length.
//!
//! An input is the lengths of the text and of the dictionary, the stored dictionary, and the frames,
//! as [`chunks`] parts them.

use gcis::Archive;
use zstd::bulk::Decompressor;

use crate::answers::chunks;
use crate::forge::{self, Frames, Step, take_numbers};

const FRAME_SIZE: u64 = 32 << 10;

fn unpack(stored: &[u8], length: u64, dictionary: Option<&[u8]>) -> Option<Vec<u8>> {
    if stored.len() as u64 >= length {
        return (stored.len() as u64 == length).then(|| stored.to_vec());
    }
    let mut decoder = Decompressor::with_dictionary(dictionary?).ok()?;
    decoder.decompress(stored, length as usize).ok().filter(|text| text.len() as u64 == length)
}

fn expected(length: u64, frames: &Frames<'_>) -> Option<Vec<u8>> {
    let fits = (frames.dictionary.len() as u64..=1 << 20).contains(&frames.dictionary_length)
        && frames.frames.len() as u64 == length.div_ceil(FRAME_SIZE);
    let dictionary =
        fits.then(|| unpack(frames.dictionary, frames.dictionary_length, Some(&[])))?;
    let starts = (0..length).step_by(FRAME_SIZE as usize);
    let texts = starts.zip(&frames.frames).map(|(start, frame)| {
        unpack(frame, (length - start).min(FRAME_SIZE), dictionary.as_deref())
    });
    Some(texts.collect::<Option<Vec<_>>>()?.concat())
}

pub fn frames(input: &[u8]) {
    let [mut lengths, dictionary, ref frames @ ..] = chunks(input)[..] else { return };
    let [length @ 1..=0x10_0000, dictionary_length] = take_numbers(&mut lengths, 2)[..] else {
        return;
    };
    let frames = Frames { dictionary_length, dictionary, frames: frames.to_vec() };
    let expected = expected(length, &frames);
    let text = expected.as_deref().unwrap_or_default();
    let marks = [(0, 0), (length, forge::newlines_in(text))];
    let segment = forge::patchwork_with_marks(&marks, &[Step(length, None)], &frames);
    let bytes = forge::archive_of_patchworks(&[segment], crc32fast::hash(text), &[]);
    let archive = Archive::from_bytes(bytes).unwrap();
    assert_eq!(archive.verify().is_ok(), expected.is_some());
    assert!(archive.text().extract(0, length - 1).ok() == expected);
}
