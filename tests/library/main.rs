//! The public API.

mod api;
mod backups;
mod characters;
mod damage;
mod extremes;
#[path = "../common/forge.rs"]
mod forge;
mod genomes;
mod layering;
mod reading;
mod references;
mod s3;
mod search;
#[path = "../common/texts.rs"]
mod texts;
mod writing;

use gcis::{Archive, ArchiveWriter, Options};

/// Small enough that a few hundred kilobytes cross windows and segments.
fn least_memory() -> Options {
    Options::new().memory(Options::MIN_MEMORY)
}

fn stored(documents: &[impl AsRef<[u8]>], options: &Options) -> Vec<u8> {
    let mut writer = ArchiveWriter::new(Vec::new(), options).unwrap();
    for (index, document) in (0..).zip(documents) {
        assert_eq!(writer.add_document(document.as_ref()).unwrap(), index);
    }
    writer.finish().unwrap()
}

fn archive(documents: &[impl AsRef<[u8]>], options: &Options) -> Archive {
    Archive::from_bytes(stored(documents, options)).unwrap()
}

fn whole(document: &gcis::Document) -> gcis::Result<Vec<u8>> {
    let mut text = Vec::new();
    document.write_to(&mut text).map(|()| text)
}
