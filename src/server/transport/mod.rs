//! From a socket to a request: accepting connections, timing them, and choosing the protocol.
//!
//! HTTP and gRPC share one port. The [`listener`] accepts up to a limit, each [`connection`] is
//! closed if its peer stalls, and the [`front`] hands each request to the right adapter.

mod connection;
mod front;
pub(super) mod listener;
mod socket;
