//! Tells from their paths which contents are probably versions of one file.

use std::hash::{BuildHasher, Hash};

use foldhash::quality::FixedState;

use super::Item;
use crate::mapped::{List, PathList};

pub(in crate::store) fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The end of a path's file name from its last dot, or nothing. Files of one kind share vocabulary.
pub(in crate::store) fn extension(path: &str) -> &str {
    file_name(path).rfind('.').map_or("", |dot| &file_name(path)[dot..])
}

/// A name with each run of digits as one `0`, so that dated snapshots have one name.
pub(in crate::store) fn without_numbers(name: &str) -> String {
    let mut plain = String::with_capacity(name.len());
    for letter in name.chars() {
        match letter.is_ascii_digit() {
            true if plain.ends_with('0') => {}
            true => plain.push('0'),
            false => plain.push(letter),
        }
    }
    plain
}

/// What the paths of one family have in common. A folder with a digit in its name is taken to be
/// named for a release, as in `1.26/index.html` and `wren-2.0rc1/README`.
pub(in crate::store) fn family_of(path: &str) -> String {
    let mut family = String::with_capacity(path.len());
    for folder in path.split_inclusive('/').filter(|part| part.ends_with('/')) {
        family.push_str(if folder.contains(|c: char| c.is_ascii_digit()) { "0/" } else { folder });
    }
    family + &without_numbers(file_name(path))
}

/// A name's hash, which stands for it in tables. A collision only makes the layout a little worse.
pub(in crate::store) fn key_of(name: impl Hash) -> u64 {
    FixedState::default().hash_one(name)
}

/// In the order in which their first members arrived.
pub(super) struct Families {
    /// Indexes into the items: by family, then by file name, and then in order of arrival.
    members: List<usize>,
    /// Where each family starts in `members`, and the last ends.
    edges: List<usize>,
}

impl Families {
    pub fn of(items: &PathList<Item>) -> Self {
        let spill = items.spill();
        // Where each family first came, and each file name in it, since it can have several.
        let (mut families, mut names) = (spill.table(), spill.table());
        let mut ranked = spill.collect(items.iter().enumerate().map(|(item, (path, _))| {
            let family = *families.entry(key_of(family_of(path))).or_insert(item);
            (family, *names.entry(key_of((family, file_name(path)))).or_insert(item), item)
        }));
        ranked.sort_unstable();
        let mut edges = spill.collect([0]);
        for family in ranked.chunk_by(|a, b| a.0 == b.0) {
            edges.push(edges[edges.len() - 1] + family.len());
        }
        Self { members: spill.collect(ranked.iter().map(|&(.., item)| item)), edges }
    }

    pub fn len(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn members(&self, family: usize) -> &[usize] {
        &self.members[self.edges[family]..self.edges[family + 1]]
    }

    pub fn all_members(&self) -> &[usize] {
        &self.members
    }
}

#[test]
fn versions_of_a_file_come_together_however_releases_are_named() {
    let paths = [
        "wren-1.9/a1.c",
        "wren-1.9/a2.c",
        "wren-1.9/lib/a1.c",
        "2024-01-31.csv",
        "v2.0rc1/a1.c",
        "v2.0rc1/a2.c",
        "2024-02-01.csv",
        "v2.0rc1/lib/a1.c",
    ];
    let mut items = PathList::new(&Default::default());
    paths.iter().for_each(|path| items.push(path, Item { length: 1, predecessor: None }));
    let families = Families::of(&items);
    let members = Vec::from_iter((0..families.len()).map(|family| families.members(family)));
    assert_eq!(members, [vec![0, 4, 1, 5], vec![2, 7], vec![3, 6]]);
}
