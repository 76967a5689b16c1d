//! The `gcis` command.

fn main() -> std::process::ExitCode {
    gcis::cli::main()
}
