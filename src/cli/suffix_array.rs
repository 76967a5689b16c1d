use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use bytesize::ByteSize;

use super::output::Output;
use super::progress::Progress;
use super::streams::open_input;
use crate::Archive;
use crate::compress::paper::{MAX_SORTED_LENGTH, permuted_lcp, suffix_array};

/// Write the text's suffix array, as little-endian 32-bit unsigned integers
///
/// There is one integer for each byte of the text, and no header: in Python,
/// numpy.fromfile(OUT, "<u4"). It takes 5 to 6 bytes of memory for each byte, or 9 with --lcp.
#[derive(clap::Args)]
pub(super) struct SuffixArray {
    /// The archive, of either profile
    archive: PathBuf,

    /// Where to write the suffix array
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    /// Also write, for each suffix, the length of the prefix it shares with the one before
    #[arg(long, value_name = "OUT")]
    lcp: Option<PathBuf>,

    /// Refuse a text that needs more memory than this
    #[arg(long, value_name = "SIZE", default_value = "4GiB")]
    memory: ByteSize,

    /// Replace existing files
    #[arg(short, long)]
    force: bool,
}

impl SuffixArray {
    pub fn run(self) -> Result<()> {
        let input = open_input(&self.archive)?;
        let metadata = input.metadata().ok();
        let document = Archive::from_file(input, &self.archive)?.text();
        let length = document.len();
        ensure!(
            length <= MAX_SORTED_LENGTH,
            "the text has {length} bytes, and a 32-bit suffix array holds at most {MAX_SORTED_LENGTH}"
        );
        let needed = length * if self.lcp.is_some() { 9 } else { 6 };
        ensure!(
            needed <= self.memory.as_u64(),
            "sorting needs {needed} bytes of memory; allow that with --memory"
        );
        let create = |path: &PathBuf| {
            let output = Output::create(path, metadata.as_ref(), self.force)?;
            ensure!(!output.is_terminal() || self.force, "binary integers are not for a terminal");
            Ok(output)
        };
        let output = create(&self.output)?;
        let lcp_output = self.lcp.as_ref().map(create).transpose()?;
        if self.lcp.as_ref() == Some(&self.output)
            || lcp_output.as_ref().is_some_and(|o| o.is_same_file(&output))
        {
            bail!("-o and --lcp must name different files");
        }
        // Try one allocation of the total first, so that lack of memory is an error, not an abort.
        Vec::<u8>::new()
            .try_reserve_exact(usize::try_from(needed)?)
            .with_context(|| format!("sorting needs {needed} bytes of memory"))?;

        let _progress = Progress::spinner("sorting");
        let mut text = Vec::with_capacity(length as usize);
        document.write_to(&mut text)?;
        drop(document);
        let sa = suffix_array(&text);
        write_integers(&output, &sa, |start| start)?;
        if let Some(lcp_output) = lcp_output {
            let lcp = permuted_lcp(&text, &sa);
            write_integers(&lcp_output, &sa, |start| lcp[start as usize])?;
            lcp_output.commit()?;
        }
        output.commit()
    }
}

fn write_integers(output: &Output, sa: &[u32], value: impl Fn(u32) -> u32) -> Result<()> {
    for starts in sa.chunks(32 << 10) {
        let integers: Vec<[u8; 4]> =
            starts.iter().map(|&start| value(start).to_le_bytes()).collect();
        output.file().write_all(integers.as_flattened()).map_err(crate::Error::Output)?;
    }
    Ok(())
}
