//! The operations that both protocols call, with their tokens and limits.
//!
//! A request first gets a *view*: one unchanging state of a collection, which [`live`] replaces
//! when the store shows a newer one. A read that needs only the cache is answered on the
//! connection's thread. Whatever may wait for a disk, or compute for long, goes to the [`workers`],
//! so that it delays no other connection.

mod access;
mod batches;
mod blame;
mod coding;
mod compression;
mod condition;
mod description;
mod differences;
mod digests;
mod exchange;
mod exports;
mod health;
mod kept_searches;
mod listings;
mod live;
mod located;
mod media_types;
mod offered_files;
mod pipe;
mod reads;
mod refget;
mod regions;
mod search;
mod site;
mod spool;
mod state;
mod tables;
mod upload_digest;
mod versions;
mod view;
mod views;
mod workers;
mod writes;

pub(super) use state::HeldPermit;
pub(crate) use state::{ServedArchive, Service};

pub(super) use access::Access;
pub(super) use batches::{Answers, Responder};
pub(super) use blame::Blame;
pub(super) use condition::{Condition, version_tag};
pub(super) use differences::ChangeDetail;
pub(super) use digests::SequenceId;
pub(super) use exchange::Exchange;
pub(super) use listings::{Documents, NameFilter, Page, Paged};
pub(super) use located::Located;
pub(super) use reads::{Chunks, Piece};
pub(super) use search::{HitDetail, Search, SearchPage};
pub(super) use site::SiteTarget;
pub(super) use upload_digest::StatedDigests;
pub(super) use versions::{Order, VersionFilter};
pub(super) use view::Address;
pub(super) use writes::{CommitInfo, Edit, Upload, Uploaded};
