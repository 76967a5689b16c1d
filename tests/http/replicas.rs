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
