//! All that only the command and its server ask of a store. The rest of the store knows nothing of them.

mod dates;
mod diff;
mod listings;
mod mirror;
mod offer;
mod search;

pub(crate) use super::history::search::SearchTargets;
pub(crate) use super::published::entry::{ENTRY, list_of_collections};
pub(crate) use super::read::folders::prefix_of;
pub(crate) use super::read::poll::{KnownNames, Poller};
pub(crate) use super::read::survey::Figures;
pub(crate) use super::storage::http::host::{client_builder, problem_in};
pub(crate) use super::storage::remote::{default_cache_folder, wait_for};
pub(crate) use mirror::Mirror;
pub(crate) use offer::StoredFile;
