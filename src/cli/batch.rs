//! `cat --batch`: the lines of the server's batches, with no server.

use std::io::Read;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};

use super::streams::{open_input, say, stdout};
use super::table::counted;
use crate::Error;
use crate::server::Problem;
use crate::server::batch::{BLOCK_BYTES, Form, LineParser, LineSplitter, Results};
use crate::store::{Batch, Extracts, Selector, Snapshot};

/// The longest part, in bytes. Each is held in memory, as it is and as a line.
const MAX_PART_BYTES: u64 = 256 << 20;

fn check_length(length: u64) -> Result<(), Problem> {
    let reason = "the part is over 256 MiB long; read it without --batch";
    let too_long = || Problem::new(axum::http::StatusCode::PAYLOAD_TOO_LARGE, reason);
    (length <= MAX_PART_BYTES).then_some(()).ok_or_else(too_long)
}

/// `usual` is the version of a part that names none.
pub(super) fn answer(
    snapshot: Snapshot,
    usual: Selector,
    file: &Path,
    form: Form,
) -> Result<ExitCode> {
    let (mut input, mut out, batch) = (open_input(file)?, stdout()?, Batch::new(snapshot));
    let (mut splitter, mut parser) = (LineSplitter::default(), LineParser::new(usual));
    let (mut results, mut buffer) = (Results::new(form), vec![0; BLOCK_BYTES]);
    let new_finder = || {
        let mut find = batch.finder();
        move |version: &Selector, path: &str| Ok(find(version, path)?)
    };
    for index in 0u64.. {
        // One read takes what is there, so a program that waits for each answer gets it.
        let length = input.read(&mut buffer).with_context(|| format!("cannot read {file:?}"))?;
        let piece = &buffer[..length];
        let is_utf16 = index == 0 && matches!(piece, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]);
        ensure!(!is_utf16, "{file:?} is UTF-16; save it as UTF-8");
        for parts in parser.lists(&splitter.block(piece)) {
            let answers = Extracts::new(parts, new_finder, check_length);
            let answers = answers.map(|answer| answer.map_err(Problem::with_cause_shown));
            results.write(answers, &mut out).map_err(Error::Output)?;
        }
        if piece.is_empty() {
            break;
        }
    }
    if results.failed > 0 {
        say(format_args!(
            "gcis: {} of {} failed",
            results.failed,
            counted(results.written, "part")
        ));
    }
    Ok(u8::from(results.failed > 0).into())
}
