use std::io::{self, Read};

use gcis::{ArchiveWriter, Error, Options};

use crate::{archive, least_memory, stored, texts};

/// Gives a few bytes at a time, and is often interrupted, as a pipe may be.
struct Trickle<'a>(&'a [u8], fastrand::Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.1.usize(..300).min(out.len()) {
            0 => Err(io::ErrorKind::Interrupted.into()),
            count => self.0.read(&mut out[..count]),
        }
    }
}

#[test]
fn the_archive_depends_on_neither_threads_nor_delivery() {
    let text = texts::revisions(texts::prose(1, 300_000), 2, 30).concat();
    let expected = stored(&[&text], &Options::new().threads(1));
    for threads in [0, 2, 7, usize::MAX] {
        let input = Trickle(&text, fastrand::Rng::with_seed(1));
        assert!(
            gcis::compress(input, Vec::new(), &Options::new().threads(threads)).unwrap()
                == expected
        );
    }
}

#[test]
fn versions_cost_little_more_than_their_edits() {
    let bases = [texts::prose(1, 300_000), texts::noise(2, 300_000), texts::counting(0..200_000)];
    for base in bases {
        let versions = texts::revisions(base, 3, 50);
        let size = |versions| stored(versions, &Options::new()).len();
        assert!(size(&versions) < size(&versions[..1]) + 50 * 1500);
    }
}

#[test]
fn info_accounts_for_every_byte_and_stage() {
    let versions = texts::revisions(texts::prose(1, 50_000), 2, 20);
    let info = archive(&versions, &Options::new()).info().unwrap();
    assert_eq!((info.documents, info.original_bytes), (20, versions.concat().len() as u64));
    assert_eq!(info.stored_bytes, stored(&versions, &Options::new()).len() as u64);
    assert_eq!(info.tables.iter().map(|table| table.bytes).sum::<u64>(), info.stored_bytes);
    let names: Vec<_> = info.stages.iter().map(|stage| stage.name.as_str()).collect();
    assert_eq!(names, ["factorized", "pruned", "paired"]);
    assert!(info.stages.windows(2).all(|pair| pair[1].symbols < pair[0].symbols));
}

#[test]
fn a_failed_input_cannot_pass_for_a_whole_archive() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("gone"))
        }
    }
    let mut writer = ArchiveWriter::new(Vec::new(), &least_memory()).unwrap();
    let text = texts::prose(1, 500_000);
    assert!(matches!(writer.add_document(text.as_slice().chain(Broken)), Err(Error::Input(_))));
    assert!(matches!(writer.add_document(&b"more"[..]), Err(Error::Abandoned)));
    assert!(matches!(writer.finish(), Err(Error::Abandoned)));
}

#[test]
fn a_full_output_and_too_little_memory_are_errors() {
    let text = texts::noise(1, 10_000);
    let full = gcis::compress(text.as_slice(), &mut [0; 5000][..], &Options::new()).map(drop);
    assert!(matches!(full, Err(Error::Output(_))));
    let starved = ArchiveWriter::new(Vec::new(), &Options::new().memory(1000));
    assert!(matches!(starved, Err(Error::MemoryLimit { limit: 1000, .. })));
}
