//! Batches as streams of lines, over HTTP and from the command.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::process::Folder;
use crate::server::{Reply, Server};
use crate::texts;

const EXTRACT: &str = "/v1/collections/c/extract";
const LINES: (&str, &str) = ("content-type", "application/x-ndjson");

fn collection() -> Folder {
    let folder = Folder::new();
    folder.write("d/a", "añ😀b\nsecond\n");
    folder.write("d/latin", b"caf\xe9");
    folder.write("d/long", texts::prose(1, 20_000));
    folder.sh("gcis add c d --label one; echo changed > d/a; gcis add c d");
    folder
}

fn post(server: &Server, query: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
    let headers = [&[LINES], headers].concat();
    server.try_send("POST", &format!("{EXTRACT}{query}"), &headers, body).unwrap()
}

fn objects(lines: &[u8]) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(&line.unwrap()).unwrap()).collect()
}

/// HTTP/1.0 has no chunks, so the answer is the rest of the connection.
fn begin(server: &Server, length: usize) -> TcpStream {
    let head = format!("content-type: {}\r\ncontent-length: {length}", LINES.1);
    server.raw(&format!("POST {EXTRACT} HTTP/1.0\r\n{head}\r\n\r\n"))
}

fn body_of(stream: TcpStream) -> impl Iterator<Item = String> {
    BufReader::new(stream).lines().map(Result::unwrap).skip_while(|line| !line.is_empty()).skip(1)
}

