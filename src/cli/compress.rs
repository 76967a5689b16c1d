use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use bytesize::ByteSize;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::output::{Destination, Output};
use super::progress::Progress;
use super::streams::{StableInput, is_standard, open_input, say};
use crate::{Options, Profile};

/// Compress FILE to FILE.gcis
#[derive(clap::Args)]
pub(super) struct Compress {
    /// The file to compress; it is kept
    #[arg(default_value = "-")]
    file: PathBuf,

    #[command(flatten)]
    destination: Destination,

    /// The algorithm and encoding
    #[arg(long, default_value_t, value_parser = profile_parser())]
    profile: Profile,

    #[command(flatten)]
    tuning: Tuning,
}

/// Not derived, since that would make clap a part of the library's API.
fn profile_parser() -> impl TypedValueParser<Value = Profile> {
    let names = [
        PossibleValue::new("default")
            .help("Streaming, with pruning and Re-Pair, and read in place"),
        PossibleValue::new("paper").help(
            "Exactly the paper's: larger and slower, for under 2 GiB, and with no default --memory",
        ),
    ];
    PossibleValuesParser::new(names)
        .map(|name| if name == "paper" { Profile::Paper } else { Profile::Default })
}

/// The flags of every command that compresses.
#[derive(clap::Args)]
pub(super) struct Tuning {
    /// Threads to use, or 0 for one a core; the result does not depend on it
    #[arg(short = 'T', long, value_name = "N", default_value_t = 0)]
    threads: usize,

    /// The most memory to use, such as 200MB or 4GiB [default: 1GiB]
    #[arg(long, value_name = "SIZE")]
    memory: Option<ByteSize>,
}

impl Tuning {
    pub fn options(&self) -> Options {
        let options = Options::new().threads(self.threads);
        match self.memory {
            Some(memory) => options.memory(memory.as_u64()),
            None => options,
        }
    }

    /// The options for a command that writes to a store. Such a command also reads earlier content,
    /// so this sets the read cache's budget to the memory limit / `cache_divisor`.
    pub fn for_store(&self, cache_divisor: u64) -> Options {
        let options = self.options();
        crate::set_cache_budget(options.memory_limit() / cache_divisor);
        options
    }
}

impl Compress {
    pub fn run(self) -> Result<()> {
        let Self { file, destination, profile, tuning } = self;
        let input = open_input(&file)?;
        let metadata = input.metadata().with_context(|| format!("cannot open {file:?}"))?;
        let options = tuning.options().profile(profile);
        let length = metadata.is_file().then_some(metadata.len());
        options
            .check_length(length.unwrap_or(0))
            .with_context(|| format!("cannot compress {file:?}"))?;
        let path = destination.path(&file, || Ok(file.with_added_extension("gcis")))?;
        let output = Output::create(&path, Some(&metadata), destination.force)?;
        if output.is_terminal() && !destination.force {
            bail!("an archive is not for a terminal; name a FILE, or use -o, a redirection or -f");
        }
        // Put scratch files beside the output, since the system's temporary folder is often in RAM.
        let options =
            match path.parent().filter(|_| !is_standard(&path) && !path.starts_with("/dev")) {
                Some(folder) => options.scratch_folder(Path::new(".").join(folder)),
                None => options,
            };
        let mut progress = match profile {
            // The paper profile reads all its input first, so bytes read do not show progress.
            Profile::Paper => Progress::spinner("compressing"),
            _ => Progress::new("compressing", length),
        };
        crate::compress(progress.watch(StableInput::new(input)), output.file(), &options)
            .with_context(|| format!("cannot compress {file:?} to {path:?}"))?;
        let (original, stored) = (progress.position(), output.file().metadata().map(|m| m.len()));
        output.commit_durably()?;
        drop(progress);
        if let Ok(stored) = stored
            && std::io::stderr().is_terminal()
            && !is_standard(&path)
        {
            say(format_args!("{path:?}: {}", super::info::sizes(original, stored)));
        }
        Ok(())
    }
}
