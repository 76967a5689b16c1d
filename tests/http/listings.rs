use std::io::BufRead;
use std::process::Command;

use serde_json::json;

use crate::process::Folder;
use crate::server::{Server, eventually};

#[test]
fn an_archive_is_one_version_of_one_document() {
    let folder = Folder::new();
    folder.compressed("a.txt", "hello");
    let server = Server::start(&folder, &["a.txt.gcis"]);
    assert_eq!(server.get("/healthz").status, 200);
    let collection = server.get("/v1/collections/a.txt").json();
    assert_eq!((&collection["versions"], &collection["original_bytes"]), (&json!(1), &json!(5)));
    assert_eq!(
        server.get("/v1/collections").json(),
        json!({ "collections": [collection], "next_cursor": null })
    );
    assert_eq!(server.get("/v1/collections/a.txt/versions/latest").json()["version"], 1);
    let document = &server.get("/v1/collections/a.txt/versions/1/documents").json()["documents"][0];
    assert_eq!((&document["path"], &document["length"]), (&json!("a.txt"), &json!(5)));
    assert_eq!(
        server.get("/v1/collections/a.txt/history/a.txt").json()["history"][0]["version"],
        1
    );
}

#[test]
fn pages_cover_a_listing_once() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["--demo"]);
    let (mut numbers, mut cursor) = (Vec::new(), Some(String::new()));
    while let Some(after) = cursor {
        let page = server.get(&format!("/v1/collections/demo/versions?limit=25{after}")).json();
        numbers.extend(
            page["versions"].as_array().unwrap().iter().map(|v| v["version"].as_u64().unwrap()),
        );
        cursor = page["next_cursor"].as_str().map(|cursor| format!("&cursor={cursor}"));
    }
    let count = server.get("/v1/collections/demo").json()["versions"].as_u64().unwrap();
    assert!(count > 25 && numbers.into_iter().eq(1..=count));
    assert_eq!(server.get("/v1/collections/demo/versions?limit=0").status, 400);
}

#[test]
fn the_demo_prints_commands_that_work() {
    let folder = Folder::new();
    let mut server = Server::start(&folder, &["--demo"]);
    let lines = (&mut server.output).lines().map(Result::unwrap);
    for command in lines.filter(|line| line.trim_start().starts_with("curl ")).take(6) {
        let output = Command::new("sh")
            .args(["-c", &format!("{command} -fsS --noproxy '*'")])
            .output()
            .unwrap();
        assert!(output.status.success() && !output.stdout.is_empty(), "{command}");
    }
}

#[test]
fn a_server_that_cannot_start_says_why() {
    let folder = Folder::new();
    folder.compressed("a", "text");
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    folder.fails(
        &["serve", "a.gcis", "--listen", &taken.local_addr().unwrap().to_string()],
        "cannot listen",
    );
    folder.fails(&["serve", "a.gcis", "./a.gcis"], "two collections");
    folder.fails(&["serve", "a"], "not a gcis archive");
}

#[test]
fn a_store_is_hosted_as_another_process_changes_it() {
    let folder = Folder::new();
    let (server, c) = (Server::start(&folder, &[]), "/v1/collections/c%20%2B%C3%A9");
    let add =
        |text: &str| folder.piped(&["add", "c +é", "-", "--as", "d/100% +#?é"], text.as_bytes());
    let read = |version: &str| {
        server.get(&format!("{c}/versions/{version}/documents/d/100%25%20+%23%3F%C3%A9")).body
    };
    assert_eq!(server.get(c).status, 404);
    add("one\n");
    assert_eq!(read("latest"), b"one\n");
    add("two\n");
    assert_eq!(read("2"), b"two\n");
    add("three\n");
    folder.ok(&["compact", "c +é"]);
    eventually(|| read("latest") == b"three\n");

    assert!(
        String::from_utf8(server.get(&format!("{c}/diff?from=1&to=2")).body)
            .unwrap()
            .ends_with("-one\n+two\n")
    );
    assert_eq!(server.get(&format!("{c}/diff?from=1&to=9")).status, 404);
    assert_eq!(
        server.get(&format!("{c}/changes?from=1&to=3")).json()["changes"][0]["to_length"],
        6
    );
    let history =
        server.get(&format!("{c}/history/d/100%25%20+%23%3F%C3%A9?cursor=1&limit=1")).json();
    assert_eq!(
        (&history["history"][0]["version"], &history["next_cursor"]),
        (&json!(2), &json!("2"))
    );
    assert_eq!(
        server.get(&format!("{c}/versions/1/documents?prefix=e")).json()["documents"],
        json!([])
    );
    folder.ok(&["rm", "c +é", "--all"]);
    eventually(|| server.get("/v1/collections").json()["collections"] == json!([]));
}
