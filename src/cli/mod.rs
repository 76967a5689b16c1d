//! The command line: one file a command. This is the binary's code, and not an API.

mod compress;
mod decompress;
mod extract;
mod info;
mod output;
mod progress;
mod serve;
mod streams;
mod suffix_array;
mod unfinished;
mod verify;

use std::io::ErrorKind;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use streams::say;

/// Keeps versioned documents small, and reads any range of them without decompressing the rest.
///
/// Byte positions count from 0 and lines from 1, and a range includes both its ends. `-` is
/// standard input or output.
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
    Serve(serve::Serve),
}

/// Runs the command given to this process.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Compress(command) => command.run(),
        Command::Decompress(command) => command.run(),
        Command::Extract(command) => command.run(),
        Command::SuffixArray(command) => command.run(),
        Command::Info(command) => command.run(),
        Command::Verify(command) => command.run(),
        Command::Serve(command) => command.run(),
    };
    match outcome {
        Err(error) if !is_closed_pipe(&error) => {
            say(format_args!("gcis: {error:#}"));
            ExitCode::from(2)
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Whoever reads our output, `head` say, has seen enough.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let causes = error.chain().filter_map(|cause| cause.downcast_ref::<std::io::Error>());
    causes.map(std::io::Error::kind).any(|kind| kind == ErrorKind::BrokenPipe)
}
