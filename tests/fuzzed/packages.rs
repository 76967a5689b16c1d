//! Any tar or zip is refused and leaves nothing, or gives versions that verify.

use gcis::ingest::{Event, Ingest};
use gcis::store::Store;

/// Unwinds from an input that would take long, though it is sound.
struct TooLong;

/// The input is a tar, in which each block that looks like a header gets its checksum.
pub fn tar(input: &[u8]) {
    let mut tar = [input, &[0; 1536][input.len() % 512..]].concat();
    for block in tar.chunks_exact_mut(512).filter(|block| block[257..].starts_with(b"ustar")) {
        block[148..156].fill(b' ');
        let sum: u32 = block.iter().map(|&byte| u32::from(byte)).sum();
        block[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    check(|ingest| match input.len() % 2 {
        0 => ingest.add_tar(tar.as_slice()).map(|_| 1),
        _ => ingest.import_tar(tar.as_slice()).map(|imported| imported.added),
    });
}

/// The input is a zip, which is taken as a tree or as one document.
pub fn zip(input: &[u8]) {
    check(|ingest| {
        let added = match input.len() % 4 {
            0 => ingest.unpack().add_document("only.zip", input),
            1 => ingest.unpack().strip_components(1).add_tar(input),
            _ => ingest.unpack().add_tar(input),
        };
        added.map(|_| 1)
    });
}

/// `add` gives the number of versions that it has added.
fn check(add: impl FnOnce(Ingest<'_>) -> gcis::Result<u64>) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::local(folder.path()).with_options(gcis::Options::new().threads(1));
    let (collection, mut read) = (store.collection("c").unwrap(), 0);
    let ingest = Ingest::new(&collection).on_event(|event| {
        read += if let Event::Read(count) = event { count } else { 0 };
        if read > 1 << 18 {
            std::panic::resume_unwind(Box::new(TooLong));
        }
    });
    match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| add(ingest))) {
        Ok(Ok(1..)) => collection.snapshot().unwrap().verify().unwrap(),
        Ok(_) => assert!(store.collections().unwrap().is_empty()),
        Err(cause) => assert!(cause.is::<TooLong>()),
    }
}
