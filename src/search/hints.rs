//! Looks at the start of some documents for a reason why a search found nothing in them.

use encoding_rs::UTF_8;

use crate::Document;
use crate::search::Query;
use crate::search::query::encoding::{AssumedEncoding, unmarked_utf16};
use crate::search::query::pattern::{LinePattern, Pattern};

/// The total read if line ends or encodings could matter. More gives more hints, but is slower.
const SAMPLE_BYTES: u64 = 8 << 20;

/// Otherwise only UTF-16 is looked for, in the first `LEAD_BYTES` bytes of up to `LEAD_DOCUMENTS`
/// documents.
const LEAD_BYTES: u64 = 64;
const LEAD_DOCUMENTS: usize = 32;

impl Query {
    /// Whether wrapping or an encoding could hide a match. The index rules such documents out, so a
    /// hint must sample beyond its candidates.
    pub(crate) fn may_miss_by_bytes(&self) -> bool {
        self.is_like_a_sequence()
            || matches!(&self.pattern, Pattern::Lines(pattern) if !pattern.is_ascii())
    }

    /// Whether the pattern looks like DNA or RNA in either case, or a peptide in capitals.
    fn is_like_a_sequence(&self) -> bool {
        let text = match &self.pattern {
            Pattern::Lines(lines) => &lines.text,
            Pattern::Occurrences(literal) => literal.bytes(),
            Pattern::Motif(_) => return false,
        };
        text.len() >= 4 && text.iter().all(|letter| b"ACGTUNacgtun".contains(letter))
            || text.len() >= 8 && text.iter().all(u8::is_ascii_uppercase)
    }

    fn hint_about_wrapping(&self, documents: &[Document]) -> Option<String> {
        let is_fasta =
            |document: &&Document| document.extract(0, 0).is_ok_and(|first| first == b">");
        let (documents, mut is_unsure) =
            (Vec::from_iter(documents.iter().filter(is_fasta)), documents.len() >= LEAD_DOCUMENTS);
        for document in &documents {
            let mut text = document
                .to_vec(0..document.len().min(SAMPLE_BYTES / documents.len() as u64))
                .ok()?;
            is_unsure |= (text.len() as u64) < document.len();
            text.retain(|byte| !b"\r\n".contains(byte));
            let mut is_found = false;
            self.pattern.find_all(&text, &mut |_| is_found = true);
            if is_found {
                return Some(
                    "a sequence has it across a line end; try --offsets --fasta".to_owned(),
                );
            }
        }
        (is_unsure && !documents.is_empty())
            .then(|| "a sequence may have it across a line end; try --offsets --fasta".to_owned())
    }

    /// One sentence, if line ends or an encoding may be why nothing was found.
    pub(crate) fn hint_for(&self, documents: &[Document]) -> Option<String> {
        if let Some(hint) =
            self.is_like_a_sequence().then(|| self.hint_about_wrapping(documents)).flatten()
        {
            return Some(hint);
        }
        let Pattern::Lines(pattern) = &self.pattern else { return None };
        let is_assumed =
            matches!(self.assumption, AssumedEncoding::Encoded(encoding) if encoding == UTF_8);
        let has_end = pattern.looks_for_bare_end();
        let has_accents = is_assumed && !pattern.is_ascii();
        let (length, step) = match has_end || has_accents {
            true => (SAMPLE_BYTES / documents.len().max(1) as u64, 1),
            false => (LEAD_BYTES, documents.len().div_ceil(LEAD_DOCUMENTS).max(1)),
        };
        documents.iter().step_by(step).find_map(|document| {
            let bytes = document.to_vec(0..document.len().min(length)).ok()?;
            let decoding = self.decoding_for(&bytes);
            let text = decoding.map_or(bytes.as_slice().into(), |decoding| decoding.decode(&bytes));
            if let Some(name) = unmarked_utf16(&text).filter(|_| is_assumed) {
                return Some(format!("some text looks like UTF-16 without a byte-order mark; try -E {name}"));
            }
            if text.contains(&0) {
                return None;
            }
            if has_end && memchr::memmem::find(&text, b"\r\n").is_some() {
                return Some("some lines end with CR LF, and $ does not match before the CR; try --crlf".to_owned());
            }
            if has_end && text.contains(&b'\r') && !text.contains(&b'\n') {
                return Some(r"some lines end with a lone CR, which is no line end here; match \r in place of $".to_owned());
            }
            let is_foreign = str::from_utf8(&text).is_err_and(|error| error.error_len().is_some());
            (has_accents && is_foreign).then(|| "some text is not UTF-8; name its encoding, as with -E latin1".to_owned())
        })
    }
}

impl LinePattern {
    /// Whether a `\r` at the end of a line could keep it from matching.
    fn looks_for_bare_end(&self) -> bool {
        use regex_syntax::hir::Look;
        let looks = self.hir.properties().look_set();
        !self.is_for_crlf && (looks.contains(Look::End) || looks.contains(Look::EndLF))
    }

    fn is_ascii(&self) -> bool {
        self.text.is_ascii()
    }
}
