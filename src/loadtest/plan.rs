//! The flags of a load test.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use rustix::process::{Resource, getrlimit};

use super::connection::MAX_BODY_BYTES;
use super::picker::Distribution;

#[derive(clap::Args)]
pub(crate) struct Plan {
    /// What to read from
    pub(super) url: String,

    /// How long to go on
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = humantime::parse_duration)]
    pub(super) duration: Duration,

    /// Connections, each with one request at a time
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub(super) connections: u16,

    /// Requests a second, with latency counted from when each was due [default: flat out]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub(super) rate: Option<u32>,

    /// The length of each range
    #[arg(long, value_name = "BYTES", default_value = "1000")]
    pub(super) length: bytesize::ByteSize,

    /// Ask for whole documents, and not ranges: gcis loadtest http://127.0.0.1:7878 --whole
    #[arg(long, conflicts_with = "length")]
    pub(super) whole: bool,

    /// Ask for the whole files that a site's links lead to: gcis loadtest http://127.0.0.1:7880/2.0/ --site
    #[arg(long, conflicts_with = "length")]
    pub(super) site: bool,

    /// Accept whole files in gzip, as a browser does: --site --gzip
    #[arg(long)]
    pub(super) gzip: bool,

    /// How positions are drawn
    #[arg(long, value_enum, default_value_t)]
    pub(super) distribution: Distribution,

    /// The same seed asks for the same ranges
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(super) seed: u64,

    /// Check each answer against a file, or a folder laid out as LABEL/PATH or NUMBER/PATH, or as the site
    #[arg(long, value_name = "FILE|DIR")]
    pub(super) check: Option<PathBuf>,

    /// How long to wait for one answer
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = humantime::parse_duration)]
    pub(super) timeout: Duration,
}

impl Plan {
    pub(super) fn is_whole(&self) -> bool {
        self.whole || self.site
    }

    pub(super) fn check_bounds(&self) -> Result<()> {
        /// File descriptors reserved for the standard streams, the runtime and `--check`'s copies.
        const OTHER_FILES: u64 = 32;
        const MAX_TIME: Duration = Duration::from_secs(30 * 24 * 3600);
        ensure!(
            (1..=MAX_BODY_BYTES).contains(&self.length.as_u64()),
            "--length must be from 1 byte to 1 GiB"
        );
        ensure!(self.duration.max(self.timeout) <= MAX_TIME, "a time must be at most 30 days");
        ensure!(self.is_whole() || !self.gzip, "--gzip needs --whole or --site");
        let files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
        ensure!(
            u64::from(self.connections) + OTHER_FILES <= files,
            "the system allows {files} open files, too few for so many --connections; raise ulimit -Hn"
        );
        Ok(())
    }
}
