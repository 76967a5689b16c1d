//! The flags that describe a new version.

use crate::ingest::Ingest;
use crate::server::model::parse_time;

#[derive(Clone, clap::Args)]
#[group(id = "description")]
pub(super) struct Description {
    /// A name for the version, to be used as @NAME
    #[arg(long, value_name = "NAME")]
    pub label: Option<String>,

    /// A description of the version
    #[arg(short, long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    pub message: String,

    /// The version's time, if not now: --time 2024-03-01, or --time 2024-03-01T12:00:00Z
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub time: Option<u64>,
}

impl Description {
    pub fn apply_to(self, ingest: Ingest<'_>) -> Ingest<'_> {
        let ingest = self.label.into_iter().fold(ingest.message(self.message), Ingest::label);
        self.time.into_iter().fold(ingest, Ingest::time)
    }
}
