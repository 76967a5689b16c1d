//! The names of versions, and finding the version that one stands for.

use std::str::FromStr;

use jiff::{Timestamp, civil};

use super::layout::layer::Layer;
use super::names::refuse;
use super::{Snapshot, Version, time};
use crate::{Error, Result};

/// The fewest hex digits that abbreviate a commit id, as in git. Fewer are more often ambiguous.
const SHORTEST_ID: usize = 7;

/// Names a version. It parses from `12`, `latest`, `@label`, `2024-03-01` or
/// `2024-03-01T12:00:00Z`, each with or without `~N`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Selector {
    /// The version with the highest number.
    #[default]
    Latest,
    /// The version with this number.
    Number(u64),
    /// The version with this label. If there is none, the text may end in `~N`, and may be the
    /// first 7 or more digits of a commit id.
    Label(String),
    /// The highest-numbered version whose time, in seconds since 1970, is not after this.
    AsOf(u64),
    /// This many versions before another. Removed ones do not count.
    Before(Box<Selector>, u64),
}

/// Whether a label is the SHA-1 or SHA-256 of a git commit.
pub(crate) fn is_commit_id(label: &str) -> bool {
    matches!(label.len(), 40 | 64) && label.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn number_in(text: &str) -> Option<u64> {
    text.parse().ok().filter(|_| !text.starts_with('+'))
}

fn split_steps(text: &str) -> Option<(&str, u64)> {
    text.rsplit_once('~').and_then(|(name, steps)| Some((name, number_in(steps)?)))
}

impl FromStr for Selector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Some(label) = text.strip_prefix('@') {
            return Ok(Self::Label(label.to_owned()));
        }
        let plain = |name: &str| match (name, number_in(name)) {
            ("latest", _) => Some(Self::Latest),
            (_, Some(number)) => Some(Self::Number(number)),
            // A bare date is that day's end.
            _ => time::parse(name, civil::time(23, 59, 59, 0))?
                .as_second()
                .try_into()
                .ok()
                .map(Self::AsOf),
        };
        let selector = match split_steps(text) {
            Some((name, steps)) => plain(name).map(|base| Self::Before(Box::new(base), steps)),
            None => plain(text),
        };
        let advice = "give a number, latest or @label, or a date like 2024-03-01, with any zone as an offset";
        selector.ok_or_else(|| refuse("version", text, advice))
    }
}

impl std::fmt::Display for Selector {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Latest => f.write_str("latest"),
            Self::Number(number) => write!(f, "{number}"),
            Self::Label(label) => write!(f, "@{label}"),
            Self::AsOf(time) => {
                let moment = i64::try_from(*time).ok().and_then(|t| Timestamp::from_second(t).ok());
                moment.unwrap_or(Timestamp::MAX).fmt(f)
            }
            Self::Before(base, steps) => write!(f, "{base}~{steps}"),
        }
    }
}

/// A version's layer, and its row there.
type Row<'a> = (&'a Layer, u64);

impl Snapshot {
    pub(super) fn version_without_message(&self, number: u64) -> Result<Option<Version>> {
        self.find_version_without_message(&Selector::Number(number))
    }

    /// One version.
    pub fn version(&self, selector: &Selector) -> Result<Version> {
        self.find_version(selector)?.ok_or_else(|| self.no_such_version(selector))
    }

    /// A version's number alone, which avoids decompressing a block of messages.
    pub(crate) fn version_number(&self, selector: &Selector) -> Result<u64> {
        let (layer, row) =
            self.find_row(selector)?.ok_or_else(|| self.no_such_version(selector))?;
        layer.query(|index| index.number(row))
    }

    fn no_such_version(&self, selector: &Selector) -> Error {
        Error::NoSuchVersion {
            collection: self.place().name.clone(),
            version: selector.to_string(),
            // Failing to make the hint must not hide the error itself.
            hint: self.version_hint(selector).ok().flatten(),
        }
    }

    fn version_hint(&self, missing: &Selector) -> Result<Option<String>> {
        Ok(match missing {
            Selector::AsOf(_) => {
                let first = self.versions().next().transpose()?;
                first.map(|first| format!("its first is dated {}", Selector::AsOf(first.time)))
            }
            Selector::Number(number) if (1..=self.manifest().last_version).contains(number) => {
                Some("it has been removed".to_owned())
            }
            _ => None,
        })
    }

    pub(crate) fn find_version(&self, selector: &Selector) -> Result<Option<Version>> {
        self.find_row(selector)?
            .map(|(layer, row)| layer.query(|index| index.version(row)))
            .transpose()
    }

    pub(crate) fn find_version_without_message(
        &self,
        selector: &Selector,
    ) -> Result<Option<Version>> {
        let read = |(layer, row): Row<'_>| layer.query(|index| index.version_without_message(row));
        self.find_row(selector)?.map(read).transpose()
    }

    fn find_row(&self, selector: &Selector) -> Result<Option<Row<'_>>> {
        match selector {
            Selector::Latest => self.find(|index| Ok(index.version_count().checked_sub(1))),
            Selector::Number(number) => self.find(|index| index.row_numbered(*number)),
            Selector::AsOf(time) => self.find(|index| index.row_as_of(*time)),
            Selector::Label(text) => self.find_named(text),
            Selector::Before(base, steps) => self.step_back(self.find_row(base)?, *steps),
        }
    }

    /// The version with exactly this label, without its message.
    pub(crate) fn find_labelled(&self, label: &str) -> Result<Option<Version>> {
        let read = |(layer, row): Row<'_>| layer.query(|index| index.version_without_message(row));
        self.row_labelled(label)?.map(read).transpose()
    }

    fn row_labelled(&self, label: &str) -> Result<Option<Row<'_>>> {
        self.find(|index| index.row_labelled(label))
    }

    /// A label may itself look like a commit id or end in `~N`, so it comes first.
    fn find_named(&self, text: &str) -> Result<Option<Row<'_>>> {
        let plain = |name| match self.row_labelled(name)? {
            None => self.find_commit(name),
            found => Ok(found),
        };
        match (plain(text)?, split_steps(text)) {
            (None, Some((name, steps))) => self.step_back(plain(name)?, steps),
            (found, _) => Ok(found),
        }
    }

    fn labels_starting(&self, prefix: &str) -> Result<Vec<String>> {
        let mut labels = Vec::new();
        for layer in self.layers() {
            labels.extend(layer.query(|index| index.labels_starting(prefix))?);
        }
        Ok(labels)
    }

    fn find_commit(&self, digits: &str) -> Result<Option<Row<'_>>> {
        if digits.len() < SHORTEST_ID || !digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(None);
        }
        let mut ids = self.labels_starting(&digits.to_ascii_lowercase())?;
        ids.retain(|label| is_commit_id(label));
        match ids.as_slice() {
            [] => Ok(None),
            [only] => self.row_labelled(only),
            _ => Err(refuse("version", &format!("@{digits}"), "several commit ids start so")),
        }
    }

    fn step_back<'a>(&'a self, from: Option<Row<'a>>, mut steps: u64) -> Result<Option<Row<'a>>> {
        let Some((layer, row)) = from.filter(|_| steps > 0) else { return Ok(from) };
        let number = layer.query(|index| index.number(row))?;
        for layer in self.layers().iter().rev() {
            let earlier = layer.query(|index| index.versions_below(number))?;
            if steps <= earlier {
                return Ok(Some((layer, earlier - steps)));
            }
            steps -= earlier;
        }
        Ok(None)
    }
}
