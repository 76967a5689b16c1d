//! `gcis loadtest`.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::time::Duration;

use crate::process::Folder;
use crate::server::Server;
use crate::texts;

fn serving() -> (Server, Folder) {
    let folder = Folder::new();
    folder.write("h/v1/a b", texts::prose(1, 50_000));
    folder.write("h/v2/d/short", "short");
    folder.ok(&["import", "c", "h"]);
    (Server::start(&folder, &[]), folder)
}

#[test]
fn it_finds_the_documents_and_checks_the_answers() {
    let (server, folder) = serving();
    let file = format!("{}/v1/collections/c/versions/1/documents/a%20b", server.base);
    for (url, copy, documents, distribution) in
        [(&server.base, "h", 2, "uniform"), (&file, "h/v1/a b", 1, "zipf")]
    {
        let common =
            ["--duration", "500ms", "--rate", "100", "--json", "--distribution", distribution];
        let report = folder.json(&[&["loadtest", url, "--check", copy], &common[..]].concat());
        assert_eq!((&report["documents"], &report["requests"]), (&documents.into(), &50.into()));
    }
    let unpaced = folder.json(&["loadtest", &file, "--duration", "2s", "--json"]);
    assert!(unpaced["requests"].as_u64() > Some(0), "{unpaced}");
    folder.write("h/v1/a b", texts::prose(2, 50_000));
    let brief = ["--duration", "200ms", "--rate", "100"];
    let output =
        folder.run(&[&["loadtest", &server.base, "--check", "h"], &brief[..]].concat(), b"");
    assert!(
        output.status.code() == Some(2)
            && String::from_utf8_lossy(&output.stdout).contains("wrong bytes")
    );
    folder.fails(&["loadtest", &format!("{}/healthz", server.base)], "no Content-Range");
}

/// The URL of a one-byte file whose server holds back its second answer: the first of a run,
/// which comes after the question about the length.
fn stalling_file(stall: Duration) -> String {
    const ANSWER: &str = "HTTP/1.1 206 Partial Content\r\ncontent-range: bytes 0-0/1\r\n\
                          content-length: 1\r\nconnection: close\r\n\r\nx";
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/file", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for (number, mut stream) in listener.incoming().flatten().enumerate() {
            BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
            if number == 1 {
                std::thread::sleep(stall);
            }
            stream.write_all(ANSWER.as_bytes()).unwrap();
        }
    });
    url
}

#[test]
fn at_a_fixed_rate_a_stall_delays_every_request_due_during_it() {
    let url = stalling_file(Duration::from_secs(1));
    let pace = ["--duration", "500ms", "--rate", "20", "--connections", "1", "--json"];
    let output = Folder::new().run(&[&["loadtest", &url], &pace[..]].concat(), b"");
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    // All are due in the first half of the stall. Counted from sending, only one would be slow.
    assert!(
        report["requests"] == 10 && report["latency_us"]["p50"].as_u64() > Some(500_000),
        "{report}"
    );
}

#[test]
fn whole_documents_and_a_site_s_files_are_workloads_too() {
    let folder = Folder::new();
    folder.write(
        "site/index.html",
        "<a href='guide?x#y'>g</a> <img src=\"/a%20b.txt\"> <a href=gone> <a href=//127.0.0.1:1/>",
    );
    folder.write("site/guide/index.html", "<a href=../>up</a>");
    folder.write("site/a b.txt", texts::prose(1, 50_000));
    folder.sh("gcis add c site; mkdir h; cp -r site h/1");
    let mut server = Server::start(&folder, &["--site", "c", "--site-listen", "127.0.0.1:0"]);
    let api = server.turn_to_sites();
    for flags in [
        &[&api, "--whole", "--check", "h"][..],
        &[&server.base, "--site", "--gzip", "--check", "site"],
    ] {
        let output = folder
            .run(&[&["loadtest", "--duration=300ms", "--rate=100", "--json"], flags].concat(), b"");
        assert!(output.status.success(), "{output:?}");
        let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((&report["documents"], &report["requests"]), (&3.into(), &30.into()));
    }
    folder.fails(&["loadtest", &server.base], "--site");
    folder.fails(&["loadtest", "--site", &format!("{}/gone", server.base)], "answers 404");
    let said = folder.said(&format!("gcis loadtest --site {} --duration 1ms", server.base));
    assert!(said.contains("left out, 1 in all"), "{said}");
}

#[test]
fn a_wrong_range_is_an_error_and_an_interrupted_test_reports() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/file", listener.local_addr().unwrap());
    let flags = ["--duration=1h", "--length=1", "--connections=1", "--json"];
    let folder = Folder::new();
    let child = folder.command(&[&["loadtest", &url], &flags[..]].concat()).spawn().unwrap();
    for range in ["0-0/1", "1-1/2", "0-0/2"] {
        let mut stream = listener.accept().unwrap().0;
        BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
        write!(stream, "HTTP/1.1 206 \r\ncontent-range: bytes {range}\r\ncontent-length: 1\r\nconnection: close\r\n\r\nx").unwrap();
    }
    let _unanswered = listener.accept().unwrap();
    folder.sh(&format!("kill -INT {}", child.id()));
    let report: serde_json::Value =
        serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    assert!(
        report["interrupted"] == true && report["errors"]["wrong Content-Range"] == 2,
        "{report}"
    );
}

#[test]
fn a_request_that_a_busy_connection_drops_is_an_error() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/file", listener.local_addr().unwrap());
    // Each connection answers one request, and hangs up on the next.
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let mut lines = BufReader::new(&stream).lines().map_while(Result::ok);
            lines.find(String::is_empty);
            write!(&stream, "HTTP/1.1 200 \r\ncontent-length: 1\r\n\r\nx").ok();
            lines.find(String::is_empty);
        }
    });
    Folder::new().fails(&["loadtest", &url, "--whole", "--duration=500ms"], "requests failed");
}
