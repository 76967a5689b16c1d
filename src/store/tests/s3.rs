//! The store's tests again on S3, and what only S3 can do wrong.

#[path = "../../../tests/common/s3.rs"]
mod server;

use hyper::Method;
use server::{Fate, S3Server};

use super::*;
use crate::store::{NewVersion, S3, Selector};
use crate::{Error, texts};

/// As another machine would see it, with a cache of its own.
fn replica(server: &S3Server, prefix: &str, cache: &Path, bytes: u64) -> Collection {
    let s3 =
        S3::new(format!("s3://bucket/{prefix}")).settings(server.settings()).cache(cache, bytes);
    s3.retry_for(std::time::Duration::from_millis(2)).open().unwrap().collection("c é").unwrap()
}

struct Fixture {
    server: S3Server,
    caches: tempfile::TempDir,
}

impl Fixture {
    fn new() -> Self {
        Self { server: S3Server::start(), caches: tempfile::tempdir().unwrap() }
    }

    fn replica(&self, prefix: &str) -> Collection {
        replica(
            &self.server,
            prefix,
            &self.caches.path().join(fastrand::u64(..).to_string()),
            1 << 30,
        )
    }

    fn downloads(&self) -> usize {
        self.server
            .requests()
            .iter()
            .filter(|request| request.starts_with("GET") && request.ends_with(".gcis"))
            .count()
    }
}

#[test]
fn random_operations_match_a_model() {
    let fixture = Fixture::new();
    for seed in 0..crate::texts::few_or_all(1, 4) {
        super::model::follow_model(seed, [0, 1].map(|_| fixture.replica(&format!("a/{seed}"))));
    }
}

#[test]
fn concurrent_writers_and_compactors_lose_nothing() {
    let fixture = Fixture::new();
    super::races::write_concurrently(&|| fixture.replica(""), 6);
}

#[test]
fn an_old_snapshot_reads_on_after_its_archives_are_replaced() {
    let fixture = Fixture::new();
    super::races::read_an_old_snapshot(&|| fixture.replica("p"));
}

#[test]
fn an_outage_from_any_request_on_leaves_the_state_before_or_after() {
    let operations: [fn(&Collection) -> Result<()>; 3] = [
        |collection| put(collection, "a", b"new").map(drop),
        Collection::compact,
        |collection| collection.purge("b"),
    ];
    let test = |operation: fn(&Collection) -> Result<()>, first_fate| {
        let (fixture, mut states) = (Fixture::new(), None);
        for fail_at in (0..).map(|step: usize| step.wrapping_sub(1)) {
            let (writer, witness) =
                (fixture.replica(&fail_at.to_string()), fixture.replica(&fail_at.to_string()));
            ["a", "b"].iter().for_each(|path| assert!(put(&writer, path, path.as_bytes()).is_ok()));
            let (before, mut served) = (history(&writer), 0);
            fixture.server.requests();
            fixture.server.judge(move |_, _| {
                served += 1;
                [Fate::Served, first_fate, Fate::Refused]
                    [((served - 1).cmp(&fail_at) as i8 + 1) as usize]
            });
            let (outcome, requests) = (operation(&writer), fixture.server.requests().len());
            fixture.server.judge(|_, _| Fate::Served);
            let found = history(&witness);
            let after = states.get_or_insert(found.clone());
            match outcome {
                Ok(()) => assert_eq!(&found, after),
                Err(Error::Unconfirmed { .. }) => assert!(found == before || found == *after),
                Err(error) => assert!(found == before, "{fail_at}: {error}"),
            }
            witness.compact().unwrap();
            assert_no_leftovers(&witness);
            if (requests..usize::MAX).contains(&fail_at) {
                break;
            }
        }
    };
    std::thread::scope(|scope| {
        for operation in operations {
            [Fate::AnswerLost, Fate::Refused]
                .into_iter()
                .take(crate::texts::few_or_all(1, 2))
                .for_each(|fate| drop(scope.spawn(move || test(operation, fate))));
        }
    });
}

