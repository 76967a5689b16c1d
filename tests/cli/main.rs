//! The command, as a process.
#![cfg(feature = "cli")]

mod files;
mod paper;
#[path = "../common/process.rs"]
mod process;
mod queries;
#[path = "../common/texts.rs"]
mod texts;