#[test]
fn each_line_has_its_result_or_its_error_and_the_command_gives_the_same() {
    let folder = collection();
    let too_long = format!("{{\"path\": \"{}\"}}", "x".repeat(40_000));
    let cases = [
        (r#"{"version": 1, "path": "a", "chars": "1-2"}"#, Ok("ñ😀")),
        (r#"{"version": "@one", "path": "a", "utf16": "2-4", "l": null}"#, Ok("😀b")),
        (r#"{"path": "a"}"#, Ok("changed\n")),
        (r#"{"version": 1, "path": "a", "lines": "-1"}"#, Ok("second\n")),
        (r#"{"version": 1, "path": "a", "chars": "8-99"}"#, Ok("ond\n")),
        (r#"{"version": 1, "path": "a", "utf16": "0-2"}"#, Err((400, "units 2-3"))),
        (r#"{"version": 1, "path": "a", "l": 0, "r": 1}"#, Err((400, "UTF-8 at byte 1"))),
        (r#"{"version": 1, "path": "a", "chars": "12"}"#, Err((416, "has 12 characters"))),
        (r#"{"path": "latin", "chars": "2-3"}"#, Err((400, "UTF-8 at byte 3"))),
        (r#"{"path": "none"}"#, Err((404, "no document"))),
        (r#"{"version": 3, "path": "a"}"#, Err((404, "no version"))),
        (r#"{"path": "a", "chars": "0-1", "lines": "1"}"#, Err((400, "give one of"))),
        (r#"{"path": "a", "char": "0-1"}"#, Err((400, "line 25 is no part: unknown field"))),
        (r#"[1, "a"]"#, Err((400, "one JSON object"))),
        (&too_long, Err((400, "over 32 KiB"))),
        (r#"{"path": "latin", "chars": "0-2"}"#, Ok("caf")),
    ];
    let request = "\u{FEFF}".to_owned() + &cases.map(|(line, _)| line).join("\r\n \n");
    let server = Server::start(&folder, &[]);
    let reply = post(&server, "?text=true", &[], request.as_bytes());
    assert_eq!((reply.header("content-type"), objects(&reply.body).len()), (LINES.1, cases.len()));
    for (result, (line, expected)) in objects(&reply.body).into_iter().zip(cases) {
        let error = &result["error"];
        let is_right = match expected {
            Ok(text) => result["text"] == text,
            Err((status, cause)) => error["status"] == status && error.to_string().contains(cause),
        };
        assert!(is_right, "{line:.80}: {result}");
    }
    let command = folder.run(&["cat", "c", "--batch", "-", "--text"], request.as_bytes());
    assert!(command.stdout == reply.body && command.status.code() == Some(1));
    let in_first =
        folder.piped(&["cat", "c", "--batch", "-", "--version", "1"], br#"{"path":"latin"}"#);
    assert_eq!(objects(&in_first), [json!({"version": 1, "data": "Y2Fm6Q=="})]);

    let unlabelled = server.try_send("POST", EXTRACT, &[], br#"{"path": "a"}"#).unwrap();
    assert!(unlabelled.json()["detail"].as_str().unwrap().contains(LINES.1));
    assert_eq!(post(&server, "", &[("content-encoding", "gzip")], b"x").status, 415);
    let missing = server.try_send("POST", "/v1/collections/none/extract", &[LINES], b"{}");
    assert_eq!(missing.unwrap().status, 404);
}

#[test]
fn many_parts_come_in_order_and_compressed_on_request() {
    let folder = collection();
    let (text, mut rng) = (folder.read("d/long"), fastrand::Rng::with_seed(1));
    // The long ones together are more than is read ahead at once.
    let length = |index: usize| if index.is_multiple_of(64) { 19_000 } else { 9 };
    let ranges = Vec::from_iter((0..36_000).map(|index| (rng.usize(..900), length(index))));
    let line = |(l, length): &(usize, usize)| {
        format!(
            "{{\"version\":{},\"path\":\"long\",\"l\":{l},\"r\":{}}}\n",
            1 + l % 2,
            l + length - 1
        )
    };
    let server = Server::start(&folder, &["--max-batch-bytes", "19000"]);
    let reply = post(&server, "", &[], String::from_iter(ranges.iter().map(line)).as_bytes());
    let expected = ranges.iter().map(|&(l, length)| {
        let data = BASE64_STANDARD.encode(&text[l..l + length]);
        format!("{{\"version\":{},\"data\":\"{data}\"}}\n", 1 + l % 2)
    });
    assert!(reply.body == String::from_iter(expected).as_bytes());
    assert_eq!(
        objects(&post(&server, "", &[], br#"{"path":"long"}"#).body)[0]["error"]["status"],
        413
    );

    let list = br#"{"parts": [{"path": "long", "lines": "1-99"}]}"#;
    for (headers, body) in [(&[LINES][..], line(&(0, 9000)).as_bytes()), (&[], list)] {
        let send = |coding| {
            let headers = [headers, &[("accept-encoding", coding)]].concat();
            server.try_send("POST", EXTRACT, &headers, body).unwrap()
        };
        let (plain, gzip, zstd, mut unzipped) =
            (send("br"), send("gzip"), send("zstd"), Vec::new());
        flate2::read::GzDecoder::new(&gzip.body[..]).read_to_end(&mut unzipped).unwrap();
        assert!(unzipped == plain.body && zstd::decode_all(&zstd.body[..]).unwrap() == plain.body);
        assert!(gzip.body.len() < plain.body.len() && zstd.header("content-encoding") == "zstd");
    }
}

#[test]
fn a_client_that_waits_for_each_answer_gets_all_from_one_state() {
    let folder = collection();
    let flags = ["--max-streams", "1", "--queue-timeout", "0s", "--refresh-interval", "0s"];
    let (server, line) = (Server::start(&folder, &flags), "{\"path\": \"a\"}\n");
    let head =
        format!("host: localhost\r\ncontent-type: {}\r\ntransfer-encoding: chunked", LINES.1);
    let mut stream = server.raw(&format!("POST {EXTRACT}?text=true HTTP/1.1\r\n{head}\r\n\r\n"));
    let lines = body_of(stream.try_clone().unwrap());
    let mut results = lines.filter(|line| line.starts_with('{'));
    for _ in 0..2 {
        write!(stream, "{:x}\r\n{line}\r\n", line.len()).unwrap();
        assert_eq!(results.next().unwrap(), r#"{"version":2,"text":"changed\n"}"#);
        folder.sh("echo later | gcis add c - --as a; gcis compact c");
    }
    assert_eq!(post(&server, "", &[], line.as_bytes()).status, 503);
    assert_eq!(server.get("/v1/collections/c/search?q=later").status, 200);
    drop((results, stream));
    crate::server::eventually(|| post(&server, "", &[], line.as_bytes()).status == 200);
}

#[test]
fn a_client_that_sends_everything_first_is_answered_up_to_the_spool_and_refused_past_it() {
    let folder = collection();
    // Padded, so that few lines outgrow the buffers of both directions.
    let line = format!("{:8000}\n", r#"{"path": "long", "l": 0, "r": 5999}"#);
    let count = 5000;
    for (flags, is_enough) in
        [(&[][..], true), (&["--max-batch-spool", "3MB", "--reader-timeout", "10s"], false)]
    {
        let server = Server::start(&folder, flags);
        let mut stream = begin(&server, count * line.len());
        (0..count).for_each(|_| stream.write_all(line.as_bytes()).unwrap());
        let results = Vec::from_iter(body_of(stream));
        let answered = results.partition_point(|line| line.starts_with(r#"{"version""#));
        assert_eq!((results.len(), answered == count), (count, is_enough));
        assert!(answered * line.len() > 3_000_000);
        assert!(results[answered..].iter().all(|line| line.contains("max_batch_spool")));
    }
}

#[test]
fn a_client_that_reads_is_not_limited_by_the_spool_and_a_cut_request_is_not_answered_whole() {
    let folder = collection();
    let server = Server::start(&folder, &["--max-batch-spool", "0"]);
    let request = format!("{:8000}\n", r#"{"path": "long", "l": 0, "r": 999}"#).repeat(2000);
    let mut stream = begin(&server, request.len());
    let results = body_of(stream.try_clone().unwrap());
    std::thread::scope(|scope| {
        scope.spawn(move || stream.write_all(request.as_bytes()).unwrap());
        assert_eq!(results.filter(|line| line.contains("\"data\"")).count(), 2000);
    });

    let head =
        format!("host: localhost\r\ncontent-type: {}\r\ntransfer-encoding: chunked", LINES.1);
    let cut =
        format!("POST {EXTRACT} HTTP/1.1\r\n{head}\r\n\r\nd\r\n{{\"path\":\"a\"}}\n\r\nbad\n");
    let mut answer = String::new();
    server.raw(&cut).read_to_string(&mut answer).ok();
    assert!(answer.starts_with("HTTP/1.1 400") || !answer.ends_with("0\r\n\r\n"), "{answer}");
}

#[test]
fn characters_and_last_lines_work_wherever_bytes_do() {
    let folder = collection();
    let server = Server::start(&folder, &[]);
    let get = |rest: &str| server.get(&format!("/v1/collections/c/versions/1/{rest}"));
    let located = get("documents/a?chars=2-3&locate=true");
    assert_eq!((&located.body[..], located.header("gcis-offset")), ("😀b".as_bytes(), "3"));
    assert_eq!(get("documents/a?utf16=4").body, b"b");
    assert_eq!(get("documents/a?lines=-1").header("gcis-line"), "2");
    assert_eq!(get("blame/a?lines=-1").json()["lines"][0]["text"], "second");
    let statuses = ["a?utf16=3", "a?chars=99", "latin?chars=0-", "a?chars=0&region=x"];
    assert_eq!(statuses.map(|rest| get(&format!("documents/{rest}")).status), [400, 416, 400, 400]);
    let printed = folder.sh("gcis cat c a --version 1 --chars 1-2; gcis cat c a --lines -1
        gcis cat c a --version 1 | gcis compress - -o a.gcis
        gcis extract a.gcis --utf16 2-3; echo 1 1 | gcis extract a.gcis --queries - --unit chars");
    assert_eq!(printed, "ñ😀changed\n😀ñ\n");
}
