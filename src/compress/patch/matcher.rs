//! Splits text into copies of earlier text, and what is new.
//!
//! After one match, the next is most likely just past it in the same source. So the matcher keeps
//! that place, its *trail* (an [`Alignment`]), and compares there first. It looks anchors up only
//! when the trail is lost.

use std::ops::Range;

use super::chains::add_copy;
use super::history::History;
use super::lent::{Address, FIRST_LENT};
use super::resync::{Resync, SearchWindow, common_suffix};
use crate::compress::anchors::{ANCHOR_CONTEXT, Anchors, Scanner};
use crate::compress::cut::first_level::common_prefix;
use crate::compress::route::input::Input;
use crate::compress::route::probe::Composition;
use crate::patchwork::FRAME_SIZE;

/// The shortest copy, in bytes, right after a small edit. Less text is as small in a frame.
const MIN_CLOSE_COPY: usize = 32;

/// The shortest copy, in bytes, from further along the trail. Less takes more chance matches.
const MIN_NEARBY_COPY: usize = 40;

/// The shortest copy, in bytes, from anywhere else. Each one costs a read another frame.
const MIN_FAR_COPY: usize = 384;

/// A match of this many bytes is *convincing*: the text's real origin, not just a similar record.
/// Less lets chance matches move the trail; more loses it in densely edited text.
const CONVINCING_BYTES: usize = 160;

/// The shortest copy, in bytes, from within a quarter of a frame. zstd probably finds shorter ones.
const MIN_SAME_FRAME_COPY: usize = 4096;

/// Each matched byte earns this many bytes of searching, up to `MAX_CREDIT`, so time stays linear.
/// More recovers from larger edits, but spends longer on text that has no match.
const CREDIT_PER_BYTE: usize = 8;
const MAX_CREDIT: usize = 2 << 20;

/// The most bytes of a source read at once. More reads further past the end of a match.
const MAX_READ_BYTES: usize = 64 << 10;

#[derive(Clone)]
struct Match {
    /// Offsets in the slice.
    text: Range<usize>,
    source: Address,
    /// The source's document, which no copy leaves.
    document: Range<Address>,
}

/// The place in an earlier text that corresponds to the end of the last copy.
struct Alignment {
    next: Address,
    document: Range<Address>,
    credit: usize,
    /// Whether the document is the predecessor that the caller's hint named.
    is_predecessor: bool,
    /// What the last search for a convincing match found, or else how far in the slice it looked.
    lead: Result<Match, usize>,
}

/// The source text last read.
#[derive(Default)]
struct Buffer {
    start: Address,
    bytes: Vec<u8>,
}

pub(super) struct Matcher {
    pub history: History,
    pub anchors: Anchors,
    /// What the text since `measured_from` was made of.
    pub composition: Composition,
    pub measured_from: u64,
    trail: Option<Alignment>,
    /// The trail through the predecessor, while one through another document is being followed.
    home: Option<Alignment>,
    resync: Resync,
    buffer: Buffer,
}

/// A part of one document, and its position in the archive's text.
#[derive(Clone, Copy)]
pub(super) struct Slice<'a> {
    pub input: &'a Input,
    pub position: u64,
    pub text: &'a [u8],
}

impl Buffer {
    /// The text of `range`, with up to `ahead` read along with it. Empty if it cannot be read.
    #[inline]
    fn get<'a>(
        &'a mut self,
        history: &mut History,
        input: &'a Input,
        range: Range<Address>,
        ahead: Address,
    ) -> &'a [u8] {
        let length = (range.end - range.start) as usize;
        if let Some(held) = input.from(range.start).and_then(|held| held.get(..length)) {
            return held;
        }
        if range.start < self.start || range.end > self.start + self.bytes.len() as u64 {
            self.start = range.start;
            self.bytes.resize((ahead.max(range.end) - range.start) as usize, 0);
            if history.read(input, self.start, &mut self.bytes).is_none() {
                self.bytes.clear();
                return &[];
            }
        }
        &self.bytes[(range.start - self.start) as usize..][..length]
    }
}

impl Matcher {
    pub fn new(history: History, anchors: Anchors) -> Self {
        Self {
            history,
            anchors,
            composition: Composition::default(),
            measured_from: 0,
            trail: None,
            home: None,
            resync: Resync::default(),
            buffer: Buffer::default(),
        }
    }

    /// Starts a new document on the trail of the one that it is said to be like, if any. Otherwise
    /// the old trail may lead into the source's next document, as anchors will show.
    pub fn begin_document(&mut self, like: Option<Range<Address>>) {
        self.home = None;
        self.trail = like.map(|document| {
            let length = (document.end - document.start).min(MAX_CREDIT as u64) as usize;
            Alignment {
                next: document.start,
                document,
                credit: CREDIT_PER_BYTE * length,
                is_predecessor: true,
                lead: Err(0),
            }
        });
    }

