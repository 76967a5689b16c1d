//! Compares gcis with its peers on any files, in one run, and prints Markdown tables.
//!
//!     cargo bench --bench peers -- FILE...

mod blocks;
mod commands;
mod extraction;
mod plot;
#[path = "../../tests/common/texts.rs"]
mod texts;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Parser;

#[derive(Parser)]
struct Arguments {
    /// The files to measure; `fib41` and `tm29` are generated
    #[arg(required = true)]
    files: Vec<PathBuf>,

    /// Runs of each command, of which the median is shown; slow commands run once
    #[arg(long, default_value = "7")]
    runs: std::num::NonZeroUsize,

    /// Leave out the tools whose name contains this
    #[arg(long)]
    skip: Vec<String>,

    /// Also draw size against the time to read 1,000 bytes, as an SVG file
    #[arg(long)]
    plot: Option<PathBuf>,

    /// Act as the peer that writes zstd frames of this size, so that it is measured as a process
    #[arg(long, hide = true)]
    frames: Option<usize>,

    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    if let Some(size) = arguments.frames {
        return blocks::write_zstd_frames(&arguments.files[0], size);
    }
    let mut points = Vec::new();
    for file in &arguments.files {
        let measured = measure(file, &arguments);
        points.extend(measured.with_context(|| format!("while measuring {file:?}"))?);
    }
    arguments.plot.map_or(Ok(()), |path| plot::draw(&path, &points))
}

/// The two artificial texts of the paper's tables.
fn generate(name: &Path) -> Option<Vec<u8>> {
    match name.to_str()? {
        "fib41" => Some(texts::fibonacci(267_914_296)),
        "tm29" => Some(texts::thue_morse(1 << 28)),
        _ => None,
    }
}

fn measure(file: &Path, arguments: &Arguments) -> Result<Vec<plot::Point>> {
    let scratch = tempfile::tempdir()?;
    let (text, file) = match generate(file) {
        Some(text) => {
            let file = scratch.path().join(file);
            std::fs::write(&file, &text)?;
            (text, file)
        }
        None => (std::fs::read(file)?, file.to_owned()),
    };
    let name = file.file_name().unwrap_or_default().display();
    println!("\n### {name}: {} bytes\n", indicatif::HumanCount(text.len() as u64));
    let mut tools = commands::tools()?;
    tools.retain(|tool| !arguments.skip.iter().any(|skipped| tool.name.contains(skipped)));
    let outputs = commands::compare(&tools, &file, &text, scratch.path(), arguments.runs.get())?;
    println!();
    extraction::compare(&outputs, &text)
}

fn median<T: Copy + Ord>(mut values: Vec<T>) -> T {
    values.sort_unstable();
    values[values.len() / 2]
}

/// Three significant digits, or all of the whole number.
fn rounded(value: f64) -> String {
    let decimals = (2 - value.log10().floor().clamp(-3.0, 2.0) as i32) as usize;
    format!("{value:.decimals$}")
}
