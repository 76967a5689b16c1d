//! Servers over one bucket.

#[path = "../common/s3.rs"]
mod s3;

use s3::{Fate, S3Server};

use crate::process::Folder;
use crate::server::{Server, eventually};
use crate::texts;

fn replica(storage: &S3Server, folder: &Folder, arguments: &[&str]) -> Server {
    let own = [
        ("GCIS_STORE", "s3://bucket/store"),
        ("GCIS_WRITE_TOKEN", "secret-w"),
        ("GCIS_DISK_CACHE", "cache"),
    ];
    Server::with_env(folder, arguments, &[&storage.settings()[..], &own].concat())
}

fn url(version: impl std::fmt::Display) -> String {
    format!("/v1/collections/c/versions/{version}/documents/a")
}

const PUT: &str = "/v1/collections/c/documents/a";

#[test]
fn a_numbered_version_is_at_once_on_every_replica() {
    let (storage, folders) = (S3Server::start(), [Folder::new(), Folder::new()]);
    let replicas = folders.each_ref().map(|folder| replica(&storage, folder, &[]));
    for n in 1..=12u8 {
        let (writer, reader) = (&replicas[usize::from(n % 2)], &replicas[usize::from(1 - n % 2)]);
        assert_eq!(writer.write("PUT", PUT, &[], &[n]).json()["version"], n);
        assert_eq!(reader.get(&url(n)).body, [n]);
    }
    eventually(|| replicas.iter().all(|replica| replica.get(&url("latest")).body == [12]));
}

#[test]
fn in_an_outage_what_is_cached_is_served_and_the_rest_waits() {
    let (storage, folders) = (S3Server::start(), [Folder::new(), Folder::new()]);
    let [writer, reader] =
        folders.each_ref().map(|folder| replica(&storage, folder, &["--refresh-interval", "10ms"]));
    [b"one", b"two"].iter().for_each(|text| drop(writer.write("PUT", PUT, &[], *text)));
    assert_eq!(reader.get(&url(2)).body, b"two");

    storage.judge(|_, _| Fate::Refused);
    for _ in 0..3 {
        for refused in
            [reader.get(&url(1)), reader.get(&url(3)), reader.write("PUT", PUT, &[], b"lost")]
        {
            assert_eq!((refused.status, refused.header("retry-after")), (503, "1"));
        }
        assert_eq!(reader.get(&url("latest")).body, b"two");
    }
    storage.judge(|_, _| Fate::Served);
    assert_eq!(reader.get(&url(1)).body, b"one");
    assert_eq!(writer.write("PUT", PUT, &[], b"three").json()["version"], 3);
    eventually(|| reader.get(&url("latest")).body == b"three");
}

fn listings(requests: &[String]) -> usize {
    requests.iter().filter(|request| request.contains("list-type")).count()
}

#[test]
fn an_unchanged_collection_and_an_unknown_name_cost_no_listing() {
    let (storage, folders) = (S3Server::start(), [Folder::new(), Folder::new()]);
    let [writer, reader] =
        folders.each_ref().map(|folder| replica(&storage, folder, &["--refresh-interval", "50ms"]));
    assert_eq!(reader.get(&url(1)).status, 404);
    (1..=3).for_each(|n| drop(writer.write("PUT", PUT, &[], &[n])));
    assert_eq!(reader.get(&url(3)).body, [3], "a name that was unknown is found at once");

    let began = std::time::Instant::now();
    storage.requests();
    while began.elapsed().as_millis() < 600 {
        assert_eq!(reader.get(&url("latest")).body, [3]);
    }
    let (requests, intervals) = (storage.requests(), began.elapsed().as_millis() as usize / 50 + 1);
    assert!((2..=2 * intervals).contains(&requests.len()), "{requests:?}");
    (0..5).for_each(|n| assert_eq!(reader.get(&format!("/v1/collections/n{n}")).status, 404));
    assert_eq!(listings(&[requests, storage.requests()].concat()), 0);

    // First the next manifest has come and gone; then the known one is not cleaned up.
    (4..=6).for_each(|n| drop(writer.write("PUT", PUT, &[], &[n])));
    assert_eq!(reader.get(&url(6)).body, [6]);
    storage.judge(|method, uri| match method == "DELETE" || uri.ends_with("?delete") {
        true => Fate::Error(403, "AccessDenied"),
        false => Fate::Served,
    });
    assert_eq!(writer.write("PUT", PUT, &[], &[7]).status, 200);
    assert_eq!(reader.get(&url(7)).body, [7]);
    assert!(folders[0].sh("cat log").contains("clean-up failed"));
    assert!(metric(&writer, "gcis_storage_failures_total{kind=\"clean_up\"}") > 0);
}

fn metric(server: &Server, name: &str) -> u64 {
    let metrics = String::from_utf8(server.get("/metrics").body).unwrap();
    metrics.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).unwrap()
}

