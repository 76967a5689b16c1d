//! Pax records, read by their length prefix. The tar crate splits them at newlines, and so drops
//! a name that has one, and whatever follows a binary attribute.

use std::collections::HashMap;

pub(super) const BLOCK: usize = 512;

pub(super) type Records<'a> = HashMap<&'a [u8], &'a [u8]>;

/// The records among all the headers of one member, or none if they are malformed. `headers` may
/// start with the padding of the member before.
pub(super) fn records(headers: &[u8]) -> Option<Records<'_>> {
    let (mut rest, mut records) = (&headers[headers.len() % BLOCK..], Records::new());
    while let Some((block, later)) = rest.split_at_checked(BLOCK) {
        let header = tar::Header::from_byte_slice(block);
        if !matches!(header.entry_type().as_byte(), b'x' | b'L' | b'K') {
            break;
        }
        let size = usize::try_from(header.entry_size().ok()?).ok()?;
        let mut data = later
            .get(..size)
            .filter(|_| header.entry_type().is_pax_local_extensions())
            .unwrap_or_default();
        while data.first().is_some_and(|&byte| byte != 0) {
            let space = memchr::memchr(b' ', data)?;
            let (record, others) =
                data.split_at_checked(std::str::from_utf8(&data[..space]).ok()?.parse().ok()?)?;
            let pair = record.get(space + 1..)?.strip_suffix(b"\n")?;
            let equals = memchr::memchr(b'=', pair)?;
            records.insert(&pair[..equals], &pair[equals + 1..]);
            data = others;
        }
        rest = later.get(size.checked_next_multiple_of(BLOCK)?..)?;
    }
    Some(records)
}
