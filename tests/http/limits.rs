//! Each limit's refusal. A deadline is short only on a server where it is meant to pass.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::process::Folder;
use crate::server::{Server, eventually};
use crate::texts;

const PUT: &str = "PUT /v1/collections/c/documents/a HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer secret-w\r\n";

pub fn answer(mut stream: TcpStream) -> String {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

fn metric(server: &Server, name: &str) -> u64 {
    let text = String::from_utf8(server.get("/metrics").body).unwrap();
    text.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).unwrap()
}

#[test]
fn uploads_over_a_limit_or_cut_short_commit_nothing() {
    let folder = Folder::new();
    let half = format!("{PUT}content-length: 10\r\n\r\nhalf");
    let impatient = Server::writable(&folder, &["--upload-timeout", "300ms"]);
    assert!(answer(impatient.raw(&half)).contains("upload_timeout"));
    drop(impatient);

    let server = Server::writable(&folder, &["--max-upload", "100kB", "--max-unpacked", "1MB"]);
    let declared = server.write("PUT", "/v1/collections/c/documents/a", &[], &vec![0; 5_000_000]);
    assert!(
        declared.status == 413
            && declared.json()["detail"].as_str().unwrap().contains("max_upload")
    );
    let chunks = format!("ffff\r\n{}\r\n", "x".repeat(0xFFFF)).repeat(3);
    assert!(
        answer(server.raw(&format!("{PUT}transfer-encoding: chunked\r\n\r\n{chunks}")))
            .starts_with("HTTP/1.1 413")
    );
    drop(server.raw(&half));

    folder.sh("truncate -s 20M zeros; tar -czf bomb zeros; tar -cSf sparse zeros; mkdir d; (cd d; touch $(seq 300)); tar -czf many d");
    for tar in ["bomb", "sparse", "many"] {
        let reply = server.write("POST", "/v1/collections/c/versions", &[], &folder.read(tar));
        assert!(
            reply.status == 413
                && reply.json()["detail"].as_str().unwrap().contains("max_unpacked"),
            "{tar}"
        );
    }
    assert_eq!(
        server.write("PUT", "/v1/collections/c/documents/a", &[], b"fits").json()["version"],
        1
    );
}

#[test]
fn silent_and_slow_clients_are_told_and_closed() {
    let folder = Folder::new();
    let with_short = |deadline| Server::start(&folder, &[deadline, "300ms"]);
    let server = with_short("--first-byte-timeout");
    assert!(answer(server.raw("")).contains("first_byte_timeout"));

    let server = with_short("--idle-timeout");
    assert!(
        answer(server.raw("GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n")).ends_with("ok\n")
    );
    assert!(
        answer(server.raw(&format!("GET / HTTP/1.1\r\nx: {}", "x".repeat(200_000))))
            .starts_with("HTTP/1.1 431")
    );

    let server = with_short("--header-timeout");
    assert!(answer(server.raw("PR")).contains("header_timeout"));
    let mut dripping = server.raw("GET /healthz HTTP/1.1\r\nx: ");
    let reader = dripping.try_clone().unwrap();
    let told = std::thread::spawn(|| answer(reader));
    eventually(|| dripping.write_all(b"x").is_err() || told.is_finished());
    assert!(told.join().unwrap().contains("header_timeout"));
}

#[test]
fn a_stalled_or_departed_reader_stops_its_response() {
    let folder = Folder::new();
    folder.compressed("a", texts::periodic(b"abc", 100_000_000));
    let server = Server::start(&folder, &["a.gcis", "--reader-timeout", "500ms"]);
    let request = "GET /v1/collections/a/versions/1/documents/a HTTP/1.1\r\nhost: localhost\r\nrange: bytes=5-\r\n\r\n";
    server.raw(request).read_exact(&mut [0; 100]).unwrap();
    let mut stalled = server.raw(request);
    eventually(|| metric(&server, "gcis_timed_out_connections_total") == 1);
    assert!(stalled.read_to_end(&mut Vec::new()).is_err());
    assert!(metric(&server, "gcis_sent_bytes_total") < 20_000_000);
}

#[test]
fn overload_gets_503_with_retry_after_and_passes() {
    let folder = Folder::new();
    let server = Server::writable(&folder, &["--max-writes", "1", "--queue-timeout", "50ms"]);
    let mut slow = server.raw(&format!("{PUT}content-length: 2\r\nexpect: 100-continue\r\n\r\n"));
    slow.read_exact(&mut [0; 12]).unwrap();
    let refused = server.write("PUT", "/v1/collections/c/documents/b", &[], b"x");
    assert_eq!((refused.status, refused.header("retry-after")), (503, "1"));
    drop(slow);
    eventually(|| server.write("PUT", "/v1/collections/c/documents/b", &[], b"x").status == 201);

    // A new server, since an earlier connection may give up its place late.
    let server = Server::start(&folder, &["--max-connections", "4"]);
    let health = "GET /healthz HTTP/1.0\r\n\r\n";
    let [_first, _second, _third, mut fourth] = [(); 4].map(|()| server.raw(""));
    let refusal = answer(server.raw(health));
    assert!(
        refusal.starts_with("HTTP/1.1 503")
            && refusal.contains("retry-after: 1")
            && refusal.contains("max_connections")
    );
    fourth.write_all(health.as_bytes()).unwrap();
    assert!(answer(fourth).ends_with("ok\n"));
    eventually(|| answer(server.raw(health)).ends_with("ok\n"));
}

#[test]
fn batches_left_unread_cannot_pile_up() {
    let folder = Folder::new();
    folder.compressed("a", texts::periodic(b"abc", 9_000_000));
    let server = Server::start(&folder, &["a.gcis", "--max-queries", "1", "--queue-timeout", "1s"]);
    let (path, batch) = ("/v1/collections/a/extract", r#"{"parts":[{"path":"a"}]}"#);
    let unread = [(); 4].map(|()| {
        let mut stream = server.raw(&format!(
            "POST {path} HTTP/1.0\r\ncontent-length: {}\r\n\r\n{batch}",
            batch.len()
        ));
        stream.read_exact(&mut [0; 10]).map(|()| stream).unwrap()
    });
    let status = || server.try_send("POST", path, &[], batch.as_bytes()).unwrap().status;
    assert_eq!(status(), 503);
    drop(unread);
    eventually(|| status() == 200);
}

#[test]
fn fixed_limits_are_refused_too() {
    let folder = Folder::new();
    folder.sh("echo text > f; gcis add c f; tar -cf f.tar f");
    let server = Server::writable(&folder, &[]);
    for (query, cause) in [("versions?limit=1001", "1000"), ("search?q=a&context=11", "at most 10")]
    {
        let reply = server.get(&format!("/v1/collections/c/{query}"));
        assert!(reply.status == 400 && reply.json()["detail"].as_str().unwrap().contains(cause));
    }
    // The sixth byte of a zstd frame gives its window. This frame's one block is raw.
    let with_window = |log: u8| {
        let plain = folder.read("f.tar");
        let block = (plain.len() << 3 | 1).to_le_bytes();
        let tar = [&[0x28, 0xB5, 0x2F, 0xFD, 0, (log - 10) << 3], &block[..3], &plain].concat();
        folder.write("f.tar.zst", &tar);
        server.write("POST", "/v1/collections/c/versions", &[], &tar).status
    };
    assert_eq!([27, 28, 32].map(with_window), [201, 400, 400]);
    folder.fails(&["add", "c", "f.tar.zst"], "too much memory");
}
