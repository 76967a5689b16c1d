//! `gcis serve`, over real connections.
#![cfg(feature = "cli")]

mod documents;
mod listings;
#[path = "../common/process.rs"]
mod process;
#[path = "../common/server.rs"]
mod server;
#[path = "../common/texts.rs"]
mod texts;
