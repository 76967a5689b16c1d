//! Globs that choose paths.

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use crate::{Error, Result};

/// Limits all globs together, since compiling has no deadline. More would allow slower requests.
const MAX_BYTES: usize = 16 << 10;

/// Each glob counts as at least this many bytes, which also limits their number.
const MIN_BYTES_PER_GLOB: usize = 16;

#[derive(Clone)]
pub(crate) struct Globs {
    set: GlobSet,
    /// For each member of the set, whether a match keeps the path.
    keeps: Vec<bool>,
    /// For each member, what all the paths that it matches start with.
    starts: Vec<String>,
    /// Every path that is kept starts with this.
    pub prefix: String,
}

impl Globs {
    /// The last glob that matches decides, as in ripgrep.
    pub fn is_match(&self, path: &str) -> bool {
        self.verdict(&[path]).unwrap_or(!self.keeps.contains(&true))
    }

    /// Whether the last glob that matches any of `names` keeps it. None if no glob matches.
    pub fn verdict(&self, names: &[&str]) -> Option<bool> {
        // `is_match` is much faster than `matches`, so it filters first.
        let matched = names.iter().filter(|name| self.set.is_match(name));
        matched.flat_map(|name| self.set.matches(name)).max().map(|last| self.keeps[last])
    }
}

impl Globs {
    /// Like [`Self::is_match`], for a file that has two names.
    pub fn matches_either(&self, names: [&str; 2]) -> bool {
        self.verdict(&names).unwrap_or(!self.keeps.contains(&true))
    }

    /// The last member that leaves out everything under a folder.
    fn exclusion_of(&self, folder: &str) -> Option<usize> {
        // Even members end in `/**`. No file is named NUL, so only a catch-all matches it.
        let covering = self.set.matches(format!("{folder}/\0"));
        covering.into_iter().filter(|&member| member % 2 == 0 && !self.keeps[member]).max()
    }

    pub fn leaves_out_folder(&self, folder: &str) -> bool {
        self.exclusion_of(folder).is_some()
    }

    /// False only if nothing under a folder can be kept.
    pub fn may_keep_under(&self, folder: &str) -> bool {
        let (inside, exclusion) = (format!("{folder}/"), self.exclusion_of(folder));
        let reaches = |start: &String| start.starts_with(&inside) || inside.starts_with(start);
        let mut later = self.keeps.iter().zip(&self.starts).skip(exclusion.unwrap_or(0));
        later.any(|(&keeps, start)| keeps && reaches(start))
            || exclusion.is_none() && !self.keeps.contains(&true)
    }
}

/// Globs for labels. Unlike path globs, each matches the whole label, and `*` matches slashes.
pub(crate) fn label_globs(globs: &[String]) -> Result<Option<Globs>> {
    let (mut set, mut keeps) = (GlobSetBuilder::new(), Vec::new());
    for glob in globs {
        set.add(GlobBuilder::new(glob.strip_prefix('!').unwrap_or(glob)).build().map_err(bad)?);
        keeps.push(!glob.starts_with('!'));
    }
    let (set, starts) = (set.build().map_err(bad)?, vec![String::new(); keeps.len()]);
    Ok((!globs.is_empty()).then_some(Globs { set, keeps, starts, prefix: String::new() }))
}

fn bad(error: globset::Error) -> Error {
    Error::BadPattern {
        pattern: error.glob().unwrap_or_default().to_owned(),
        reason: error.kind().to_string(),
    }
}

/// As in `.gitignore`, a glob without a slash matches a name in any folder, and `!` negates.
pub(crate) fn glob_set(globs: &[String]) -> Result<Option<Globs>> {
    if globs.iter().map(|glob| glob.len().max(MIN_BYTES_PER_GLOB)).sum::<usize>() > MAX_BYTES {
        let pattern = globs[0].chars().take(50).collect();
        return Err(Error::BadPattern {
            pattern,
            reason: "the globs come to over 16 KiB".to_owned(),
        });
    }
    let mut set = GlobSetBuilder::new();
    let mut keeps = Vec::new();
    let mut starts = Vec::new();
    let mut prefix: Option<String> = None;
    for glob in globs {
        let (glob, keep) =
            glob.strip_prefix('!').map_or((glob.as_str(), true), |rest| (rest, false));
        GlobBuilder::new(glob).build().map_err(bad)?;
        // A leading `./` anchors, as `/` does.
        let plain = glob.replace("{./", "{").replace(",./", ",");
        let parts = Vec::from_iter(plain.split('/').filter(|part| !matches!(*part, "" | ".")));
        let anchored = match glob.trim_end_matches('/') {
            glob if parts.is_empty() && !glob.is_empty() => "*".to_owned(),
            glob if glob.contains('/') => parts.join("/"),
            glob => format!("**/{glob}"),
        };
        let start: String = anchored.chars().take_while(|c| !"*?[{\\".contains(*c)).collect();
        if keep {
            let plain = start.chars();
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
            starts.push(start.clone());
        }
    }
    let prefix = prefix.unwrap_or_default();
    (!globs.is_empty())
        .then(|| Ok(Globs { set: set.build().map_err(bad)?, keeps, starts, prefix }))
        .transpose()
}
