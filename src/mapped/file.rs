//! Maps a stored file for reading, and detects one that is lost while mapped.
//!
//! Where a mapped file is cut short, or its disk fails, a read raises SIGBUS or finds zeros. So a
//! read counts only if the file's last bytes, which hold a checksum, are the same after it.

#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use memmap2::Mmap;

/// Every live map, by its address. No map is read while this is held.
static MAPS: Mutex<BTreeMap<usize, Arc<Mmap>>> = Mutex::new(BTreeMap::new());

fn maps() -> MutexGuard<'static, BTreeMap<usize, Arc<Mmap>>> {
    MAPS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn open_maps() -> u64 {
    maps().len() as u64
}

/// Takes the pages of all maps out of this process's resident memory.
pub(super) fn release_pages() {
    #[cfg(unix)]
    for map in maps().values() {
        // SAFETY: the map is never written, so the next read finds the same bytes in the file.
        unsafe { map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) }.ok();
    }
}

pub(crate) struct Map {
    bytes: Arc<Mmap>,
    ending: Option<[u8; 8]>,
}

impl Map {
    pub fn new(file: &File) -> io::Result<Self> {
        // SAFETY: a map is sound while nobody changes the file in place. Archives are immutable:
        // gcis writes a new file and renames it, and `Archive::open` asks the same of others.
        // A sparse copy is written only where no read has been allowed yet: in its holes, and in
        // blocks that have failed their check.
        let bytes = Arc::new(unsafe { Mmap::map(file) }?);
        maps().insert(bytes.as_ptr().addr(), Arc::clone(&bytes));
        Ok(Self { ending: bytes.last_chunk().copied(), bytes })
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    #[inline]
    pub fn is_intact(&self) -> bool {
        // `black_box` forces a fresh load: the compiler assumes that a `&[u8]` never changes.
        std::hint::black_box(self.bytes()).last_chunk() == self.ending.as_ref()
    }
}

impl Drop for Map {
    fn drop(&mut self) {
        maps().remove(&self.bytes.as_ptr().addr());
    }
}

/// Installs a SIGBUS handler that replaces an unreadable map with zeros, so `is_intact` fails.
/// Signal handlers belong to the program, so the library never calls this.
#[cfg(feature = "cli")]
pub(crate) fn survive_lost_pages() {
    extern "C" fn on_sigbus(signal: libc::c_int, info: &libc::siginfo_t, _: *mut libc::c_void) {
        // SAFETY: the kernel sets the address for a fault, and only a fault has a positive code.
        let address = (info.si_code > 0).then(|| unsafe { info.si_addr() }.addr());
        // No deadlock: this thread was reading a map, which it never does while holding the lock.
        let found = address.and_then(|address| {
            let (start, length) =
                maps().range(..=address).next_back().map(|(&start, map)| (start, map.len()))?;
            (address - start < length).then_some((start, length))
        });
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
        let is_replaced = found.is_some_and(|(start, length)| {
            let start = std::ptr::without_provenance_mut(start);
            // SAFETY: this is exactly one of our maps, which the interrupted read keeps alive. It
            // stays readable, and `Mmap` unmaps it as before.
            unsafe { libc::mmap(start, length, libc::PROT_READ, flags, -1, 0) == start }
        });
        if !is_replaced {
            signal_hook::low_level::emulate_default_handler(signal).ok();
        }
    }
    // SAFETY: all zeros is a valid `sigaction`, and the handler has the type that SA_SIGINFO asks.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_sigbus as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO;
        libc::sigaction(libc::SIGBUS, &action, std::ptr::null_mut());
    }
}
