//! The command line. This is the binary's code, and not an API.
//!
//! Each command has a file with its flags and a `run` that calls the library. The other files are
//! what commands share: naming inputs and outputs, tables, progress, and files that appear only
//! when complete.

mod add;
mod batch;
mod blame;
mod cat;
mod compact;
mod compress;
mod copy;
mod decompress;
mod description;
mod diff;
mod export;
mod extract;
mod found_texts;
mod hits;
mod import;
mod index;
mod info;
mod ln;
mod loadtest;
mod log;
mod ls;
mod manual;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod mount;
mod output;
mod progress;
mod publish;
mod regions;
mod rm;
mod search;
mod serve;
mod spans;
mod streams;
mod suffix_array;
mod table;
mod target;
mod unfinished;
mod verify;

use std::io::ErrorKind;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use streams::say;

/// Keeps versioned documents small, and reads any range of them without decompressing the rest.
///
/// Byte positions count from 0 and lines from 1, and a range includes both its ends. `-` is
/// standard input or output.
///
/// A version is a number, latest, @label, @ and the start of a commit id, or a date or time such as
/// 2024-03-01. With ~N after it, it is N versions earlier.
#[derive(Parser)]
#[command(name = "gcis", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Compress(compress::Compress),
    Decompress(decompress::Decompress),
    Extract(extract::Extract),
    SuffixArray(suffix_array::SuffixArray),
    Info(info::Info),
    Verify(verify::Verify),
    Add(add::Add),
    Import(import::Import),
    Log(log::Log),
    Ls(ls::Ls),
    Cat(cat::Cat),
    Diff(diff::Diff),
    Blame(blame::Blame),
    Export(export::Export),
    Ln(ln::Ln),
    Rm(rm::Rm),
    Compact(compact::Compact),
    Copy(copy::Copy),
    Publish(publish::Publish),
    Search(search::Search),
    Index(index::Index),
    #[cfg(all(feature = "mount", target_os = "linux"))]
    Mount(mount::Mount),
    Serve(Box<serve::Serve>),
    Loadtest(loadtest::Loadtest),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Cat(command) => return command.run(),
            Self::Export(command) => return command.run(),
            Self::Diff(command) => return command.run(),
            Self::Search(command) => return command.run(),
            Self::Compress(command) => command.run(),
            Self::Decompress(command) => command.run(),
            Self::Extract(command) => command.run(),
            Self::SuffixArray(command) => command.run(),
            Self::Info(command) => command.run(),
            Self::Verify(command) => command.run(),
            Self::Add(command) => command.run(),
            Self::Import(command) => command.run(),
            Self::Log(command) => command.run(),
            Self::Ls(command) => command.run(),
            Self::Blame(command) => command.run(),
            Self::Ln(command) => command.run(),
            Self::Rm(command) => command.run(),
            Self::Compact(command) => command.run(),
            Self::Index(command) => command.run(),
            Self::Publish(command) => command.run(),
            Self::Copy(command) => command.run(),
            #[cfg(all(feature = "mount", target_os = "linux"))]
            Self::Mount(command) => command.run(),
            Self::Serve(command) => command.run(),
            Self::Loadtest(command) => command.run(),
            Self::Completions(command) => command.run(Cli::command()),
            Self::Man(command) => command.run(Cli::command()),
        }
        .map(|()| ExitCode::SUCCESS)
    }
}

/// Runs the command given to this process.
pub fn main() -> ExitCode {
    crate::mapped::survive_lost_pages();
    raise_file_limit();
    let command = Cli::parse().command;
    // The server logs failed clean-ups itself.
    if !matches!(command, Command::Serve(_)) {
        crate::store::FailureKind::listen(|failure_kind, error| {
            if failure_kind == crate::store::FailureKind::CleanUp {
                let cause = table::printable(&error.to_string()).to_string();
                say(format_args!("gcis: committed, but replaced files are left: {cause}"));
            }
        });
    }
    command.run().unwrap_or_else(|error| {
        if is_closed_pipe(&error) {
            return ExitCode::SUCCESS;
        }
        say(format_args!("gcis: {}", table::printable(&format!("{error:#}"))));
        ExitCode::from(2)
    })
}

/// Raises the soft limit on open files, which is low only to protect programs that use `select`.
fn raise_file_limit() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    /// The most open files that macOS allows when the hard limit is "unlimited".
    const FALLBACK_MAX_FILES: u64 = 10_240;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let raised = maximum.unwrap_or(FALLBACK_MAX_FILES);
    setrlimit(Resource::Nofile, Rlimit { current: current.map(|now| now.max(raised)), maximum })
        .ok();
}

/// Whether the reader of our output, such as `head`, has exited. That is not a failure.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    // A store's connection can break in the same way, which is a real failure.
    let chain = error.chain().take_while(|cause| {
        cause.downcast_ref().is_none_or(|own| matches!(own, crate::Error::Output(_)))
    });
    let causes = chain.filter_map(|cause| cause.downcast_ref::<std::io::Error>());
    causes.map(std::io::Error::kind).any(|kind| kind == ErrorKind::BrokenPipe)
}
