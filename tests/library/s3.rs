//! A store in S3, over a poor link or a busy server.
#![cfg(feature = "s3")]

#[path = "../common/link.rs"]
mod link;
#[path = "../common/s3.rs"]
mod server;

use std::time::{Duration, Instant};

use gcis::Error;
use gcis::store::{Collection, NewVersion, S3, Selector};
use link::Link;
use server::{Fate, S3Server};

use crate::texts;

/// With an empty cache, and these settings over the server's own.
fn s3(server: &S3Server, settings: &[(&str, &str)]) -> S3 {
    let cache = server.folder.path().join(format!(".cache-{}", fastrand::u64(..)));
    S3::new("s3://bucket/p").settings([&server.settings(), settings].concat()).cache(cache, 1 << 30)
}

fn collection(s3: S3) -> Collection {
    s3.open().unwrap().collection("c").unwrap()
}

fn put(collection: &Collection, text: &[u8]) -> gcis::Result<()> {
    let mut writer = collection.writer()?;
    let content = writer.store(text)?;
    writer.push(NewVersion::from_latest().put("a", content))?;
    writer.commit().map(drop)
}

fn latest(collection: &Collection) -> gcis::Result<Vec<u8>> {
    let snapshot = collection.snapshot()?;
    crate::whole(&snapshot.open(&snapshot.entry(&snapshot.version(&Selector::Latest)?, "a")?)?)
}

#[test]
fn an_upload_may_take_longer_than_the_read_timeout() {
    let (server, text) = (S3Server::start(), texts::noise(1, 400_000));
    let link = Link { pause: Duration::from_millis(100), cut_after: usize::MAX };
    let slow = link.to(&server.endpoint);
    let settings = [("AWS_ENDPOINT_URL", slow.as_str()), ("AWS_READ_TIMEOUT", "2s")];
    put(&collection(s3(&server, &settings)), &text).unwrap();
    assert_eq!(server.requests().iter().filter(|request| request.ends_with(".gcis")).count(), 1);
    assert!(latest(&collection(s3(&server, &[]))).unwrap() == text);
}

#[test]
fn a_download_goes_on_after_the_time_for_retries() {
    let server = S3Server::start();
    let cut = Link { pause: Duration::from_millis(2), cut_after: 70_000 }.to(&server.endpoint);
    // One is fetched whole, and one by the block.
    for length in [200_000, 900_000] {
        let text = texts::noise(length as u64, length);
        put(&collection(s3(&server, &[])), &text).unwrap();
        let reader = s3(&server, &[("AWS_ENDPOINT_URL", &cut)]).retry_for(Duration::ZERO);
        assert!(latest(&collection(reader)).unwrap() == text);
    }
}

#[test]
fn slow_down_and_conflict_are_waited_out_with_growing_pauses() {
    let server = S3Server::start();
    let writer = collection(s3(&server, &[]));
    put(&writer, b"first").unwrap();
    for fate in [Fate::Error(503, "SlowDown"), Fate::Error(409, "ConditionalRequestConflict")] {
        let mut began = None;
        server.requests();
        server.judge(move |method, uri| {
            let is_struck = method == "PUT"
                && uri.contains("manifests")
                && began.get_or_insert_with(Instant::now).elapsed() < Duration::from_secs(2);
            if is_struck { fate } else { Fate::Served }
        });
        put(&writer, b"again").unwrap();
        let is_commit = |request: &&String| request.starts_with("PUT") && request.contains("manif");
        assert!((2..30).contains(&server.requests().iter().filter(is_commit).count()));
    }
    assert_eq!(writer.snapshot().unwrap().summary().versions, 3);
}

#[test]
fn a_refusal_is_not_taken_for_an_outage_or_for_an_empty_store() {
    let server = S3Server::start();
    let store = s3(&server, &[]).retry_for(Duration::ZERO).open().unwrap();
    for (status, code) in
        [(403, "AccessDenied"), (404, "NoSuchBucket"), (400, "ExpiredToken"), (301, "Redirect")]
    {
        server.judge(move |_, _| Fate::Error(status, code));
        assert!(matches!(store.collections(), Err(Error::Storage { .. })), "{code}");
        assert!(matches!(latest(&store.collection("c").unwrap()), Err(Error::Storage { .. })));
    }
    server.judge(|_, _| Fate::Error(503, "SlowDown"));
    assert!(matches!(store.collections(), Err(Error::Unavailable { .. })));
}

#[test]
fn an_indexed_search_fetches_a_small_part_of_the_store() {
    let server = S3Server::start();
    let (writing, text) = (collection(s3(&server, &[])), |n| {
        texts::over(b"abcdefghijklmnopqrstuvwxyz \n", n, 100_000)
    });
    let mut writer = writing.writer().unwrap();
    for number in 0..200 {
        let content = writer.store(text(number).as_slice()).unwrap();
        writer.push(NewVersion::empty().put(format!("{number}"), content)).unwrap();
    }
    writer.commit().and_then(|_| writing.index()).unwrap();
    let (before, snapshot) =
        (server.bytes_sent(), collection(s3(&server, &[])).snapshot().unwrap());
    let query = gcis::search::Query::occurrences(&text(77)[500..516]).unwrap();
    assert_eq!(snapshot.count(&query, &gcis::store::Scope::all()).unwrap(), 1);
    let fetched = server.bytes_sent() - before;
    assert!(fetched < snapshot.summary().stored_bytes / 4, "{fetched}");
}

#[test]
fn an_outage_is_not_blamed_on_the_reader_or_the_data() {
    let (server, text) = (S3Server::start(), texts::noise(1, 2_000_000));
    put(&collection(s3(&server, &[])), &text).unwrap();
    let snapshot = collection(s3(&server, &[]).retry_for(Duration::ZERO)).snapshot().unwrap();
    let entry = snapshot.entry(&snapshot.version(&Selector::Latest).unwrap(), "a").unwrap();
    let document = snapshot.open(&entry).unwrap();
    let read = || std::io::copy(&mut document.reader(), &mut std::io::sink());
    server.judge(|_, _| Fate::Refused);
    assert_eq!(read().unwrap_err().kind(), std::io::ErrorKind::HostUnreachable);
    server.judge(|_, _| Fate::Served);
    assert_eq!(read().unwrap(), 2_000_000);
}
