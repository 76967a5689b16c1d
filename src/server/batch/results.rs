//! Results as JSON objects.

use std::io::{self, Write};
use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::PAD;
use serde::Serialize;
use utoipa::ToSchema;

use crate::parallel::{CORES, batches, map_in_order_on};
use crate::server::problem::{Outcome, Problem, ProblemDocument};
use crate::store::Extracted;

/// Bytes of results that a thread encodes in one task. More saves hand-overs and writes, but leaves
/// the CPU's cache.
const TASK_BYTES: u64 = 96 << 10;
/// The most bytes of results that are being encoded, beside one task. Fewer start more threads.
const RUN_BYTES: u64 = 8 << 20;
/// About what a result takes beside its bytes.
const BYTES_PER_RESULT: u64 = 64;
/// Fewer results are encoded sooner than threads start.
const MANY_RESULTS: usize = 2048;

/// It chooses vector instructions at run time.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
static BASE64: LazyLock<base64::engine::Simd> =
    LazyLock::new(|| base64::engine::Simd::standard(PAD));
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
static BASE64: LazyLock<base64::engine::GeneralPurpose> =
    LazyLock::new(|| base64::engine::GeneralPurpose::new(&base64::alphabet::STANDARD, PAD));

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub(crate) enum BatchResult<'a> {
    #[allow(dead_code, reason = "it only describes what `Form::encode` writes")]
    Read {
        version: u64,
        /// The bytes, in base64.
        data: &'a str,
    },
    /// With `text=true`.
    Text {
        version: u64,
        text: &'a str,
    },
    Failed {
        error: ProblemDocument,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Base64,
    Text,
}

impl Form {
    /// Appends a result, and returns whether it is an error.
    pub fn encode(self, result: Outcome<Extracted>, out: &mut Vec<u8>) -> io::Result<bool> {
        let failed = |problem: &Problem| BatchResult::Failed { error: problem.into() };
        let object = match &result {
            // Base64 needs no escapes, and looking for some would take longer than making it.
            Ok(extracted) if self == Self::Base64 => {
                let bytes = extracted.bytes();
                out.extend_from_slice(b"{\"version\":");
                serde_json::to_writer(&mut *out, &extracted.version())?;
                out.extend_from_slice(b",\"data\":\"");
                let start = out.len();
                out.resize(start + bytes.len().div_ceil(3) * 4, 0);
                BASE64.encode_slice(bytes, &mut out[start..]).map_err(io::Error::other)?;
                out.extend_from_slice(b"\"}");
                return Ok(false);
            }
            Ok(extracted) => match extracted.text() {
                Ok(text) => BatchResult::Text { version: extracted.version(), text },
                Err(error) => failed(&error.into()),
            },
            Err(problem) => failed(problem),
        };
        serde_json::to_writer(out, &object)?;
        Ok(matches!(object, BatchResult::Failed { .. }))
    }
}

/// Writes results as lines, and counts them.
pub(crate) struct Results {
    form: Form,
    pub written: u64,
    pub failed: u64,
}

impl Results {
    pub fn new(form: Form) -> Self {
        Self { form, written: 0, failed: 0 }
    }

    /// Flushes at the end, since the other side may be waiting for these before it asks for more.
    pub fn write(
        &mut self,
        results: impl Iterator<Item = Outcome<Extracted>> + Send,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let weight = |result: &Outcome<Extracted>| {
            BYTES_PER_RESULT + result.as_ref().map_or(0, |part| part.bytes().len() as u64)
        };
        let form = self.form;
        let encode = |task: Vec<Outcome<Extracted>>| {
            let room = task.iter().map(weight).sum::<u64>() / 3 * 4;
            let (mut lines, mut failed, count) = (Vec::with_capacity(room as usize), 0, task.len());
            for result in task {
                failed += u64::from(form.encode(result, &mut lines)?);
                lines.push(b'\n');
            }
            Ok((lines, count as u64, failed))
        };
        let mut take = |(lines, count, failed): (Vec<u8>, u64, u64)| {
            (self.written, self.failed) = (self.written + count, self.failed + failed);
            out.write_all(&lines)
        };
        let threads = if results.size_hint().0 < MANY_RESULTS { 1 } else { *CORES };
        let mut tasks = batches(results, TASK_BYTES, weight).peekable();
        while tasks.peek().is_some() {
            // Each thread may run four tasks ahead, however large they are. Handing out only
            // `RUN_BYTES` at a time keeps long results from piling up in memory.
            let mut total = 0;
            let run = std::iter::from_fn(|| {
                let task = (total < RUN_BYTES).then(|| tasks.next())??;
                total += task.iter().map(weight).sum::<u64>();
                Some(task)
            });
            map_in_order_on(threads, run, || encode, &mut take)?;
        }
        out.flush()
    }
}
