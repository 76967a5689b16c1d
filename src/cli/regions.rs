//! `--region`, for `cat` and `extract`.

use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::streams::{open_input, stdout};
use crate::fasta::Fasta;
use crate::{Document, Error};

/// The limit on a line, in bytes, so that a wrong file is refused before it fills memory.
const MAX_LINE: u64 = 8192;

#[derive(clap::Args)]
#[group(id = "regions")]
pub(super) struct RegionFlags {
    /// NAME or NAME:START-END of a FASTA document, from 1, as samtools prints it: --region chr1:100-200
    #[arg(long, value_name = "REGION")]
    region: Vec<String>,

    /// A file with a region on each line: --region-file regions.txt
    #[arg(long, value_name = "FILE")]
    pub region_file: Option<PathBuf>,
}

impl RegionFlags {
    pub fn are_given(&self) -> bool {
        !self.region.is_empty() || self.region_file.is_some()
    }

    pub fn print(&self, document: Document) -> Result<()> {
        let path = self.region_file.as_deref();
        let list = path.map(open_input).transpose()?;
        let fasta = Fasta::new(document)?;
        let mut out = BufWriter::with_capacity(128 << 10, stdout()?);
        let mut print = |text: &str| {
            let mut chunks = fasta.printed(fasta.region(text)?);
            chunks.try_for_each(|chunk| out.write_all(&chunk?).map_err(Error::Output))
        };
        self.region.iter().try_for_each(|region| print(region))?;
        if let Some((path, list)) = path.zip(list) {
            let (mut input, mut line) = (BufReader::new(list), String::new());
            for number in 1u64.. {
                let mut next = || -> Result<bool> {
                    line.clear();
                    let length = (&mut input).take(MAX_LINE).read_line(&mut line)? as u64;
                    ensure!(length < MAX_LINE, "expected a region, found a very long line");
                    let region = line.trim_start_matches('\u{FEFF}').trim();
                    if !region.is_empty() {
                        print(region)?;
                    }
                    Ok(length > 0)
                };
                if !next().with_context(|| format!("{path:?}, line {number}"))? {
                    break;
                }
            }
        }
        Ok(out.flush().map_err(Error::Output)?)
    }
}
