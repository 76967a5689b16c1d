//! The numbers by which the kernel knows nodes, for as long as it remembers them.

use std::collections::HashMap;

use crate::store::Node;

pub(super) const ROOT: u64 = 1;

/// A folder's number, and a name in it.
type Name = (u64, String);

struct Inode {
    node: Node,
    name: Name,
    /// The FUSE look-up count: times it was returned to the kernel, less those forgotten.
    lookups: u64,
}

pub(super) struct Inodes {
    known: HashMap<u64, Inode>,
    by_name: HashMap<Name, u64>,
    last: u64,
}

impl Inodes {
    pub fn new(root: Node) -> Self {
        let root = Inode { node: root, name: (ROOT, String::new()), lookups: u64::MAX };
        Self { known: HashMap::from([(ROOT, root)]), by_name: HashMap::new(), last: ROOT }
    }

    pub fn get(&self, number: u64) -> Option<Node> {
        self.known.get(&number).map(|known| known.node.clone())
    }

    pub fn parent_of(&self, number: u64) -> u64 {
        self.known.get(&number).map_or(ROOT, |known| known.name.0)
    }

    /// A name that has come to mean something else gets a new number, so that what is open or
    /// cached under the old one stays as it was. Numbers are never used again.
    pub fn remember(&mut self, parent: u64, name: &str, node: &Node) -> u64 {
        let name = (parent, name.to_owned());
        if let Some(&number) = self.by_name.get(&name)
            && let Some(known) =
                self.known.get_mut(&number).filter(|known| known.node.is_same(node))
        {
            (known.node, known.lookups) = (node.clone(), known.lookups + 1);
            return number;
        }
        self.last += 1;
        self.by_name.insert(name.clone(), self.last);
        self.known.insert(self.last, Inode { node: node.clone(), name, lookups: 1 });
        self.last
    }

    pub fn forget(&mut self, number: u64, lookups: u64) {
        let Some(known) = self.known.get_mut(&number) else { return };
        known.lookups = known.lookups.saturating_sub(lookups);
        if known.lookups == 0
            && let Some(known) = self.known.remove(&number)
            && self.by_name.get(&known.name) == Some(&number)
        {
            self.by_name.remove(&known.name);
        }
    }
}
