//! Spots compressed or encrypted data, which is cheaper to keep as plain bytes than to factorize.

use crate::compress::cut::window::Span;

/// Bytes judged together. More gives a surer verdict, but finds the edges of noise less exactly.
const SAMPLE_BYTES: usize = 2048;

/// Judges the neighbourhood of a phrase, since a phrase alone is too small a sample.
pub(super) struct NoiseDetector<'a> {
    text: &'a [u8],
    start: usize,
    last_verdict: Option<(usize, bool)>,
}

impl<'a> NoiseDetector<'a> {
    pub fn new(window: &'a [u8], span: Span) -> Self {
        Self {
            text: &window[span.start..span.lookahead_end],
            start: span.start,
            last_verdict: None,
        }
    }

    pub fn is_noise_at(&mut self, position: usize) -> bool {
        let block = (position - self.start) / SAMPLE_BYTES;
        let verdict = match self.last_verdict {
            Some((judged, verdict)) if judged == block => verdict,
            _ => {
                let end = ((block + 1) * SAMPLE_BYTES).min(self.text.len());
                looks_random(&self.text[end.saturating_sub(SAMPLE_BYTES)..end])
            }
        };
        self.last_verdict = Some((block, verdict));
        verdict
    }
}

/// Two random bytes are equal one time in 256, and two bytes of text about one time in 15.
fn looks_random(sample: &[u8]) -> bool {
    // Text fails within its first bytes, which spares it the full count.
    let limit = sample.len() * sample.len() / (2 * 180);
    let (mut counts, mut equal_pairs) = ([0u16; 256], 0);
    for chunk in sample.chunks(64) {
        for &byte in chunk {
            equal_pairs += usize::from(counts[usize::from(byte)]);
            counts[usize::from(byte)] += 1;
        }
        if equal_pairs > limit {
            return false;
        }
    }
    sample.len() >= 256
}
