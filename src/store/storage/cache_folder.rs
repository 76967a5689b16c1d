//! The user's folder for files that gcis can do without.

use std::path::PathBuf;

pub(crate) fn default_cache_folder() -> PathBuf {
    let base = std::env::var_os("XDG_CACHE_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".cache")));
    base.unwrap_or_default().join("gcis")
}