#[test]
fn many_collections_are_listed_with_one_read_each() {
    let (storage, folders) = (S3Server::start(), [Folder::new(), Folder::new()]);
    let [writer, reader] = folders.each_ref().map(|folder| replica(&storage, folder, &[]));
    let collection = |n: usize| format!("/v1/collections/N%20{n}");
    for n in [0, 1, 2, 3, 4, 5, 3, 3] {
        writer.write("PUT", &format!("{}/documents/a", collection(n)), &[], &vec![7; n]);
    }
    writer.write("DELETE", &collection(1), &[], b"");
    writer.write("DELETE", &format!("{}/versions/3", collection(3)), &[], b"");
    writer.write("POST", &format!("{}/compact", collection(3)), &[], b"");
    drop(writer);
    storage.requests();
    let listed = reader.get("/v1/collections").json();
    let requests = storage.requests();
    assert_eq!((listings(&requests), requests.len()), (2, 8));
    let each = [0, 2, 3, 4, 5].map(|n| reader.get(&collection(n)).json());
    assert_eq!(listed["collections"], serde_json::json!(each));
    let page = reader.get("/v1/collections?limit=1&cursor=N%200").json();
    assert_eq!(page, serde_json::json!({ "collections": [each[1]], "next_cursor": "N 2" }));
}

#[test]
fn a_server_that_the_storage_refuses_says_so_and_serves_nothing_stale() {
    let (storage, folder) = (S3Server::start(), Folder::new());
    let server = replica(&storage, &folder, &["--refresh-interval", "10ms"]);
    server.write("PUT", PUT, &[], b"one");
    assert_eq!(server.get(&url(1)).body, b"one");

    storage.judge(|_, _| Fate::Error(403, "InvalidAccessKeyId"));
    eventually(|| server.get(&url(1)).status == 500 && server.get("/readyz").status == 503);
    assert!(folder.sh("cat log").contains("the storage refuses"));
    assert!(metric(&server, "gcis_storage_failures_total{kind=\"refused\"}") > 0);
    assert_eq!(metric(&server, "gcis_storage_up"), 0);
    let mut another =
        folder.command(&["serve", "--listen", "127.0.0.1:0", "--store", "s3://bucket"]);
    let refused = another.envs(storage.settings()).output().unwrap();
    assert!(String::from_utf8_lossy(&refused.stderr).contains("InvalidAccessKeyId"));
    assert_eq!(refused.status.code(), Some(2));

    storage.judge(|_, _| Fate::Served);
    eventually(|| server.get("/readyz").status == 200);
    assert_eq!(server.get(&url(1)).body, b"one");
}

#[cfg(target_os = "linux")]
#[test]
fn evicted_files_are_let_go_and_damaged_ones_fetched_again() {
    use std::os::unix::fs::FileExt;

    let (storage, folders) = (S3Server::start(), [Folder::new(), Folder::new()]);
    let (writer, texts) = (
        replica(&storage, &folders[0], &[]),
        [1, 2].map(|seed| texts::noise(seed, 2_000_000 / seed as usize)),
    );
    texts.iter().for_each(|text| drop(writer.write("PUT", PUT, &[], text)));
    let reader = replica(&storage, &folders[1], &["--disk-cache-size", "2500kB"]);
    (1..=2).for_each(|version| {
        assert_eq!(reader.get(&format!("{}?l=0&r=9", url(version))).status, 200)
    });
    eventually(|| {
        let maps = std::fs::read_to_string(format!("/proc/{}/maps", reader.child.id())).unwrap();
        let size = |line: &str| {
            line.split([' ', '-'])
                .take(2)
                .map(|end| u64::from_str_radix(end, 16).unwrap())
                .reduce(|a, b| b - a)
        };
        maps.lines()
            .filter(|line| line.ends_with("(deleted)"))
            .all(|line| size(line) < Some(100_000))
    });

    let largest = folders[1].sh("ls -S cache/* | head -1");
    std::fs::File::options()
        .write(true)
        .open(folders[1].path(largest.trim()))
        .unwrap()
        .write_all_at(b"rot", 500_000)
        .unwrap();
    eventually(|| {
        reader
            .try_send("GET", &url(2), &[], b"")
            .is_ok_and(|reply| reply.status == 200 && reply.body == texts[1])
    });
}

#[test]
fn deletions_go_in_bulk_and_a_refused_one_is_no_outage() {
    let (storage, folder) = (S3Server::start(), Folder::new());
    let server = replica(&storage, &folder, &[]);
    (1..=3).for_each(|n| drop(server.write("PUT", PUT, &[], &[n])));
    storage.requests();
    assert!(server.write("DELETE", "/v1/collections/c", &[], b"").status < 300);
    // One for the manifest before, and one for the six files.
    assert_eq!(storage.requests().iter().filter(|request| request.ends_with("?delete")).count(), 2);

    storage.judge(|_, uri| {
        if uri.ends_with("?delete") { Fate::NotDeleted("AccessDenied") } else { Fate::Served }
    });
    assert!(server.write("PUT", PUT, &[], b"a").status < 300);
    let failures =
        |kind| metric(&server, &format!("gcis_storage_failures_total{{kind=\"{kind}\"}}"));
    assert_eq!(["unavailable", "refused", "clean_up"].map(failures), [0, 1, 1]);
}
