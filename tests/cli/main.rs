//! The command, as a process.
#![cfg(feature = "cli")]

mod accidents;
mod backups;
mod collections;
mod containers;
mod files;
#[path = "../common/forge.rs"]
mod forge;
mod genomes;
mod histories;
mod hostile;
mod limits;
mod manual;
mod paper;
#[path = "../common/process.rs"]
mod process;
mod publishing;
mod queries;
mod repair;
mod repositories;
mod search;
mod sources;
mod survival;
#[path = "../common/texts.rs"]
mod texts;
mod updates;
mod when;