    pub fn add(&mut self, slice: Slice<'_>) {
        let (text, mut done) = (slice.text, 0);
        self.composition.length += text.len() as u64;
        self.trail.iter_mut().chain(&mut self.home).for_each(|trail| trail.lead = Err(0));
        while done < text.len() {
            let near = self.near_trails(slice, done);
            let found = self.match_by_anchors(slice, done, near.as_ref()).or(near);
            let start = found.as_ref().map_or(text.len(), |found| found.text.start);
            self.history.add_new_text(&text[done..start]);
            self.composition.new += (start - done) as u64;
            let Some(found) = found else { break };
            add_copy(&mut self.history, found.source, &text[found.text.clone()]);
            if !(self.measured_from..FIRST_LENT).contains(&found.source) {
                self.composition.stored += found.text.len() as u64;
            }
            self.follow(&found, start - done);
            done = found.text.end;
        }
    }

    /// Moves the trail past a copy, unless that is a short one from elsewhere.
    fn follow(&mut self, found: &Match, skipped: usize) {
        let (length, document) = (found.text.len(), found.document.clone());
        let (next, earned) = (found.source + length as u64, CREDIT_PER_BYTE * length);
        if let Some(home) = self.home.take_if(|home| home.document.start == document.start) {
            self.trail = Some(home);
        }
        match &mut self.trail {
            Some(trail) if trail.document.start == document.start => {
                let jump = found.source.abs_diff(trail.next) as usize;
                if length >= CONVINCING_BYTES || jump <= skipped + length {
                    trail.next = next;
                }
                trail.credit = (trail.credit + earned).min(MAX_CREDIT);
                trail.document = document;
            }
            _ => {
                let trail = Alignment {
                    next,
                    document,
                    credit: earned.min(MAX_CREDIT),
                    is_predecessor: false,
                    lead: Err(0),
                };
                self.home = self
                    .trail
                    .replace(trail)
                    .filter(|left| left.is_predecessor)
                    .or(self.home.take());
            }
        }
    }

    /// The better of the next matches along the current trail and along the predecessor's.
    fn near_trails(&mut self, slice: Slice<'_>, done: usize) -> Option<Match> {
        let away = self.near_trail(slice, done);
        std::mem::swap(&mut self.trail, &mut self.home);
        let home = self.near_trail(slice, done);
        std::mem::swap(&mut self.trail, &mut self.home);
        match (away, home) {
            (Some(away), Some(home)) if away.text.end <= home.text.start => Some(away),
            (away, home) => home.or(away),
        }
    }

    /// The next match close to the trail. In a table, each row matches its neighbour in short
    /// stretches, so a short match is taken only if no convincing one starts as early.
    fn near_trail(&mut self, slice: Slice<'_>, done: usize) -> Option<Match> {
        let Alignment { next, document, is_predecessor, .. } = self.trail.as_ref()?;
        // Short matches with other documents are mostly chance, so require twice the length.
        let length_factor = if *is_predecessor { 1 } else { 2 };
        let straight =
            Match { text: done..done, source: *next, document: readable(document, slice, done) };
        let straight = self.extend(slice, straight);
        // At the edge of a chunk even a few bytes are worth having: they lengthen a copy.
        let is_at_edge = done == 0 && self.history.last_step.reference.is_some();
        let short = match straight.text.len() {
            1.. if is_at_edge => return Some(straight),
            length if length >= length_factor * MIN_CLOSE_COPY => Some(straight),
            _ => self.search(slice, done, SearchWindow::CLOSE, length_factor * MIN_CLOSE_COPY),
        };
        if short.as_ref().is_some_and(|short| short.text.len() >= CONVINCING_BYTES) {
            return short;
        }
        let lead = self.lead(slice, done);
        let is_early =
            |found: &Match| lead.as_ref().is_none_or(|lead| found.text.end <= lead.text.start);
        let has_room = lead.as_ref().is_none_or(|lead| lead.text.start >= done + MIN_NEARBY_COPY);
        let short = short.or_else(|| {
            has_room.then(|| {
                self.search(slice, done, SearchWindow::WIDER[0], length_factor * MIN_NEARBY_COPY)
            })?
        });
        short.filter(is_early).or(lead)
    }

    /// The next convincing match near the trail. One search serves until the text has passed it.
    fn lead(&mut self, slice: Slice<'_>, done: usize) -> Option<Match> {
        match &self.trail.as_ref()?.lead {
            Ok(lead) if lead.text.start >= done => return Some(lead.clone()),
            Err(searched_to) if *searched_to > done => return None,
            _ => {}
        }
        let mut lead = Err(done);
        for reach in SearchWindow::WIDER {
            if self.window(slice, done, reach).is_some() {
                lead =
                    self.search(slice, done, reach, CONVINCING_BYTES).ok_or(done + reach.bytes / 2);
            }
            if lead.is_ok() {
                break;
            }
        }
        self.trail.as_mut()?.lead = lead.clone();
        lead.ok()
    }

