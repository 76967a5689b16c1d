//! The parts that are asked for.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::Selection;
use crate::store::Selector;

/// A part of a document in a version.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part<'a> {
    /// The version.
    pub version: Selector,
    /// The document's path.
    pub path: Cow<'a, str>,
    /// What to read of it.
    pub selection: Selection,
}

impl<'a> Part<'a> {
    /// Names a part, which need not exist.
    pub fn new(version: Selector, path: impl Into<Cow<'a, str>>, selection: Selection) -> Self {
        Self { version, path: path.into(), selection }
    }
}

/// Parts by their paths. Some may have failed already, as when they were malformed.
pub(crate) struct PartList<E> {
    /// Each path's number, in the order of their first parts.
    paths: HashMap<Box<str>, u32>,
    /// By index in the request. That of a failed part is not used.
    pub(super) wanted: Vec<(Selector, Selection)>,
    pub(super) order: Vec<Place>,
    pub(super) failures: Vec<(usize, E)>,
}

/// A part's place in the order of the work.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub path: u32,
    version: u32,
    pub index: usize,
}

impl<E> PartList<E> {
    pub fn with_capacity(parts: usize) -> Self {
        let (wanted, order) = (Vec::with_capacity(parts), Vec::with_capacity(parts));
        Self { paths: HashMap::default(), wanted, order, failures: Vec::new() }
    }

    pub fn push(&mut self, part: Result<Part<'_>, E>) {
        let (index, next) = (self.wanted.len(), self.paths.len() as u32);
        let Part { version, path, selection } = match part {
            Ok(part) => part,
            Err(failure) => {
                self.failures.push((index, failure));
                return self.wanted.push(Default::default());
            }
        };
        let known = self.paths.get(&*path).copied();
        let path = known.unwrap_or_else(|| *self.paths.entry(path.into()).or_insert(next));
        let number = if let Selector::Number(number) = version { number as u32 } else { 0 };
        self.order.push(Place { path, version: number, index });
        self.wanted.push((version, selection));
    }

    /// Puts the order by path and then by version, and returns the paths by their numbers.
    pub(super) fn group(&mut self) -> Vec<Box<str>> {
        self.order.sort_unstable_by_key(|it| u64::from(it.path) << 32 | u64::from(it.version));
        let mut paths = vec![Box::default(); self.paths.len()];
        self.paths.drain().for_each(|(path, number)| paths[number as usize] = path);
        paths
    }
}

impl<'a, E> FromIterator<Result<Part<'a>, E>> for PartList<E> {
    fn from_iter<I: IntoIterator<Item = Result<Part<'a>, E>>>(parts: I) -> Self {
        let parts = parts.into_iter();
        let mut list = Self::with_capacity(parts.size_hint().0);
        parts.for_each(|part| list.push(part));
        list
    }
}
