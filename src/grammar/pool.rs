//! The bytes that a grammar's cache copies from.

use memmap2::MmapMut;

/// From this size on, a pool is worth a map of its own.
const LARGE: usize = 8 << 20;

/// Copying this many bytes takes two instructions, and so less time than copying fewer.
const WORD: usize = 32;

/// Bytes that only grow. Reads jump all over a large pool, so that asks for huge pages, and it goes
/// straight back to the system when it is evicted.
pub(super) struct Pool {
    storage: Storage,
    length: usize,
}

enum Storage {
    Heap(Vec<u8>),
    Mapped(MmapMut),
}

impl Storage {
    fn zeroed(size: usize) -> Self {
        // Pages that are never touched take no memory, so there is room for a wrong estimate.
        match (size >= LARGE).then(|| MmapMut::map_anon(2 * size)) {
            Some(Ok(map)) => {
                #[cfg(target_os = "linux")]
                map.advise(memmap2::Advice::HugePage).ok();
                Self::Mapped(map)
            }
            _ => Self::Heap(vec![0; size]),
        }
    }

    #[inline(always)]
    fn as_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}

impl Pool {
    /// Starts with each of the 256 bytes at its own value.
    pub fn expecting(size: u64) -> Self {
        let mut pool = Self { storage: Storage::zeroed(size as usize), length: 0 };
        pool.push(&Vec::from_iter(0..=u8::MAX));
        pool
    }

    pub fn len(&self) -> usize {
        self.length
    }

    /// It may have more bytes than were pushed.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        match &self.storage {
            Storage::Heap(bytes) => bytes,
            Storage::Mapped(map) => map,
        }
    }

    #[inline(always)]
    fn reserve(&mut self, more: usize) -> &mut [u8] {
        if self.length + more > self.bytes().len() {
            self.grow(self.length + more);
        }
        self.storage.as_mut()
    }

    #[cold]
    fn grow(&mut self, least: usize) {
        let mut larger = Storage::zeroed(least + least / 2);
        larger.as_mut()[..self.length].copy_from_slice(&self.bytes()[..self.length]);
        self.storage = larger;
    }

    pub fn push(&mut self, bytes: &[u8]) {
        let end = self.length;
        self.reserve(bytes.len())[end..end + bytes.len()].copy_from_slice(bytes);
        self.length += bytes.len();
    }

    /// Adds again `length` of its own bytes, from `start`.
    #[inline(always)]
    pub fn repeat(&mut self, start: usize, length: usize) {
        let end = self.length;
        let bytes = self.reserve(length + WORD);
        match length <= WORD {
            true => bytes.copy_within(start..start + WORD, end),
            false => bytes.copy_within(start..start + length, end),
        }
        self.length += length;
    }

    pub fn shrink_to_fit(&mut self) {
        if let Storage::Heap(bytes) = &mut self.storage {
            bytes.truncate(self.length);
            bytes.shrink_to_fit();
        }
    }
}
