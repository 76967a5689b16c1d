//! Any names of entries have one order, whichever came first, and a date or an error.

use gcis::ingest::{Event, Ingest, Order, TimeFrom};
use gcis::store::Store;

fn planned(names: &[&str], time_from: TimeFrom) -> Option<Vec<(String, u64)>> {
    let mut tar = tar::Builder::new(Vec::new());
    for name in names {
        let mut header = tar::Header::new_gnu();
        header.set_size(1);
        header.set_mtime(1);
        tar.append_data(&mut header, format!("{name}/file"), &b"x"[..]).ok()?;
    }
    let (collection, mut versions) =
        (Store::local("/nonexistent").collection("c").unwrap(), Vec::new());
    let ingest = Ingest::new(&collection).dry_run().order(Order::Version).time_from(time_from);
    let ingest = ingest.on_event(|event| {
        if let Event::Planned { label, time, .. } = event {
            versions.push((label.unwrap().to_owned(), time));
        }
    });
    ingest.import_tar(tar.into_inner().unwrap().as_slice()).ok().map(|_| versions)
}

/// The input has a name on each line.
pub fn names(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let mut names = Vec::from_iter(text.lines().filter(|name| !name.contains('/')).take(40));
    names.retain(|name| !name.trim_matches('.').is_empty());
    names.sort_unstable();
    names.dedup();
    let reversed = Vec::from_iter(names.iter().rev().copied());
    for time_from in [TimeFrom::Newest, TimeFrom::Name] {
        assert_eq!(planned(&names, time_from), planned(&reversed, time_from));
    }
}
