//! The server: a store and some archives, over HTTP and gRPC.
//!
//! Every operation is written once, in [`service`], with its tokens and limits. [`http`] and
//! [`grpc`] only translate requests into those calls, and the values of [`model`] or a [`problem`]
//! back. [`transport`] owns the sockets and their deadlines. The web page, in `web`, is a client of
//! the HTTP routes like any other.

pub(crate) mod batch;
mod config;
pub(crate) mod demo;
pub mod fuzz;
mod grpc;
mod http;
mod memory;
mod metrics;
pub(crate) mod model;
mod problem;
mod service;
mod sites;
mod transport;

pub(crate) use config::{Config, Flags, LogFormat};
pub(crate) use problem::Problem;
pub(crate) use service::{ServedArchive, Service};
pub(crate) use transport::listener::{bind, serve};
