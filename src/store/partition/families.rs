//! Tells from their paths which contents are probably versions of one file.

use foldhash::HashMap;

use super::Item;

pub(in crate::store) fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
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

pub(super) struct Family {
    pub name: String,
    /// Indexes into the items: grouped by file name, and then in order of arrival.
    pub members: Vec<usize>,
}

/// In the order in which their first members arrived.
pub(super) fn families(items: &[Item]) -> Vec<Family> {
    let (mut families, mut places) = (Vec::<Family>::new(), HashMap::default());
    // Where each file name first came, since one family can have several.
    let mut first_arrivals = HashMap::default();
    let mut ranks = Vec::with_capacity(items.len());
    for (number, item) in items.iter().enumerate() {
        let place = *places.entry(family_of(&item.path)).or_insert_with_key(|name| {
            families.push(Family { name: name.clone(), members: Vec::new() });
            families.len() - 1
        });
        families[place].members.push(number);
        ranks.push(*first_arrivals.entry((place, file_name(&item.path))).or_insert(number));
    }
    families.iter_mut().for_each(|family| family.members.sort_by_key(|&member| ranks[member]));
    families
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
    let items = paths.map(|path| Item { path: path.to_owned(), length: 1, predecessor: None });
    let members = Vec::from_iter(families(&items).into_iter().map(|family| family.members));
    assert_eq!(members, [vec![0, 4, 1, 5], vec![2, 7], vec![3, 6]]);
}
