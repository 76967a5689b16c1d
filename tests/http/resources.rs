//! The server within limits on memory and threads, and each of its own limits at its exact value.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::json;

use crate::process::Folder;
use crate::server::Server;

const C: &str = "/v1/collections/c";

#[cfg(target_os = "linux")]
#[test]
fn fasta_tables_stay_within_the_formula() {
    const RECORDS: usize = 100_000;
    let folder = Folder::new();
    for version in 1..=8 {
        folder.write(
            &format!("h/{version}/p.fa"),
            String::from_iter((version..=RECORDS).map(|n| format!(">r{n}\nACGT\n"))),
        );
    }
    folder.ok(&["import", "c", "h"]);
    let small = [
        "--cache=8MiB",
        "--search-memory=16MiB",
        "--max-queries=1",
        "--max-batch-bytes=1MiB",
        "--max-connections=8",
    ];
    let server = Server::start(&folder, &small);
    for version in 1..=8 {
        let document = format!("{C}/versions/{version}/documents/p.fa");
        assert_eq!(
            server.get(&format!("{document}?region=r{RECORDS}:2-3")).body,
            format!(">r{RECORDS}:2-3\nCG\n").as_bytes()
        );
    }
    assert_eq!(server.get(&format!("{C}/versions/1/documents/p.fa?region=r0")).status, 404);
    assert_eq!(
        server.get(&format!("{C}/refget/sequence/f1f8f4bf413b16ad135722aa4591043e")).body,
        b"ACGT"
    );
    let kilobytes =
        folder.sh(&format!("awk '/RssAnon/ {{ print $2 }}' /proc/{}/status", server.child.id()));
    // The formula without its fixed part, which is for many documents and collections, and some room for the program.
    assert!(
        kilobytes.trim().parse::<u64>().unwrap() < (12 + 2 * 16 + 8 + 3 + 25) << 10,
        "{kilobytes}"
    );
}

/// Each thread's stack takes a gibibyte of the address space, so that allows few, and to root too.
#[cfg(target_os = "linux")]
#[test]
fn with_few_threads_the_server_works_or_says_why_not() {
    let folder = Folder::new();
    folder.sh("printf '>a\\nACGT\\n' | gcis add c - --as f");
    let mut outcomes = Vec::new();
    for threads in [0, 1, 2, 3, 6] {
        let script = format!(
            "ulimit -v {}; exec \"$0\" serve --listen 127.0.0.1:0 --threads 8 2> log",
            (threads << 20) + (900 << 10)
        );
        let mut command = Command::new("sh");
        command
            .args(["-c", &script, env!("CARGO_BIN_EXE_gcis")])
            .current_dir(folder.path(""))
            .env_clear();
        command.envs([
            ("RUST_MIN_STACK", "1073741824"),
            ("MALLOC_ARENA_MAX", "1"),
            ("GCIS_WRITE_TOKEN", "secret-w"),
        ]);
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, mut line) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        output.read_line(&mut line).unwrap();
        let server = Server { child, output, base: line.trim().replace("listening on ", "") };
        if line.is_empty() {
            assert!(folder.sh("cat log").contains("ulimit -u"));
        } else {
            assert_eq!(
                server.get(&format!("{C}/versions/1/documents/f?lines=2-2")).body,
                b"ACGT\n"
            );
            let mut statuses =
                vec![server.write("PUT", &format!("{C}/documents/g"), &[], b"text").status];
            for path in ["/search?q=a", "/refget/sequence/f1f8f4bf413b16ad135722aa4591043e"] {
                statuses.push(server.get(&format!("{C}{path}")).status);
            }
            assert!(
                statuses.iter().all(|status| [200, 201, 503].contains(status)),
                "{threads}: {statuses:?}"
            );
            assert_eq!(server.get("/v1/collections").status, 200);
        }
        assert!(!folder.sh("cat log").contains("panicked"), "{threads}");
        outcomes.push(!line.is_empty());
    }
    assert_eq!(outcomes, [false, false, true, true, true]);
}

#[test]
fn each_limit_is_accepted_at_its_exact_value() {
    let folder = Folder::new();
    let limits = [
        "--max-upload=20000",
        "--max-unpacked=9096",
        "--max-batch-parts=3",
        "--max-batch-bytes=30",
        "--max-ranges=3",
    ];
    let server = Server::writable(&folder, &limits);
    let is_taken =
        |method, path: &str, body: &[u8]| server.write(method, path, &[], body).status < 300;
    for (over, expected) in [(0, true), (1, false)] {
        let check = |what, outcome: bool| assert_eq!(outcome, expected, "{what} + {over}");
        check("upload", is_taken("PUT", &format!("{C}/documents/a"), &vec![b'a'; 20_000 + over]));
        folder.write("f", vec![b'f'; 5000 + over]);
        folder.sh("tar -cf f.tar f");
        check("unpacked", is_taken("POST", "/v1/collections/d/versions", &folder.read("f.tar")));
        let (name, label) =
            (format!("{}{}", "%21".repeat(80), "a".repeat(over)), "%21".repeat(255 + over));
        check("name", is_taken("PUT", &format!("/v1/collections/{name}/documents/a"), b"a"));
        check("label", is_taken("PUT", &format!("{C}/documents/b?label={label}"), b"a"));
        check(
            "path",
            is_taken("PUT", &format!("{C}/documents/{}", "%22".repeat(4096 + over)), b"0123456789"),
        );
        check(
            "link",
            is_taken("PUT", &format!("{C}/links/l?target={}", "%21".repeat(4095 + over)), b""),
        );

        let batch = |parts: Vec<serde_json::Value>| {
            is_taken(
                "POST",
                &format!("{C}/extract"),
                json!({ "parts": parts }).to_string().as_bytes(),
            )
        };
        check(
            "parts",
            batch(vec![json!({ "version": "latest", "path": "\"".repeat(4096) }); 3 + over]),
        );
        check("batch", batch(vec![json!({ "version": "1", "path": "a", "l": 0, "r": 29 + over })]));
        let ranges = format!("bytes=0-0,1000-1000,2000-2000{}", ",3000-3000".repeat(over));
        check(
            "ranges",
            server
                .send("GET", &format!("{C}/versions/1/documents/a"), &[("range", &ranges)])
                .status
                == 206,
        );
        check("page", is_taken("GET", &format!("{C}/versions?limit={}", 1000 + over), b""));
        check("context", is_taken("GET", &format!("{C}/search?q=0&context={}", 10 + over), b""));
        let glob = "g".repeat(16_384 + over);
        check("globs", is_taken("GET", &format!("{C}/search?q=0&glob={glob}"), b""));
    }
}
