//! The texts of documents that were just read, from which later ones can copy what they refer to.

use std::collections::BTreeMap;

use crate::archive::open::Contents;

/// An open archive's memory address, which identifies it, and a position in its stored text.
pub(in crate::archive) type Address = (usize, u64);

pub(in crate::archive) fn address(contents: &Contents, position: u64) -> Address {
    (std::ptr::from_ref(contents).addr(), position)
}

/// A buffer never shrinks, so it may have more bytes than its text.
#[derive(Default)]
pub(super) struct Text {
    pub buffer: Vec<u8>,
    pub length: usize,
}

/// Texts by the address of their first byte.
#[derive(Default)]
pub(in crate::archive) struct KeptTexts(pub(super) BTreeMap<Address, Text>);

impl KeptTexts {
    #[inline]
    pub fn get(&self, (archive, position): Address, length: usize) -> Option<&[u8]> {
        let ((holder, start), text) = self.0.range(..=(archive, position)).next_back()?;
        let offset = position.checked_sub(*start).filter(|_| *holder == archive)?;
        text.buffer[..text.length].get(usize::try_from(offset).ok()?..)?.get(..length)
    }
}
