//! The latency of reads at random positions, within one process.

use std::hint::black_box;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use gcis::Archive;

use super::blocks::Blocks;
use super::commands::{Access, Output};
use super::plot::Point;
use super::{median, rounded};

const LENGTHS: [usize; 3] = [100, 1000, 64 << 10];
const PLOTTED: usize = 1;
const BASELINE: Access = Access::ZstdFrames(64 << 10);
const TIME_PER_FIGURE: Duration = Duration::from_millis(300);
const OPENINGS: usize = 1001;
const DEFAULT_CACHE_BUDGET: u64 = 512 << 20;

/// Mean microseconds a read, for each length. Every answer is then asked for again and checked.
fn latencies(
    text: &[u8],
    mut read: impl FnMut(usize, &mut [u8]) -> Result<()>,
) -> Result<Vec<f64>> {
    let measure = |length: usize| {
        let mut answer = vec![0; length.min(text.len())];
        let positions = |last| {
            let mut rng = fastrand::Rng::with_seed(length as u64);
            std::iter::repeat_with(move || rng.usize(..=last))
        };
        let (mut timed, checked) =
            (positions(text.len() - answer.len()), positions(text.len() - answer.len()));
        let (start, mut count) = (Instant::now(), 0);
        while start.elapsed() < TIME_PER_FIGURE {
            for position in timed.by_ref().take(64) {
                read(position, black_box(&mut answer))?;
            }
            count += 64;
        }
        let microseconds = start.elapsed().as_secs_f64() * 1e6 / count as f64;
        for position in checked.take(count) {
            read(position, &mut answer)?;
            ensure!(text[position..].starts_with(&answer), "wrong bytes at {position}");
        }
        Ok(microseconds)
    };
    LENGTHS.into_iter().map(measure).collect()
}

fn gcis_latencies(path: &Path, text: &[u8], cache_budget: u64) -> Result<(Vec<f64>, Duration)> {
    gcis::set_cache_budget(cache_budget);
    let archive = Archive::open(path)?;
    let start = Instant::now();
    archive.warm()?;
    let (warming, document) = (start.elapsed(), archive.text());
    Ok((
        latencies(text, |position, out| Ok(document.read_exact_at(position as u64, out)?))?,
        warming,
    ))
}

/// The median time to open the archive afresh, read 100 bytes and close it.
fn opening(path: &Path, text: &[u8]) -> Result<Duration> {
    let (mut rng, length) = (fastrand::Rng::with_seed(1), text.len().min(100));
    let once = |_| {
        let (position, start) = (rng.usize(..=text.len() - length), Instant::now());
        let answer =
            Archive::open(path)?.text().extract(position as u64, (position + length - 1) as u64)?;
        let elapsed = start.elapsed();
        ensure!(answer == text[position..][..length], "wrong bytes at {position}");
        Ok(elapsed)
    };
    Ok(median((0..OPENINGS).map(once).collect::<Result<_>>()?))
}

/// Prints the table, and returns each tool's place in the plot.
pub fn compare(outputs: &[Output], text: &[u8]) -> Result<Vec<Point>> {
    let mut points = Vec::new();
    if text.is_empty() {
        return Ok(points);
    }
    let (mut rows, mut baseline, mut notes) = (Vec::new(), None, String::new());
    for Output { tool, path, bytes, decompress_seconds } in outputs {
        let percent = 100.0 * *bytes as f64 / text.len() as f64;
        let mut plot = |name, microseconds| {
            points.push(Point { name, seeks: tool.seeks(), percent, microseconds });
        };
        let mut record = |name, figures: Vec<f64>| {
            plot(name, figures[PLOTTED]);
            rows.push((name, figures));
        };
        let mut blocks = match tool.access {
            Access::None => {
                if !tool.seeks() {
                    plot(tool.name, decompress_seconds * 1e6);
                }
                continue;
            }
            Access::Bgzf => Blocks::bgzf(std::fs::read(path)?)?,
            Access::ZstdFrames(size) => Blocks::zstd(std::fs::read(path)?, size)?,
            Access::Gcis => {
                let (cached, warming) = gcis_latencies(path, text, DEFAULT_CACHE_BUDGET)?;
                notes = format!(
                    "Opening the archive and reading 100 bytes: {} µs. Building its cache: {} ms.",
                    rounded(opening(path, text)?.as_secs_f64() * 1e6),
                    rounded(warming.as_secs_f64() * 1e3),
                );
                record(tool.name, cached);
                record("gcis, cache off", gcis_latencies(path, text, 0)?.0);
                continue;
            }
        };
        let figures = latencies(text, |position, out| blocks.read(position, out))?;
        if tool.access == BASELINE {
            baseline = Some(figures.clone());
        }
        record(tool.name, figures);
    }
    println!("| extract, µs | 100 B | 1,000 B | 64 KiB |\n|---|--:|--:|--:|");
    for (name, figures) in rows {
        let cell = |(column, &figure): (usize, &f64)| match &baseline {
            Some(baseline) => {
                format!("{} ({}×)", rounded(figure), rounded(baseline[column] / figure))
            }
            None => rounded(figure),
        };
        println!(
            "| {name} | {} |",
            figures.iter().enumerate().map(cell).collect::<Vec<_>>().join(" | ")
        );
    }
    println!("\n{notes}");
    Ok(points)
}
