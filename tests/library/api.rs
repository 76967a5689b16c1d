//! What the compiler would otherwise let change unnoticed.

use gcis::{search, store};

#[test]
fn handles_can_be_shared_between_threads() {
    fn shared<T: Send + Sync + std::fmt::Debug + 'static>() {}
    fn sent<T: Send + std::fmt::Debug + 'static>() {}
    shared::<(gcis::Archive, gcis::Document, gcis::Reader, gcis::Options, gcis::Info, gcis::Error)>(
    );
    shared::<(search::Query, search::Matches, search::Hit, store::Scope, store::Difference)>();
    shared::<(store::Store, store::Collection, store::Snapshot, store::Version, store::NewVersion)>(
    );
    sent::<(gcis::ArchiveWriter<Vec<u8>>, store::Writer, store::Results)>();

    let text = crate::archive(&["shared"], &gcis::Options::new()).text();
    assert_eq!(std::thread::spawn(move || text.extract(0, 4)).join().unwrap().unwrap(), b"share");
}
