//! Size, time and peak memory, with each tool run as a whole process.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use indicatif::HumanCount;

use super::{median, rounded};

const BASELINE: &str = "zstd -3 --long=31";

/// A command slower than this is not run again.
const SLOW: Duration = Duration::from_secs(3);

/// How a tool's output is read at random.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    None,
    Gcis,
    Bgzf,
    ZstdFrames(usize),
}

/// Both commands take a file as their last argument, and write to `OUT` or standard output.
pub struct Tool {
    pub name: &'static str,
    pub access: Access,
    compress: Vec<String>,
    decompress: Vec<String>,
}

impl Tool {
    pub fn seeks(&self) -> bool {
        self.access != Access::None || self.name.starts_with("gcis")
    }
}

/// What a tool made of the text.
pub struct Output<'a> {
    pub tool: &'a Tool,
    pub path: PathBuf,
    pub bytes: u64,
    pub decompress_seconds: f64,
}

pub fn tools() -> Result<Vec<Tool>> {
    let this = std::env::current_exe()?.display().to_string();
    let words = |command: &str| {
        let word = |word| match word {
            "gcis" => env!("CARGO_BIN_EXE_gcis").to_owned(),
            "self" => this.clone(),
            word => word.to_owned(),
        };
        command.split(' ').map(word).collect()
    };
    let table = [
        ("gcis", Access::Gcis, "gcis compress -c", "gcis decompress -c"),
        ("gcis --threads 1", Access::None, "gcis compress -c --threads 1", "gcis decompress -c"),
        (
            "gcis --profile paper",
            Access::None,
            "gcis compress -c --profile paper",
            "gcis decompress -c",
        ),
        (BASELINE, Access::None, "zstd -qc -3 --long=31", "zstd -qcd --long=31"),
        ("xz -9", Access::None, "xz -c -9 -T1", "xz -cd"),
        ("7-zip", Access::None, "7z a -bso0 -bsp0 -t7z OUT", "7z e -so -t7z"),
        ("bgzip", Access::Bgzf, "bgzip -c", "bgzip -cd"),
        (
            "zstd -9, 64 KiB frames",
            Access::ZstdFrames(64 << 10),
            "self --frames 65536",
            "zstd -qcd",
        ),
        (
            "zstd -9, 2 MiB frames",
            Access::ZstdFrames(2 << 20),
            "self --frames 2097152",
            "zstd -qcd",
        ),
    ];
    let tool = |(name, access, compress, decompress)| Tool {
        name,
        access,
        compress: words(compress),
        decompress: words(decompress),
    };
    Ok(table.into_iter().map(tool).collect())
}

#[derive(Default)]
struct Runs {
    times: Vec<Duration>,
    peak_bytes: u64,
}

impl Runs {
    /// Runs a command under GNU time, which reports its peak resident memory.
    fn add(&mut self, command: &[String], input: &Path, output: &Path) -> Result<()> {
        if self.times.first().is_some_and(|&time| time > SLOW) {
            return Ok(());
        }
        std::fs::remove_file(output).ok();
        let mut process = Command::new("time");
        process.args(["-f", "%M"]).stderr(Stdio::piped());
        process
            .args(command.iter().map(|word| if word == "OUT" { output } else { Path::new(word) }))
            .arg(input);
        if !command.iter().any(|word| word == "OUT") {
            process.stdout(File::create(output)?);
        }
        let start = Instant::now();
        let result = process.output().context("cannot run GNU time")?;
        self.times.push(start.elapsed());
        let messages = String::from_utf8_lossy(&result.stderr);
        ensure!(
            result.status.success(),
            "{command:?} failed; install it or use --skip: {messages}"
        );
        let kibibytes: u64 = messages.lines().last().unwrap_or_default().parse()?;
        self.peak_bytes = self.peak_bytes.max(kibibytes * 1024);
        Ok(())
    }

    fn seconds(&self) -> f64 {
        median(self.times.clone()).as_secs_f64()
    }

    fn cells(&self, baseline: Option<&Runs>) -> String {
        let ratio = baseline.map(|b| format!(" ({}×)", rounded(self.seconds() / b.seconds())));
        let megabytes = self.peak_bytes.div_ceil(1_000_000);
        format!("{}{} | {megabytes}", rounded(self.seconds()), ratio.unwrap_or_default())
    }
}

/// Prints the table, and returns each tool's output, checked by a round trip.
pub fn compare<'a>(
    tools: &'a [Tool],
    file: &Path,
    text: &[u8],
    scratch: &Path,
    runs: usize,
) -> Result<Vec<Output<'a>>> {
    // bgzip insists on this ending, and the others ignore it.
    let outputs: Vec<_> =
        tools.iter().zip(0..).map(|(t, n)| (t, scratch.join(format!("{n}.gz")))).collect();
    let mut results: Vec<[Runs; 2]> = tools.iter().map(|_| Default::default()).collect();
    let restored = scratch.join("restored");
    // The tools take turns, so that a busy moment on the machine falls on all alike.
    for run in 0..runs {
        for ((tool, output), [compress, decompress]) in outputs.iter().zip(&mut results) {
            compress.add(&tool.compress, file, output)?;
            decompress.add(&tool.decompress, output, &restored)?;
            ensure!(run > 0 || std::fs::read(&restored)? == text, "{} altered the text", tool.name);
        }
    }
    let baseline = tools.iter().position(|tool| tool.name == BASELINE).map(|index| &results[index]);
    println!(
        "| | seeks | bytes | compress, s | MB | decompress, s | MB |\n|---|---|--:|--:|--:|--:|--:|"
    );
    let mut made = Vec::new();
    for ((tool, path), [compress, decompress]) in outputs.into_iter().zip(&results) {
        let bytes = path.metadata()?.len();
        println!(
            "| {} | {} | {} | {} | {} |",
            tool.name,
            if tool.seeks() { "yes" } else { "no" },
            HumanCount(bytes),
            compress.cells(baseline.map(|runs| &runs[0])),
            decompress.cells(baseline.map(|runs| &runs[1])),
        );
        made.push(Output { tool, path, bytes, decompress_seconds: decompress.seconds() });
    }
    Ok(made)
}
