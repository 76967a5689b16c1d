//! Globs that choose paths.

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use crate::{Error, Result};

/// A glob without a slash matches a file name in any folder, as in `.gitignore`.
pub(crate) fn glob_set(globs: &[String]) -> Result<Option<GlobSet>> {
    let bad = |error: globset::Error| Error::BadPattern {
        pattern: error.glob().unwrap_or_default().to_owned(),
        reason: error.kind().to_string(),
    };
    let mut set = GlobSetBuilder::new();
    for glob in globs {
        GlobBuilder::new(glob).build().map_err(bad)?;
        let anchored = match glob.trim_end_matches('/') {
            glob if glob.contains('/') => glob.trim_start_matches('/').to_owned(),
            glob => format!("**/{glob}"),
        };
        for glob in [format!("{anchored}/**"), anchored] {
            set.add(GlobBuilder::new(&glob).literal_separator(true).build().map_err(bad)?);
        }
    }
    (!globs.is_empty()).then(|| set.build().map_err(bad)).transpose()
}
