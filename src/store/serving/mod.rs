//! The parts of the store that only the command and its server use.

mod dates;
mod diff;
mod listings;
mod mirror;
mod offer;

pub(crate) use super::batch::{PartFailure, PartList};
pub(crate) use super::history::request::Corpus;
pub(crate) use super::layout::index::Attribute;
pub(crate) use super::published::entry::{ENTRY, list_of_collections};
pub(crate) use super::read::folders::prefix_of;
pub(crate) use super::read::poll::{KnownNames, Poller};
pub(crate) use super::storage::cache_folder::default_cache_folder;
pub(crate) use super::types::Figures;
pub(crate) use mirror::Mirror;
pub(crate) use offer::StoredFile;
