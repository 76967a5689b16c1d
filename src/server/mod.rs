//! The service: HTTP and gRPC as thin adapters over one set of operations.

pub(crate) mod blamed;
mod config;
mod connection;
pub(crate) mod demo;
mod front;
#[cfg(any(fuzzing, test))]
pub mod fuzz;
mod grpc;
pub(crate) mod hits;
mod http;
mod listener;
mod metrics;
pub(crate) mod model;
mod problem;
mod service;
mod socket;
mod span;

pub(crate) use config::{Config, Flags, LogFormat};
pub(crate) use listener::{bind, serve};
pub(crate) use service::{ServedArchive, Service};
pub(crate) use span::{Span, whole_number};
