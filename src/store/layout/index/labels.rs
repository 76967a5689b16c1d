//! Labels as an index stores them. A commit id takes half its length.

use crate::succinct::Fault;

/// Marks a hexadecimal label that is stored as bytes. UTF-8 never contains this byte.
const HEXADECIMAL: u8 = 0xFF;

pub(super) fn pack(label: &str) -> Vec<u8> {
    let is_packed = label.len() >= 16 && !label.contains(char::is_uppercase);
    match is_packed.then(|| hex::decode(label)) {
        Some(Ok(bytes)) => [&[HEXADECIMAL], bytes.as_slice()].concat(),
        _ => label.into(),
    }
}

pub(super) fn unpack(stored: Vec<u8>) -> Result<String, Fault> {
    match stored.as_slice() {
        [HEXADECIMAL, bytes @ ..] => Ok(hex::encode(bytes)),
        _ => String::from_utf8(stored).map_err(|_| Fault::new("a string is not UTF-8")),
    }
}
