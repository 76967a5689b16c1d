use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::progress::Progress;
use super::streams::report;
use super::target::CollectionArgument;
use crate::Options;
use crate::store::{Http, Publishing};

/// Write a collection for any static host, where others can use it as --store URL
///
/// Run again, it writes only what is new, and readers are not disturbed. It is refused while the
/// collection still holds what was removed, until gcis compact; and if readers would lose a
/// version that it never removed, or get back what was removed.
#[derive(clap::Args)]
pub(super) struct Publish {
    #[command(flatten)]
    collection: CollectionArgument,

    /// Where to write it: gcis publish tz --to public, or --to s3://BUCKET/PREFIX
    #[arg(long, value_name = "DIR|S3")]
    to: PathBuf,

    /// Cut longer files into pieces, now and from now on: --max-file-size 25MiB
    #[arg(long, value_name = "SIZE")]
    max_file_size: Option<bytesize::ByteSize>,

    /// How long replaced files stay, for readers and caches that know only those: --keep-replaced 1day
    /// [default: 1h]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    keep_replaced: Option<Duration>,

    /// Also read all the files that are published already, and mend those that are damaged: gcis
    /// publish tz --to public --verify
    #[arg(long)]
    verify: bool,

    /// Delete what was published there under this name: gcis publish tz --to public --withdraw
    #[arg(long, conflicts_with_all = ["max_file_size", "keep_replaced", "verify"])]
    withdraw: bool,
}

impl Publish {
    pub fn run(self) -> Result<()> {
        ensure!(
            !self.to.to_str().is_some_and(Http::takes),
            "nothing can be published over HTTP; give --to a folder and upload that, or s3://BUCKET/PREFIX"
        );
        let (source, target) =
            (self.collection.open(Options::new())?, self.collection.store.open_at(&self.to)?);
        if self.withdraw {
            return Ok(source.withdraw_from(&target)?);
        }
        let settings =
            self.keep_replaced.into_iter().fold(Publishing::default(), Publishing::keep_replaced);
        let settings = self
            .max_file_size
            .iter()
            .map(|size| size.as_u64())
            .fold(settings, Publishing::max_file_size);
        let settings = if self.verify { settings.verify() } else { settings };
        let written =
            source.publish_with(&target, &settings, &mut Progress::callback("publishing"))?;
        report(format_args!("{} bytes written", indicatif::HumanCount(written)))
    }
}
