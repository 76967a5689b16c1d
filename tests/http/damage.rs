//! Damage to one archive or collection is its own.

use crate::process::Folder;
use crate::server::{Server, eventually};
use crate::texts;

fn document(name: &str) -> String {
    format!("/v1/collections/{name}/versions/1/documents/{name}")
}

#[test]
fn a_server_starts_although_some_archives_are_damaged() {
    let folder = Folder::new();
    folder.compressed("good", "text");
    folder.sh("head -c 50 good.gcis > cut.gcis; touch empty.gcis");
    let server = Server::start(&folder, &["cut.gcis", "empty.gcis", "good.gcis"]);
    assert_eq!(server.get(&document("good")).body, b"text");
    assert_eq!(["cut", "empty"].map(|name| server.get(&document(name)).status), [500; 2]);
    let listed = &server.get("/v1/collections").json()["collections"];
    assert!(listed[0]["error"].is_string() && listed[2]["error"].is_null());
    assert!(String::from_utf8(folder.read("log")).unwrap().contains("cut.gcis"));
}

#[test]
fn an_archive_cut_or_overwritten_under_the_server_gives_errors() {
    let (folder, text) = (Folder::new(), texts::noise(1, 2_000_000));
    folder.compressed("good", &text);
    folder.compressed("other", texts::noise(2, 2_100_000));
    let harms = ["truncate -s 0", "truncate -s 100000", "truncate -s -10", "cp other.gcis"];
    for harm in harms {
        folder.sh("cp good.gcis a.gcis");
        let server = Server::start(&folder, &["a.gcis", "good.gcis"]);
        let read = |name| server.get(&format!("{}?l=1999000&r=1999999", document(name)));
        assert_eq!(read("a").body, text[1_999_000..]);
        folder.sh(&format!("{harm} a.gcis"));
        assert_eq!(read("a").status, 500, "{harm}");
        assert_eq!(server.get("/v1/collections/a/search?q=a").status, 500, "{harm}");
        assert_eq!(read("good").body, text[1_999_000..]);
    }
}

#[test]
fn a_store_cut_under_the_server_is_served_again_once_it_is_restored() {
    for kind in ["gcis", "index"] {
        let folder = Folder::new();
        folder.sh("echo text > c; gcis add c c; cp -r gcis-store backup");
        let server = Server::start(&folder, &[]);
        let statuses = || {
            [document("c"), "/v1/collections/c/versions".into()]
                .map(|path| server.get(&path).status)
        };
        assert_eq!(statuses(), [200; 2]);
        folder.sh(&format!("truncate -s 0 gcis-store/c/data/*.{kind}"));
        assert!(statuses().contains(&500));
        folder.sh("cp -r backup/c gcis-store");
        eventually(|| statuses() == [200; 2]);
        assert_eq!(server.get(&document("c")).body, b"text\n");
    }
}

#[test]
fn an_enormous_text_is_served_in_parts() {
    let folder = Folder::new();
    folder.write("a.gcis", crate::forge::doubled(*b"ab", 47));
    let server = Server::start(&folder, &["a.gcis"]);
    let suffix = server.send("GET", &document("a"), &[("range", "bytes=-3")]);
    assert_eq!(suffix.body, b"bab");
    assert_eq!(
        server.send("HEAD", &document("a"), &[]).header("content-length"),
        "281474976710656"
    );
    let batch =
        server.try_send("POST", "/v1/collections/a/extract", &[], br#"{"parts":[{"path":"a"}]}"#);
    assert_eq!(batch.unwrap().status, 413);
    let search = |query| server.get(&format!("/v1/collections/a/search?q=ba&{query}"));
    assert_eq!(search("offsets=true").json()["total"], (1u64 << 47) - 1);
    assert_eq!(search("history=true").status, 422);
}

#[test]
fn damage_is_an_error_and_never_wrong_bytes() {
    let (folder, text) = (Folder::new(), texts::noise(1, 1_000_000));
    folder.compressed("a", &text);
    let mut archive = folder.read("a.gcis");
    archive[500_000] ^= 1;
    folder.write("a.gcis", archive);
    let (server, path) =
        (Server::start(&folder, &["a.gcis"]), "/v1/collections/a/versions/1/documents/a");
    assert_eq!(server.get(&format!("{path}?l=490000&r=510000")).status, 500);
    assert!(server.try_send("GET", path, &[], b"").is_err());
    assert_eq!(server.get(&format!("{path}?l=0&r=99")).body, text[..100]);
}

#[test]
fn one_damaged_collection_leaves_the_others_served() {
    let folder = Folder::new();
    folder.sh("echo text > f; gcis add bad f; gcis add good f; truncate -s 20 gcis-store/bad/data/*.index");
    assert!(folder.sh("gcis ls || test $? = 2").contains("good  1 version,"));
    let server = Server::start(&folder, &[]);
    let listed = &server.get("/v1/collections").json()["collections"];
    assert!(listed[0]["error"].is_string() && listed[1]["versions"] == 1);
    let failure = server.get("/v1/collections/bad");
    assert!(
        failure.status == 500 && !failure.json()["detail"].as_str().unwrap().contains("gcis-store")
    );
    assert!(
        String::from_utf8(folder.read("log")).unwrap().contains(failure.header("x-request-id"))
    );
}
