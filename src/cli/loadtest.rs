use std::io::IsTerminal;

use anyhow::{Result, ensure};

use super::progress::Progress;
use super::streams::print;
use crate::loadtest::{self, Plan};

/// Ask a server for random ranges or documents, and report throughput, latency and errors
///
/// URL is a gcis server, one of its collections, or any file on a server that honours Range.
/// GCIS_READ_TOKEN is sent if it is set. Ctrl-C ends the test early, with its report. The exit status
/// is 2 if any request failed.
#[derive(clap::Args)]
pub(super) struct Loadtest {
    #[command(flatten)]
    plan: Plan,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Loadtest {
    pub fn run(self) -> Result<()> {
        let progress = Progress::line("finding the documents");
        let note = |text| progress.say(format_args!("gcis: {text}"));
        let mut tell = |line| progress.set_line(line);
        let report =
            loadtest::run(&self.plan, &note, std::io::stderr().is_terminal().then_some(&mut tell))?;
        drop(progress);
        print(if self.json {
            format!("{:#}\n", serde_json::json!(report))
        } else if std::io::stdout().is_terminal() {
            format!("{report}\n{}", report.histogram())
        } else {
            report.to_string()
        })?;
        ensure!(
            report.errors.is_empty(),
            "{} requests failed",
            report.errors.values().sum::<u64>()
        );
        Ok(())
    }
}
