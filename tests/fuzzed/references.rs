//! Patchworks: their steps, references and marks.
//!
//! An input that starts with 0xFE lists steps, four bytes each, and a plain model says whether they
//! are sound and what text they make. Any other is the bodies of patchworks, as [`chunks`] parts them.

use gcis::Archive;

use crate::answers::{self, chunks, short_text};
use crate::forge::{self, Reference, Segment, Step, take_numbers};

const LONGEST_TEXT: usize = 2000;
const MAX_DEPTH: u8 = 31;

pub fn references(input: &[u8]) {
    match input {
        [0xFE, picks @ ..] => check_steps(picks),
        _ => check_bodies(input),
    }
}

/// The directory is made to agree with what the body claims.
pub fn as_segment(body: &[u8]) -> Option<Segment> {
    let [_, length, newlines] = take_numbers(&mut { body }, 3)[..] else { return None };
    Some(Segment { body: body.to_vec(), length, newlines, is_patchwork: true })
}

fn check_bodies(input: &[u8]) {
    let segments = Vec::from_iter(chunks(input).into_iter().filter_map(as_segment));
    let open =
        |checksum| Archive::from_bytes(forge::archive_of_patchworks(&segments, checksum, &[]));
    let Ok(unchecked) = open(0) else { return };
    let text = short_text(&unchecked.text()).unwrap_or_default();
    answers::check(&open(crc32fast::hash(&text)).unwrap(), input);
}

#[derive(Default)]
struct Model {
    text: Vec<u8>,
    /// Of the reference that made each byte, or 0.
    depths: Vec<u8>,
    has_wrong_depth: bool,
    has_wrong_source: bool,
    segments: Vec<Segment>,
    /// Of the segment that is not closed yet.
    start: usize,
    steps: Vec<Step>,
    new_text: Vec<u8>,
}

impl Model {
    fn add_new(&mut self, count: u8) -> u64 {
        let letters =
            (0..count).map(|index| b"ab\na\xC3\xA9b"[(self.text.len() + usize::from(index)) % 7]);
        let letters = Vec::from_iter(letters);
        self.new_text.extend(&letters);
        self.text.extend(letters);
        self.depths.resize(self.text.len(), 0);
        count.into()
    }

    /// The source starts `back` bytes before the end, and only a `reckless` one may run past that.
    fn add_reference(
        &mut self,
        back: usize,
        length: usize,
        lowering: u8,
        reckless: bool,
    ) -> Reference {
        let end = self.text.len();
        let source = end - back.min(end);
        let length = if reckless { length } else { length.min(end - source) }.max(1);
        self.has_wrong_source |= source + length > end;
        let below = self.depths[source..end.min(source + length)].iter().max();
        let needed = below.unwrap_or(&0) + 1;
        let depth = needed.saturating_sub(lowering).clamp(1, MAX_DEPTH);
        self.has_wrong_depth |= depth < needed;
        self.text.extend_from_within(source..end.min(source + length));
        self.text.resize(end + length, 0);
        self.depths.resize(end + length, depth);
        Reference { source: source as u64, length: length as u64, depth, is_borrowed: false }
    }

    fn close_segment(&mut self) {
        if self.start < self.text.len() {
            self.segments.push(forge::patchwork(
                &self.text[self.start..],
                &self.steps,
                &self.new_text,
            ));
        }
        self.start = self.text.len();
        self.steps.clear();
        self.new_text.clear();
    }
}

fn check_steps(picks: &[u8]) {
    let mut model = Model::default();
    for &[flags, new_bytes, back, length] in picks.as_chunks().0 {
        let new_bytes = model.add_new(new_bytes % 8);
        let back = usize::from(back) << (flags & 3);
        let reference = (length > 0 || new_bytes == 0).then(|| {
            model.add_reference(back, length.into(), u8::from(flags == 0xFF), flags == 0xFD)
        });
        model.steps.push(Step(new_bytes, reference));
        if flags & 0xF0 == 0x10 {
            model.close_segment();
        }
        if model.text.len() > LONGEST_TEXT {
            break;
        }
    }
    model.close_segment();
    let bytes = forge::archive_of_patchworks(&model.segments, crc32fast::hash(&model.text), &[]);
    let archive = Archive::from_bytes(bytes).unwrap();
    let is_sound = !model.has_wrong_depth && !model.has_wrong_source;
    assert_eq!(answers::check(&archive, picks), is_sound);
    assert!(short_text(&archive.text()) == is_sound.then_some(model.text));
}
