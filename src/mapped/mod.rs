//! Memory that is backed by files: the maps of archives, and lists that have outgrown the heap.

mod file;
mod path_list;
mod resident;
mod spill;

#[cfg(feature = "cli")]
pub(crate) use file::survive_lost_pages;
pub(crate) use file::{Map, open_maps};
pub(crate) use path_list::PathList;
pub(crate) use resident::PageLimit;
#[cfg(feature = "git")]
pub(crate) use resident::PageWatch;
pub(crate) use spill::{List, Spill, Table};
