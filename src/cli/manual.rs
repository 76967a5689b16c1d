//! `gcis completions` and `gcis man`, which are generated from the flags.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Arg, ArgAction, Command};
use clap_complete::Shell;

use super::streams::print;

/// Print a shell's completion script
#[derive(clap::Args)]
pub(super) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn run(self, gcis: Command) -> Result<()> {
        // The generator panics if a write fails, so it writes to memory.
        let mut script = Vec::new();
        // The script would complete the word after --unpack with its values, instead of a path.
        let without_value =
            |flag: Arg| match flag.get_long().filter(|_| flag.is_require_equals_set()) {
                Some("unpack") => Arg::new("unpack")
                    .long("unpack")
                    .action(ArgAction::SetTrue)
                    .help(flag.get_help().cloned().unwrap_or_default()),
                _ => flag,
            };
        let mut command = gcis.mut_subcommands(|command| command.mut_args(without_value));
        clap_complete::generate(self.shell, &mut command, "gcis", &mut script);
        print(script)
    }
}

/// Print the man page, or write a page for every command
#[derive(clap::Args)]
pub(super) struct Man {
    /// The folder for gcis.1, gcis-add.1 and so on, such as ~/.local/share/man/man1
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

impl Man {
    pub fn run(self, gcis: Command) -> Result<()> {
        let command = gcis.disable_help_subcommand(true);
        let Some(folder) = self.output else {
            let mut page = Vec::new();
            clap_mangen::Man::new(command).render(&mut page)?;
            return print(page);
        };
        std::fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(command, &folder))
            .with_context(|| format!("cannot write to {folder:?}"))
    }
}
