//! `gcis serve`, over real connections.
#![cfg(feature = "cli")]

mod batches;
mod caching;
mod conditions;
mod damage;
mod documents;
mod exports;
#[path = "../common/forge.rs"]
mod forge;
mod genomes;
mod limits;
mod listings;
mod loadtest;
mod operations;
#[path = "../common/process.rs"]
mod process;
mod published;
mod remote_store;
mod replicas;
mod resources;
mod search;
#[path = "../common/server.rs"]
mod server;
mod sites;
#[path = "../common/static_host.rs"]
mod static_host;
#[path = "../common/texts.rs"]
mod texts;
mod uploads;
mod when;
mod writes;
