//! `--lines`, `--chars` and `--utf16`, for `cat` and `extract`.

use crate::{Selection, Span};

#[derive(clap::Args)]
#[group(id = "spans", multiple = false, conflicts_with = "regions")]
pub(super) struct SpanFlags {
    /// Lines A to B, counted from 1; also A- and A, and -N for the last N
    #[arg(long, value_name = "A-B", allow_negative_numbers = true)]
    lines: Option<Span>,

    /// Code points A to B of UTF-8 text, counted from 0 as in Python: --chars 100-199
    #[arg(long, value_name = "A-B", allow_negative_numbers = true)]
    chars: Option<Span>,

    /// UTF-16 units A to B of UTF-8 text, counted from 0 as in JavaScript: --utf16 100-199
    #[arg(long, value_name = "A-B", allow_negative_numbers = true)]
    utf16: Option<Span>,
}

impl SpanFlags {
    pub fn selection(&self) -> Option<Selection> {
        let (lines, chars) = (self.lines.map(Selection::Lines), self.chars.map(Selection::Chars));
        lines.or(chars).or(self.utf16.map(Selection::Utf16))
    }
}