    /// The source range to search around the trail. None if the trail has too little credit.
    fn window(&self, slice: Slice<'_>, done: usize, reach: SearchWindow) -> Option<Range<Address>> {
        let trail = self.trail.as_ref()?;
        let document = readable(&trail.document, slice, done);
        let start = trail.next.saturating_sub(reach.behind() as u64).max(document.start);
        let end = (trail.next + (reach.bytes + CONVINCING_BYTES) as u64).min(document.end);
        (end.checked_sub(start)? <= trail.credit as u64).then_some(start..end)
    }

    fn search(
        &mut self,
        slice: Slice<'_>,
        done: usize,
        reach: SearchWindow,
        least: usize,
    ) -> Option<Match> {
        let (window, trail) = (self.window(slice, done, reach)?, self.trail.as_mut()?);
        trail.credit -= (window.end - window.start) as usize;
        let document = readable(&trail.document, slice, done);
        let ahead = (trail.next + (trail.credit / 16).min(MAX_READ_BYTES) as u64).min(document.end);
        let source = self.buffer.get(&mut self.history, slice.input, window.clone(), ahead);
        let source = (source, (trail.next - window.start) as usize);
        let found = self.resync.find(&slice.text[done..], source, reach, least)?;
        let text = done + found.text..done + found.text + found.length;
        let source = window.start + found.source as u64;
        Some(self.extend(slice, Match { text, source, document }))
    }

    /// Indexes the anchors up to just past the start of `near`, and returns the first better match
    /// through one of them. Indexing those after an edit lets later text find this version.
    fn match_by_anchors(
        &mut self,
        slice: Slice<'_>,
        done: usize,
        near: Option<&Match>,
    ) -> Option<Match> {
        let end =
            near.map_or(usize::MAX, |near| near.text.end.min(near.text.start + ANCHOR_CONTEXT));
        let text = &slice.text[..end.min(slice.text.len())];
        let (mut scanner, mut at) = (Scanner::after(&text[..done]), done);
        // Anchors inside a match that was too short would only find it again.
        let mut tried_to = 0;
        while let Some(key) = scanner.next(text, &mut at) {
            let earlier = self.anchors.insert(key, slice.position + at as u64);
            let Some(earlier) = earlier.filter(|_| at > tried_to) else { continue };
            let Some(found) = self.around(slice, done, at, earlier) else { continue };
            let distance = (slice.position + found.text.start as u64).wrapping_sub(found.source);
            let least =
                if distance < FRAME_SIZE as u64 / 4 { MIN_SAME_FRAME_COPY } else { MIN_FAR_COPY };
            let is_better = near.is_none_or(|near| {
                found.text.end <= near.text.start || found.text.end > near.text.end + MIN_CLOSE_COPY
            });
            if found.text.len() >= least && is_better {
                if near.is_none() {
                    // The next copy should point at the source too, and not at this one.
                    self.anchors.insert(key, earlier);
                }
                return Some(found);
            }
            tried_to = found.text.end;
        }
        None
    }

    /// The match that aligns offset `at` of the slice with the address `earlier`.
    fn around(
        &mut self,
        slice: Slice<'_>,
        done: usize,
        at: usize,
        earlier: Address,
    ) -> Option<Match> {
        let document = match earlier {
            ..FIRST_LENT => slice.input.document_at(earlier - 1),
            _ => self.history.lent.document_at(earlier - 1),
        };
        let (mut start, mut source, mut step) = (at, earlier, 512);
        loop {
            let count = ((source - document.start).min(step) as usize).min(start - done);
            let ahead = (source + 512).min(readable(&document, slice, at).end);
            let range = source - count as u64..source;
            let before = self.buffer.get(&mut self.history, slice.input, range, ahead);
            let shared = common_suffix(&slice.text[..start], before);
            (start, source) = (start - shared, source - shared as u64);
            if shared < step as usize {
                break;
            }
            step = (4 * step).min(MAX_READ_BYTES as u64);
        }
        let document = readable(&document, slice, start);
        // A source that reaches into the copy itself is cut short.
        let known = (at - start).min(document.end.checked_sub(source)? as usize);
        Some(self.extend(slice, Match { text: start..start + known, source, document }))
    }

    /// Lengthens a match as far as the texts agree.
    fn extend(&mut self, slice: Slice<'_>, mut found: Match) -> Match {
        let mut step = 128;
        loop {
            let rest = &slice.text[found.text.end..];
            let next = found.source + found.text.len() as u64;
            let count =
                (found.document.end.saturating_sub(next).min(step) as usize).min(rest.len());
            if count == 0 {
                return found;
            }
            let source =
                self.buffer.get(&mut self.history, slice.input, next..next + count as u64, 0);
            let shared = common_prefix(rest, source);
            found.text.end += shared;
            if shared < count {
                return found;
            }
            step = (4 * step).min(MAX_READ_BYTES as u64);
        }
    }
}

/// The part of a source document that a copy which starts at `offset` of the slice may use.
fn readable(document: &Range<Address>, slice: Slice<'_>, offset: usize) -> Range<Address> {
    match document.start {
        start @ ..FIRST_LENT => {
            start..slice.input.document_at(start).end.min(slice.position + offset as u64)
        }
        _ => document.clone(),
    }
}
