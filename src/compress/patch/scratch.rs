//! The new text of finished patchworks, uncompressed: the latest in memory, and the rest in a
//! temporary file. Comparing with it there is many times faster than decompressing frames.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

/// Makes a temporary file that vanishes when closed.
pub(crate) type MakeFile = Box<dyn Fn() -> io::Result<File> + Send>;

/// Short reads come in clusters, so 64 pages of 8 KiB are cached. More trades memory for syscalls.
const PAGE_BYTES: u64 = 8 << 10;
const PAGE_COUNT: usize = 64;

pub(super) struct Scratch {
    /// Each page's number and bytes, at its number modulo [`PAGE_COUNT`].
    pages: RefCell<Vec<(u64, Vec<u8>)>>,
    make_file: MakeFile,
    file: Option<File>,
    /// The file holds everything before here. What lies between here and `held_from` is lost.
    written: u64,
    held_from: u64,
    held: VecDeque<Arc<Vec<u8>>>,
    end: u64,
    memory: u64,
}

impl Scratch {
    pub fn new(make_file: MakeFile, memory: u64) -> Self {
        let held = VecDeque::new();
        Self {
            pages: RefCell::new(vec![(0, Vec::new()); PAGE_COUNT]),
            make_file,
            file: None,
            written: 0,
            held_from: 0,
            held,
            end: 0,
            memory,
        }
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    pub fn append(&mut self, text: Arc<Vec<u8>>) {
        self.end += text.len() as u64;
        self.held.push_back(text);
        self.hold_at_most(self.memory);
    }

    pub fn hold_at_most(&mut self, memory: u64) {
        while self.end - self.held_from > memory
            && let Some(text) = self.held.pop_front()
        {
            // If the write fails, the archive is still correct, and only misses distant repeats.
            if self.written == self.held_from && self.write(&text).is_ok() {
                self.written += text.len() as u64;
            }
            self.held_from += text.len() as u64;
        }
    }

    fn write(&mut self, text: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert((self.make_file)()?),
        };
        let written = file.seek(SeekFrom::Start(self.written)).and_then(|_| file.write_all(text));
        // On failure, delete the file: the archive itself may need the disk space.
        written.inspect_err(|_| (self.file, self.written) = (None, 0))
    }

    fn read_written(&self, offset: u64, out: &mut [u8]) -> Option<()> {
        let mut file = self.file.as_ref().filter(|_| offset < self.written)?;
        let mut read_at = |offset, out: &mut [u8]| {
            file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(out)).ok()
        };
        let (number, inside) = (offset / PAGE_BYTES, (offset % PAGE_BYTES) as usize);
        if inside + out.len() > PAGE_BYTES as usize {
            return read_at(offset, out);
        }
        let (held, page) = &mut self.pages.borrow_mut()[number as usize % PAGE_COUNT];
        if *held != number || page.len() < inside + out.len() {
            page.resize((self.written - number * PAGE_BYTES).min(PAGE_BYTES) as usize, 0);
            *held = read_at(number * PAGE_BYTES, page).map_or(u64::MAX, |()| number);
        }
        (*held == number).then(|| out.copy_from_slice(&page[inside..][..out.len()]))
    }

    /// The range must lie within one text that was appended.
    pub fn read(&self, offset: u64, out: &mut [u8]) -> Option<()> {
        let Some(mut offset) = offset.checked_sub(self.held_from) else {
            return self.read_written(offset, out);
        };
        for text in &self.held {
            match offset.checked_sub(text.len() as u64) {
                Some(later) => offset = later,
                None => {
                    out.copy_from_slice(&text[offset as usize..][..out.len()]);
                    return Some(());
                }
            }
        }
        None
    }
}
