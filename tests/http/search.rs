//! The search route.

use serde_json::{Value, json};

use crate::process::Folder;
use crate::server::{Server, eventually};
use crate::texts;

const SEARCH: &str = "/v1/collections/c/search";

#[test]
fn pages_give_every_hit_once_with_an_exact_total() {
    let folder = Folder::new();
    for (version, text) in texts::revisions(texts::prose(1, 3000), 2, 4).iter().enumerate() {
        ["a", "b"].iter().for_each(|path| folder.write(&format!("h/{version}/{path}"), text));
    }
    folder.ok(&["import", "c", "h"]);
    let (server, mut later_pages) = (Server::start(&folder, &[]), 0);
    for (parameter, flag) in
        [("context=1", "-C1"), ("history=true", "--history"), ("offsets=true", "--offsets")]
    {
        let printed = folder.sh(&format!("gcis search c et --json {flag}"));
        let expected: Vec<Value> =
            printed.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let (mut hits, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(after) = cursor {
            let page = server.get(&format!("{SEARCH}?q=et&{parameter}&limit=7{after}")).json();
            assert_eq!(page["total"], expected.len());
            hits.extend(page["hits"].as_array().unwrap().iter().cloned());
            cursor = page["next_cursor"].as_str().map(|cursor| format!("&cursor={cursor}"));
        }
        assert!(hits.len() > 7 && hits == expected, "{parameter}");
        later_pages += (hits.len() - 1) / 7;
    }
    let metrics = String::from_utf8(server.get("/metrics").body).unwrap();
    assert!(metrics.contains(&format!("gcis_searches_reused_total {later_pages}\n")));
}

#[test]
fn a_huge_line_gives_a_snippet_and_a_bad_request_a_reason() {
    let folder = Folder::new();
    folder.compressed("c", format!("{0}needle{0}", "é".repeat(500_000)));
    let server = Server::start(&folder, &["c.gcis"]);
    let hit = &server.get(&format!("{SEARCH}?q=ne.dle")).json()["hits"][0];
    let (text, start) = (
        hit["snippet"]["text"].as_str().unwrap(),
        hit["snippet"]["matches"][0][0].as_u64().unwrap(),
    );
    assert!(
        text.len() <= 1024
            && text[start as usize..].starts_with("needle")
            && !text.contains('\u{FFFD}')
    );
    assert_eq!(
        (&hit["snippet"]["truncated"], &hit["length"], &hit["snippet"]["text_offset"]),
        (&json!(true), &json!(2_000_006), &json!(1_000_000 - start))
    );
    for (query, cause) in [
        ("q=(", "unclosed"),
        ("q=%5Cw%7B999%7D%7B999%7D", "exceeded"),
        ("q=a&cursor=x", "cursor"),
        ("q=a&glob=[", "pattern"),
        ("", "q"),
    ] {
        let reply = server.get(&format!("{SEARCH}?{query}"));
        assert!(
            reply.status == 400 && reply.json()["detail"].as_str().unwrap().contains(cause),
            "{query}"
        );
    }
    for (setting, value) in [("search-memory", "1kB"), ("search-timeout", "1ns")] {
        let reply = Server::start(&folder, &["c.gcis", &format!("--{setting}"), value])
            .get(&format!("{SEARCH}?q=a"));
        assert!(
            reply.status == 422 && reply.json()["detail"].as_str().unwrap().contains("limit"),
            "{setting}"
        );
    }
}

#[test]
fn a_search_stops_when_its_client_leaves() {
    let folder = Folder::new();
    // This pattern has too many states for the automaton, so each long line is matched in full.
    let period = texts::over(b"ab", 1, 50_000);
    folder.compressed(
        "c",
        (1..4000).flat_map(|n| [&period[..n * 12], b"\n"].concat()).collect::<Vec<u8>>(),
    );
    let server = Server::start(
        &folder,
        &["c.gcis", "--max-queries", "1", "--queue-timeout", "2s", "--search-timeout", "1h"],
    );
    let slow = "%5Cb(a|b)*a[ab]{200}%5Cb.%C3%A9";
    let client = server.raw(&format!("GET {SEARCH}?q={slow} HTTP/1.1\r\nhost: localhost\r\n\r\n"));
    let quick = || server.get("/v1/collections/c/changes?from=1&to=1").status;
    eventually(|| quick() == 503);
    assert_eq!(server.get("/v1/collections/c/versions/1/documents/c?l=0&r=9").body, period[..10]);
    drop(client);
    eventually(|| quick() == 200);
}

#[test]
fn a_writer_builds_and_drops_the_index() {
    const INDEX: &str = "/v1/collections/c/index";
    let folder = Folder::new();
    folder.sh("echo a grey heron | gcis add c - --as a");
    let server = Server::writable(&folder, &[]);
    assert_eq!(["POST", "DELETE"].map(|method| server.send(method, INDEX, &[]).status), [401; 2]);
    assert_eq!(server.write("POST", INDEX, &[], b"").json()["search_index"]["covered_bytes"], 13);
    for (question, total) in [("q=heron", 1), ("q=heron&no_index=true", 1), ("q=egret", 0)] {
        assert_eq!(server.get(&format!("{SEARCH}?{question}")).json()["total"], total);
    }
    assert_eq!(server.write("DELETE", INDEX, &[], b"").status, 204);
    assert!(server.get("/v1/collections/c").json()["search_index"].is_null());
    assert_eq!(server.write("POST", "/v1/collections/none/index", &[], b"").status, 404);
}

#[test]
fn a_search_takes_several_globs() {
    let folder = Folder::new();
    folder.sh("mkdir s; for name in a b c; do echo wren > s/$name; done; gcis add c s");
    let page =
        Server::start(&folder, &[]).get("/v1/collections/c/search?q=wren&glob=a&glob=c").json();
    assert_eq!((&page["total"], &page["hits"][1]["path"]), (&2.into(), &"c".into()));
}
