//! An allocator that puts large lists and tables into mapped temporary files.
//!
//! The system can write such pages out and drop them, so a list of all the files of a history need
//! not fit in memory. Small ones stay on the heap.

#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::fs::File;
use std::ptr::NonNull;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use allocator_api2::alloc::{AllocError, Allocator, Global, Layout};
use memmap2::MmapRaw;

pub(crate) type List<T> = allocator_api2::vec::Vec<T, Spill>;
pub(crate) type Table<K, V> = hashbrown::HashMap<K, V, foldhash::fast::RandomState, Spill>;

/// A map starts on a page, and no system has smaller pages than this many bytes.
const PAGE_ALIGNMENT: usize = 4096;

/// Every allocation that is in a file, by its address.
static SPILLED: Mutex<BTreeMap<usize, MmapRaw>> = Mutex::new(BTreeMap::new());

fn spilled() -> MutexGuard<'static, BTreeMap<usize, MmapRaw>> {
    SPILLED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes the pages of all spilled lists out of this process's resident memory.
pub(super) fn release_pages() {
    #[cfg(unix)]
    for map in spilled().values() {
        // SAFETY: the map is shared, so its file keeps the bytes, and the next access finds them.
        unsafe { map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) }.ok();
    }
}

struct Disk {
    least_bytes: usize,
    make_file: Box<dyn Fn() -> Option<File> + Send + Sync>,
}

/// The default uses only the heap.
#[derive(Clone, Default)]
pub(crate) struct Spill(Option<Arc<Disk>>);

impl Spill {
    /// Spills allocations of at least `least_bytes`. `make_file` gives a file that has no name.
    pub fn new(
        least_bytes: usize,
        make_file: impl Fn() -> Option<File> + Send + Sync + 'static,
    ) -> Self {
        Self(Some(Arc::new(Disk { least_bytes, make_file: Box::new(make_file) })))
    }

    pub fn list<T>(&self) -> List<T> {
        List::new_in(self.clone())
    }

    pub fn collect<T>(&self, items: impl IntoIterator<Item = T>) -> List<T> {
        let mut list = self.list();
        list.extend(items);
        list
    }

    pub fn try_collect<T, E>(
        &self,
        items: impl IntoIterator<Item = Result<T, E>>,
    ) -> Result<List<T>, E> {
        let mut list = self.list();
        items.into_iter().try_for_each(|item| item.map(|item| list.push(item))).map(|()| list)
    }

    pub fn table<K, V>(&self) -> Table<K, V> {
        Table::with_hasher_in(Default::default(), self.clone())
    }

    fn disk_for(&self, layout: Layout) -> Option<&Disk> {
        let fits =
            |disk: &&Disk| layout.size() >= disk.least_bytes && layout.align() <= PAGE_ALIGNMENT;
        self.0.as_deref().filter(fits)
    }
}

/// Takes the disk space now, since a write to a map on a full disk would kill the process.
fn reserve(file: &File, length: u64) -> Option<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    return rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, length).ok();
    #[cfg(not(any(target_os = "linux", target_os = "macos")))]
    return None;
}

impl Disk {
    fn allocate(&self, length: usize) -> Option<NonNull<[u8]>> {
        let file = (self.make_file)()?;
        reserve(&file, length as u64)?;
        let map = MmapRaw::map_raw(&file).ok().filter(|map| map.len() >= length)?;
        // Reading ahead would make far more resident than a look-up touches.
        #[cfg(unix)]
        map.advise(memmap2::Advice::Random).ok();
        let start = NonNull::new(map.as_mut_ptr())?;
        spilled().insert(start.addr().get(), map);
        Some(NonNull::slice_from_raw_parts(start, length))
    }
}

// SAFETY: a block is from `Global`, or is a whole map of a nameless file that nothing else has open.
// A map is aligned to a page, and lives in `SPILLED` until it is deallocated, by any clone.
unsafe impl Allocator for Spill {
    /// Where no file can be had, the heap serves: the work may well fit there.
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        let on_disk = self.disk_for(layout).and_then(|disk| disk.allocate(layout.size()));
        on_disk.map_or_else(|| Global.allocate(layout), Ok)
    }

    unsafe fn deallocate(&self, start: NonNull<u8>, layout: Layout) {
        let map = self.disk_for(layout).and_then(|_| spilled().remove(&start.addr().get()));
        if map.is_none() {
            // SAFETY: what is not in `SPILLED` came from `Global`, with the caller's layout.
            unsafe { Global.deallocate(start, layout) }
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_list_keeps_its_items_on_the_disk_or_without_one() {
    for has_disk in [true, false] {
        let spill = Spill::new(4096, move || tempfile::tempfile().ok().filter(|_| has_disk));
        let (mut list, mut table) = (spill.list(), spill.table());
        for number in 0..20_000u64 {
            list.push(number);
            table.insert(number, !number);
            number.is_multiple_of(5000).then(release_pages);
        }
        assert_eq!(spilled().contains_key(&list.as_ptr().addr()), has_disk);
        assert!(list.into_iter().eq(0..20_000) && table.iter().all(|(key, value)| *key == !value));
    }
}
