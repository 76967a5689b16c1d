//! A store as plain files at known addresses, for readers who cannot list folders.
//!
//! [`entry`] has the layout. A server offers its own store so, [`publish`] writes it for a
//! static host, and the HTTP storage reads either.

pub(super) mod entry;
pub(super) mod publish;
mod succession;
