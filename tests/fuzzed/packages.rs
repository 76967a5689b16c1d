//! Any tar is refused and leaves nothing, or gives versions that verify.

use gcis::ingest::{Event, Ingest};
use gcis::store::Store;

/// Unwinds from a sparse file that would take long, though it is sound.
struct TooLong;

/// The input is a tar, in which each block that looks like a header gets its checksum.
pub fn tar(input: &[u8]) {
    let mut tar = [input, &[0; 1536][input.len() % 512..]].concat();
    for block in tar.chunks_exact_mut(512).filter(|block| block[257..].starts_with(b"ustar")) {
        block[148..156].fill(b' ');
        let sum: u32 = block.iter().map(|&byte| u32::from(byte)).sum();
        block[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    let folder = tempfile::tempdir().unwrap();
    let store = Store::local(folder.path()).with_options(gcis::Options::new().threads(1));
    let (collection, mut read) = (store.collection("c").unwrap(), 0);
    let ingest = Ingest::new(&collection).on_event(|event| {
        read += if let Event::Read(count) = event { count } else { 0 };
        if read > 1 << 18 {
            std::panic::resume_unwind(Box::new(TooLong));
        }
    });
    let add = || match input.len() % 2 {
        0 => ingest.add_tar(tar.as_slice()).map(|_| 1),
        _ => ingest.import_tar(tar.as_slice()).map(|imported| imported.added),
    };
    match std::panic::catch_unwind(std::panic::AssertUnwindSafe(add)) {
        Ok(Ok(1..)) => collection.snapshot().unwrap().verify().unwrap(),
        Ok(_) => assert!(store.collections().unwrap().is_empty()),
        Err(cause) => assert!(cause.is::<TooLong>()),
    }
}
