//! A list of values that each have a path, with no allocation for each.

use std::ops::{Index, IndexMut, Range};

use super::spill::{List, Spill};

#[derive(Clone)]
struct Entry<T> {
    /// Where its path is in the text.
    path: Range<usize>,
    value: T,
}

#[derive(Clone)]
pub(crate) struct PathList<T> {
    text: List<u8>,
    entries: List<Entry<T>>,
}

impl<T> PathList<T> {
    pub fn new(spill: &Spill) -> Self {
        Self { text: spill.list(), entries: spill.list() }
    }

    pub fn spill(&self) -> &Spill {
        self.text.allocator()
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    fn add_text(&mut self, path: &str) -> Range<usize> {
        let start = self.text.len();
        self.text.extend_from_slice(path.as_bytes());
        start..self.text.len()
    }

    pub fn push(&mut self, path: &str, value: T) {
        let path = self.add_text(path);
        self.entries.push(Entry { path, value });
    }

    pub fn set_path(&mut self, index: usize, path: &str) {
        self.entries[index].path = self.add_text(path);
    }

    pub fn path(&self, index: usize) -> &str {
        str::from_utf8(&self.text[self.entries[index].path.clone()]).expect("it came from a str")
    }

    pub fn range(&self, range: Range<usize>) -> impl Iterator<Item = (&str, &T)> + Clone {
        range.map(|index| (self.path(index), &self[index]))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> + Clone {
        self.range(0..self.len())
    }

    pub fn values(&self) -> impl Iterator<Item = &T> + Clone {
        self.entries.iter().map(|entry| &entry.value)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        self.entries.retain(|entry| keep(&entry.value));
    }

    /// The index of `path` in a range that is sorted by path.
    pub fn find(&self, range: Range<usize>, path: &str) -> Option<usize> {
        let order = |entry: &Entry<T>| self.text[entry.path.clone()].cmp(path.as_bytes());
        self.entries[range.clone()].binary_search_by(order).ok().map(|place| range.start + place)
    }

    /// Sorts by path, and then by value.
    pub fn sort(&mut self)
    where
        T: Ord,
    {
        let path = |entry: &Entry<T>| &self.text[entry.path.clone()];
        self.entries.sort_unstable_by(|a, b| (path(a), &a.value).cmp(&(path(b), &b.value)));
    }
}

impl<T> Index<usize> for PathList<T> {
    type Output = T;

    fn index(&self, index: usize) -> &T {
        &self.entries[index].value
    }
}

impl<T> IndexMut<usize> for PathList<T> {
    fn index_mut(&mut self, index: usize) -> &mut T {
        &mut self.entries[index].value
    }
}
