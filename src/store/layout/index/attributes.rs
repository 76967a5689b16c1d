//! The table of modes and symbolic links in an index.
//!
//! It is separate from the documents' changes, and lists only paths that ever have a mode or a
//! link. So code that reads documents never sees a link, and most collections pay a few bytes.

use std::collections::BTreeMap;

use crate::store::names::{check_link_target, check_path};
use crate::succinct::{
    Bytes, Fault, Packed, RecordReader, RecordWriter, Strings, ensure, partition_point,
};

/// The mode of a document that was given none.
pub(crate) const PLAIN_MODE: u32 = 0o644;

const MALFORMED: &str = "the table of modes and links is malformed";

/// A stored value below this is a mode. Others are this plus an index into the link targets.
const FIRST_LINK: u64 = 0o1000;

/// What a path has beside its bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Attribute {
    /// A document of the plain mode, or nothing at all.
    #[default]
    Plain,
    Mode(u32),
    Link(Vec<u8>),
}

impl Attribute {
    pub fn of_mode(mode: u32) -> Self {
        if mode & 0o777 == PLAIN_MODE { Self::Plain } else { Self::Mode(mode & 0o777) }
    }

    pub fn mode(&self) -> u32 {
        if let Self::Mode(mode) = self { *mode } else { PLAIN_MODE }
    }

    pub fn is_link(&self) -> bool {
        matches!(self, Self::Link(_))
    }
}

/// Each path's `(version, attribute)`s, by version.
pub(crate) type AttributeChanges = BTreeMap<String, Vec<(u64, Attribute)>>;

pub(super) fn write(record: &mut RecordWriter, changes: &AttributeChanges) {
    let mut ends = Vec::new();
    let mut versions = Vec::new();
    let mut values = Vec::new();
    let mut targets = Vec::new();
    for changes in changes.values() {
        for (version, attribute) in changes {
            versions.push(*version);
            values.push(match attribute {
                Attribute::Link(target) => {
                    targets.push(target.as_slice());
                    FIRST_LINK + targets.len() as u64 - 1
                }
                other => other.mode().into(),
            });
        }
        ends.push(versions.len() as u64);
    }
    Strings::write(record, changes.keys().map(String::as_bytes));
    [ends, versions, values].iter().for_each(|column| Packed::write(record, column));
    Strings::write(record, targets.into_iter());
}

pub(super) struct StoredAttributes {
    paths: Strings,
    ends: Packed,
    versions: Packed,
    values: Packed,
    targets: Strings,
}

impl StoredAttributes {
    pub fn read(record: &mut RecordReader<'_>) -> Result<Self, Fault> {
        Ok(Self {
            paths: Strings::read(record)?,
            ends: Packed::read(record)?,
            versions: Packed::read(record)?,
            values: Packed::read(record)?,
            targets: Strings::read(record)?,
        })
    }

    fn attribute(&self, bytes: &Bytes<'_>, row: u64) -> Result<Attribute, Fault> {
        let value = self.values.get(bytes, row)?;
        let Some(link) = value.checked_sub(FIRST_LINK) else {
            return Ok(Attribute::of_mode(value as u32));
        };
        let target = self.targets.bytes_of(bytes, link)?;
        ensure(check_link_target("", &target).is_ok(), MALFORMED).map(|()| Attribute::Link(target))
    }

    pub fn at(
        &self,
        bytes: &Bytes<'_>,
        path: &str,
        version: u64,
    ) -> Result<Option<Attribute>, Fault> {
        let place = self.paths.search(bytes, path, 0..self.paths.len())?.0;
        if place == self.paths.len() || self.paths.get(bytes, place)? != path {
            return Ok(None);
        }
        let rows = self.ends.span(bytes, place)?;
        let end =
            partition_point(rows.clone(), |row| Ok(self.versions.get(bytes, row)? <= version))?;
        (end > rows.start).then(|| self.attribute(bytes, end - 1)).transpose()
    }

    /// The changes of the paths that start with `prefix`, with their order checked.
    pub fn load(&self, bytes: &Bytes<'_>, prefix: &str) -> Result<AttributeChanges, Fault> {
        let mut all = AttributeChanges::new();
        for place in self.paths.search(bytes, prefix, 0..self.paths.len())?.0..self.paths.len() {
            let path = self.paths.get(bytes, place)?;
            if !path.starts_with(prefix) {
                break;
            }
            let change = |row| Ok((self.versions.get(bytes, row)?, self.attribute(bytes, row)?));
            let changes: Vec<_> =
                self.ends.span(bytes, place)?.map(change).collect::<Result<_, Fault>>()?;
            ensure(
                check_path(&path).is_ok()
                    && all.last_key_value().is_none_or(|(last, _)| *last < path)
                    && changes.is_sorted_by(|a, b| a.0 < b.0),
                MALFORMED,
            )?;
            all.insert(path, changes);
        }
        Ok(all)
    }
}
