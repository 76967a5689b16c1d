//! Globs that choose paths.

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use crate::{Error, Result};

/// Compiling them has no deadline, so their size has a limit.
const MAX_BYTES: usize = 16 << 10;

#[derive(Clone)]
pub(crate) struct Globs {
    set: GlobSet,
    /// For each member of the set, whether a match keeps the path.
    keeps: Vec<bool>,
    /// Every path that is kept starts with this.
    pub prefix: String,
}

impl Globs {
    /// The last glob that matches decides, as in ripgrep.
    pub fn is_match(&self, path: &str) -> bool {
        match self.set.matches(path).into_iter().max() {
            Some(last) => self.keeps[last],
            None => !self.keeps.contains(&true),
        }
    }
}

/// As in `.gitignore`, a glob without a slash matches a name in any folder, and `!` negates.
pub(crate) fn glob_set(globs: &[String]) -> Result<Option<Globs>> {
    let bad = |error: globset::Error| Error::BadPattern {
        pattern: error.glob().unwrap_or_default().to_owned(),
        reason: error.kind().to_string(),
    };
    if globs.iter().map(|glob| glob.len() + 16).sum::<usize>() > MAX_BYTES {
        let pattern = globs[0].chars().take(50).collect();
        return Err(Error::BadPattern {
            pattern,
            reason: "the globs come to over 16 KiB".to_owned(),
        });
    }
    let (mut set, mut keeps) = (GlobSetBuilder::new(), Vec::new());
    let mut prefix: Option<String> = None;
    for glob in globs {
        let (glob, keep) =
            glob.strip_prefix('!').map_or((glob.as_str(), true), |rest| (rest, false));
        GlobBuilder::new(glob).build().map_err(bad)?;
        let anchored = match glob.trim_end_matches('/') {
            glob if glob.contains('/') => glob.trim_start_matches('/').to_owned(),
            glob => format!("**/{glob}"),
        };
        if keep {
            let plain = anchored.chars().take_while(|c| !"*?[{\\".contains(*c));
            prefix = Some(match prefix {
                Some(shared) => {
                    plain.zip(shared.chars()).take_while(|(a, b)| a == b).map(|(a, _)| a).collect()
                }
                None => plain.collect(),
            });
        }
        for glob in [format!("{anchored}/**"), anchored] {
            set.add(GlobBuilder::new(&glob).literal_separator(true).build().map_err(bad)?);
            keeps.push(keep);
        }
    }
    let prefix = prefix.unwrap_or_default();
    (!globs.is_empty())
        .then(|| Ok(Globs { set: set.build().map_err(bad)?, keeps, prefix }))
        .transpose()
}
