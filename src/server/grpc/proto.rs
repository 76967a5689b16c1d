//! The messages and the service, as the build generates them.
#![allow(missing_docs, clippy::all)]

tonic::include_proto!("gcis.v1");
