//! A map from byte strings to numbers, whose keys live in a shared arena.

use std::hash::{BuildHasher, Hasher};

use hashbrown::HashTable;

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    offset: u32,
    length: u32,
    value: u32,
}

/// Every hit is confirmed by comparing content, and the hash is seeded at random, so crafted
/// input can neither cause a false match nor count on collisions.
#[derive(Default)]
pub(super) struct ByteIndex {
    slots: HashTable<Slot>,
    state: foldhash::fast::RandomState,
}

/// The table takes its bucket from the low bits and its tag from the high ones.
#[inline]
pub(super) fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl ByteIndex {
    #[inline]
    pub fn hash(&self, bytes: &[u8]) -> u32 {
        let mut hasher = self.state.build_hasher();
        hasher.write(bytes);
        hasher.finish() as u32
    }

    #[inline]
    pub fn get(&self, arena: &[u8], hash: u32, bytes: &[u8]) -> Option<u32> {
        let matches = |slot: &Slot| {
            slot.hash == hash && arena[slot.offset as usize..][..slot.length as usize] == *bytes
        };
        self.slots.find(widen(hash), matches).map(|slot| slot.value)
    }

    /// Adds the key of `length` bytes at `offset` in the arena.
    #[inline]
    pub fn insert(&mut self, hash: u32, offset: u32, length: u32, value: u32) {
        let slot = Slot { hash, offset, length, value };
        self.slots.insert_unique(widen(hash), slot, |slot| widen(slot.hash));
    }
}