#[test]
fn a_put_whose_answer_is_lost_is_recognised_and_not_repeated() {
    let (fixture, mut losses) = (Fixture::new(), 0..5);
    let s3 = S3::new("s3://bucket/p").settings(fixture.server.settings());
    let collection =
        s3.cache(fixture.caches.path(), 1 << 30).open().unwrap().collection("c é").unwrap();
    let is_commit = |method: &Method, uri: &str| method == Method::PUT && uri.contains("manifests");
    fixture.server.judge(move |method, uri| {
        if is_commit(method, uri) && losses.next().is_some() {
            Fate::AnswerLost
        } else {
            Fate::Served
        }
    });
    assert_eq!(put(&collection, "a", b"once").unwrap(), 1);
    assert_eq!(history(&fixture.replica("p")).len(), 1);
}

#[test]
fn an_endpoint_without_conditional_put_is_refused_before_any_write() {
    let fixture = Fixture::new();
    fixture
        .server
        .judge(|method, _| if method == Method::PUT { Fate::Acknowledged } else { Fate::Served });
    assert!(matches!(put(&fixture.replica("p"), "a", b"x"), Err(Error::NoConditionalPut { .. })));
    assert!(
        fixture
            .server
            .requests()
            .iter()
            .all(|request| !request.starts_with("PUT") || request.contains("conditional"))
    );
}

#[test]
fn a_large_archive_goes_up_in_parts_and_down_with_read_ahead() {
    let (fixture, text) = (Fixture::new(), texts::noise(1, 9_000_000));
    put(&fixture.replica("p"), "a", &text).unwrap();
    assert_eq!(
        fixture.server.requests().iter().filter(|request| request.contains("partNumber")).count(),
        2
    );
    let reader = fixture.replica("p");
    std::thread::scope(|scope| {
        (0..8).for_each(|_| drop(scope.spawn(|| assert!(history(&reader)[&1]["a"] == text))))
    });
    assert!((9_000_000..9_500_000).contains(&fixture.server.bytes_sent()));
    assert!(fixture.downloads() < 60);
}

/// Many small documents that share nothing, so that both the index and the archive are large.
fn add_many(collection: &Collection) -> Vec<Vec<u8>> {
    let texts = Vec::from_iter((0..40_000).map(|seed| texts::noise(seed, 200)));
    let (mut writer, mut version) = (collection.writer().unwrap(), NewVersion::from_latest());
    for (number, text) in texts.iter().enumerate() {
        version = version.put(format!("folder/{number}.txt"), writer.store(&text[..]).unwrap());
    }
    writer.push(version).unwrap();
    writer.commit().unwrap();
    texts
}

fn look_up(collection: &Collection, number: usize) -> Result<crate::Document> {
    collection.look_up(|snapshot| {
        let version = snapshot.version(&Selector::Number(1))?;
        snapshot.open(&snapshot.entry(&version, &format!("folder/{number}.txt"))?)
    })
}

#[test]
fn a_cold_read_fetches_only_what_it_needs_and_survives_what_happens_meanwhile() {
    let (fixture, cache) = (Fixture::new(), tempfile::tempdir().unwrap());
    let (writer, reader) =
        (fixture.replica("p"), || replica(&fixture.server, "p", cache.path(), 1 << 30));
    let texts = add_many(&writer);
    let read = |collection: &Collection, number| look_up(collection, number)?.extract(0, 199);
    let cost = || (fixture.server.requests().len(), fixture.server.bytes_sent());

    cost();
    assert_eq!(read(&reader(), 31_234).unwrap(), texts[31_234]);
    let (requests, bytes) = cost();
    assert!(requests <= 10 && bytes < 1_200_000, "{requests} requests for {bytes} bytes");
    assert_eq!(read(&reader(), 31_234).unwrap(), texts[31_234]);
    assert!(cost().1 < 10_000, "another process finds the blocks in the cache");

    for file in cache.path().read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let mut bytes = std::fs::read(&file).unwrap();
        let end = bytes.len() * 99 / 100;
        bytes[..end].iter_mut().step_by(3001).for_each(|byte| *byte ^= 1);
        std::fs::write(file, bytes).unwrap();
    }
    assert_eq!(read(&reader(), 31_234).unwrap(), texts[31_234], "a damaged cache is mended");

    let document = look_up(&fixture.replica("p"), 20_000).unwrap();
    fixture.server.judge(|_, _| Fate::Refused);
    assert!(matches!(document.extract(0, 199), Err(Error::Unavailable { .. })));
    fixture.server.judge(|_, _| Fate::Served);
    assert_eq!(document.extract(0, 199).unwrap(), texts[20_000]);

    let snapshot = fixture.replica("p").snapshot().unwrap();
    let [kept, purged] = [10_000, 0].map(|number| look_up(&fixture.replica("p"), number).unwrap());
    writer.purge("folder/0.txt").and_then(|()| writer.compact()).unwrap();
    assert_eq!(kept.lines(1, u64::MAX).unwrap(), texts[10_000]);
    kept.write_to(std::io::sink()).unwrap();
    assert!(matches!(purged.extract(0, 199), Err(Error::ContentRemoved)));
    let version = snapshot.version(&Selector::Latest).unwrap();
    assert_eq!(snapshot.entries(&version).flatten().count(), texts.len());
}

