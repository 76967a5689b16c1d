//! What caches, mirrors and browsers rely on.

use std::io::Read;

use crate::process::Folder;
use crate::server::Server;

const C: &str = "/v1/collections/c";

fn document(version: &str, path: &str) -> String {
    format!("{C}/versions/{version}/documents/{path}")
}

#[test]
fn every_answer_is_revalidated_and_one_behind_a_token_is_private() {
    let folder = Folder::new();
    folder.sh("echo a > a; gcis add c a; echo b > a; gcis add c a");
    let paths = ["", "/versions", "/search?q=a", "/diff?from=1&to=2", "/versions/9", "/nothing"];
    for token in [&[][..], &[("GCIS_READ_TOKEN", "secret-w")]] {
        let server = Server::with_env(&folder, &[], token);
        for path in paths.map(|path| format!("{C}{path}")).into_iter().chain([document("1", "a")]) {
            let reply = server.write("GET", &path, &[], b"");
            assert!(reply.header("cache-control").contains("no-cache"), "{path}");
            assert_eq!(reply.header("cache-control").contains("private"), !token.is_empty());
        }
    }
    let server = Server::start(&folder, &[]);
    let status = |path: &str, tag| server.send("GET", path, &[("if-none-match", tag)]).status;
    let latest = format!("{C}/versions/latest");
    assert_eq!([status(&latest, "\"v2\""), status(&latest, "\"v1\"")], [304, 200]);
    let script = server.get("/web/main.js");
    assert_eq!(status("/web/main.js", script.header("etag")), 304);
}

#[test]
fn only_text_that_is_utf8_is_called_so() {
    let folder = Folder::new();
    folder.sh("mkdir d");
    folder.write("d/long.txt", format!("a{}", "é".repeat(40_000)));
    folder.write("d/latin.txt", b"caf\xe9");
    folder.write("d/wide.csv", b"a\0b\0");
    folder.write("d/picture.png", "é");
    folder.sh("gcis add c d");
    let server = Server::start(&folder, &[]);
    for (path, media_type) in [
        ("long.txt", "text/plain; charset=utf-8"),
        ("latin.txt", "text/plain"),
        ("wide.csv", "text/csv"),
        ("picture.png", "image/png"),
    ] {
        assert_eq!(server.get(&document("1", path)).header("content-type"), media_type);
    }
}

#[test]
fn the_date_of_latest_rises_even_when_versions_times_do_not() {
    let folder = Folder::new();
    folder.sh("mkdir d; echo kept > d/b; echo 1 > d/a; gcis add c d --time 2024-03-01
        echo 2 > d/a; gcis add c d --time 2020-01-01; echo new > d/c; gcis add c d --time 2999-01-01");
    let server = Server::start(&folder, &[]);
    let date =
        |version, path| server.get(&document(version, path)).header("last-modified").to_owned();
    let (march, january) = ("Fri, 01 Mar 2024 00:00:00 GMT", "Wed, 01 Jan 2020 00:00:00 GMT");
    assert_eq!([date("1", "a"), date("2", "a"), date("latest", "b")], [march, january, march]);
    assert_eq!([date("latest", "a"), date("3", "c")], ["Fri, 01 Mar 2024 00:00:01 GMT", ""]);

    let (since, later) = ("if-modified-since", "Sat, 01 Mar 2025 00:00:00 GMT");
    let range = ("range", "bytes=0-0");
    for (version, path, headers, status) in [
        ("latest", "a", &[(since, march)][..], 200),
        ("latest", "a", &[(since, later)], 200),
        ("latest", "b", &[(since, march)], 304),
        ("latest", "b", &[(since, march), ("if-none-match", "\"other\"")], 200),
        ("1", "a", &[(since, march)], 304),
        ("1", "a", &[(since, later)], 200),
        ("1", "a", &[(since, january)], 200),
        ("1", "a", &[(since, "yesterday")], 200),
        ("latest", "a", &[("if-unmodified-since", march)], 412),
        ("latest", "a", &[("if-range", march), range], 200),
        ("latest", "b", &[("if-range", march), range], 200),
    ] {
        let reply = server.send("GET", &document(version, path), headers);
        assert_eq!(reply.status, status, "{version} {path} {headers:?}");
    }
}

#[test]
fn a_version_that_replaces_another_has_another_date() {
    let folder = Folder::new();
    folder.sh("echo old | gcis add c - --as f --time 2024-03-01; echo kept | gcis add c - --as g --time 2024-03-01
        echo bad | gcis add c - --as f --time 2024-03-02 --label v");
    let server = Server::start(&folder, &["--refresh-interval", "0s"]);
    let dates = || {
        [("latest", "f"), ("@v", "f"), ("latest", "g")].map(|(version, path)| {
            server.get(&document(version, path)).header("last-modified").to_owned()
        })
    };
    let before = dates();
    folder.sh("gcis rm c --version 3; echo other | gcis add c - --as h --time 2024-03-02
        echo fix | gcis add c - --as f --time 2024-03-02 --label v");
    let after = dates();
    assert!(before[0] != after[0] && before[1] != after[1] && before[2] == after[2], "{after:?}");
}

#[test]
fn listings_and_the_page_are_compressed_on_request() {
    let folder = Folder::new();
    folder.sh("mkdir d; for n in $(seq 50); do echo $n > d/$n; done; gcis add c d");
    let server = Server::start(&folder, &[]);
    for path in [&format!("{C}/versions/1/documents"), "/web/main.js", "/openapi.json"] {
        let (plain, packed) =
            (server.get(path), server.send("GET", path, &[("accept-encoding", "gzip")]));
        assert_eq!(
            (packed.header("content-encoding"), plain.header("vary")),
            ("gzip", "accept-encoding")
        );
        let mut unpacked = Vec::new();
        flate2::read::GzDecoder::new(&packed.body[..]).read_to_end(&mut unpacked).unwrap();
        assert!(unpacked == plain.body && packed.body.len() < plain.body.len());
    }
}
