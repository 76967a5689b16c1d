//! Which range each request asks for. It follows from the seed and the request's number alone.

use std::ops::Range;

use anyhow::{Result, anyhow};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::Zipf;

use super::target::LoadTarget;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(super) enum Distribution {
    /// Every byte of every document alike, or with --whole every document
    #[default]
    Uniform,
    /// The k-th most popular range is asked for 1/k as often as the first
    Zipf,
}

pub(super) struct Picker {
    targets: Vec<LoadTarget>,
    /// The running total of their lengths, where a whole document counts as 1.
    ends: Vec<u64>,
    /// The length of each range. None for whole documents.
    length: Option<u64>,
    zipf: Option<Zipf<f64>>,
    seed: u64,
}

impl Picker {
    /// There must be a target, and none may be empty.
    pub fn new(
        targets: Vec<LoadTarget>,
        length: Option<u64>,
        distribution: Distribution,
        seed: u64,
    ) -> Result<Self> {
        let mut total = 0u64;
        let ends = targets.iter().map(|target| {
            total = total.saturating_add(length.map_or(1, |_| target.length));
            total
        });
        let ends = ends.collect();
        let zipf = matches!(distribution, Distribution::Zipf)
            .then(|| Zipf::new(total.div_ceil(length.unwrap_or(1)) as f64, 1.0));
        Ok(Self {
            targets,
            ends,
            length,
            zipf: zipf.transpose().map_err(|error| anyhow!("{error}"))?,
            seed,
        })
    }

    pub fn pick(&self, request: u64) -> (&LoadTarget, Option<Range<u64>>) {
        let rng =
            |number: u64| Xoshiro256PlusPlus::seed_from_u64(self.seed.rotate_left(40) ^ number);
        // Each Zipf rank seeds a random position, so popular ranges are scattered over the data.
        let number = self.zipf.map_or(request, |zipf| rng(!request).sample(zipf) as u64);
        let position = rng(number).random_range(0..self.ends[self.ends.len() - 1]);
        let index = self.ends.partition_point(|&end| end <= position);
        let target = &self.targets[index];
        let Some(length) = self.length.map(|length| length.min(target.length)) else {
            return (target, None);
        };
        let start = (target.length - (self.ends[index] - position)).min(target.length - length);
        (target, Some(start..start + length))
    }
}