#[test]
fn the_cache_is_bounded_mended_and_never_pulled_from_under_a_reader() {
    let (fixture, texts) = (Fixture::new(), [1, 2, 3].map(|seed| texts::noise(seed, 100_000)));
    let (writer, cache) = (fixture.replica("p"), fixture.caches.path().join("small"));
    texts.iter().for_each(|text| assert!(put(&writer, "a", text).is_ok()));
    let open = |number| {
        let snapshot = replica(&fixture.server, "p", &cache, 150_000).snapshot().unwrap();
        snapshot
            .open(
                &snapshot
                    .entry(&snapshot.version(&Selector::Number(number)).unwrap(), "a")
                    .unwrap(),
            )
            .unwrap()
    };
    let files = || cache.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let documents = [1, 2, 3].map(open);
    assert!(files().map(|file| file.metadata().unwrap().len()).sum::<u64>() <= 150_000);
    assert!(
        documents
            .into_iter()
            .zip(&texts)
            .all(|(document, text)| document.extract(0, 99_999).unwrap() == *text)
    );

    open(3);
    assert_eq!(fixture.downloads(), 3);
    for file in files() {
        let mut bytes = std::fs::read(&file).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        std::fs::write(file, bytes).unwrap();
    }
    assert!(open(3).extract(0, 99_999).unwrap() == texts[2] && fixture.downloads() == 1);
}

#[test]
fn a_copy_is_incremental_and_refuses_a_target_with_a_life_of_its_own() {
    let (fixture, folders) = (Fixture::new(), [0, 1].map(|_| tempfile::tempdir().unwrap()));
    let (original, backup, restored) =
        (collection(folders[0].path()), fixture.replica("p"), collection(folders[1].path()));
    put(&original, "a", &texts::noise(1, 100_000)).unwrap();
    assert!(original.copy_to(&backup).unwrap() > 100_000);
    put(&original, "b", b"small").unwrap();
    assert!(original.copy_to(&backup).unwrap() < 1000 && original.copy_to(&backup).unwrap() == 0);
    original.remove_version(&Selector::Number(1)).unwrap();
    original.copy_to(&backup).unwrap();
    backup.copy_to(&restored).unwrap();
    assert_eq!(history(&restored), history(&original));
    assert_no_leftovers(&backup);

    original.purge("b").and_then(|()| original.copy_to(&restored)).unwrap();
    assert!(matches!(backup.copy_to(&restored), Err(Error::NotACopy { .. })), "it is older");

    assert_eq!(put(&restored, "c", b"own").unwrap(), 3);
    for (source, target) in
        [(&backup, &restored), (&original, &restored), (&backup, &original), (&original, &original)]
    {
        assert!(matches!(source.copy_to(target), Err(Error::NotACopy { .. })));
    }
    restored.copy_to(&backup).unwrap();
    assert_eq!(history(&backup), history(&restored));
}
