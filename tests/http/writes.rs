//! The write routes, batches and tokens.

use std::io::Read;

use serde_json::json;

use crate::process::Folder;
use crate::server::{Server, eventually};
use crate::texts;

const C: &str = "/v1/collections/c";

#[test]
fn documents_and_versions_come_and_go() {
    let folder = Folder::new();
    let (server, document) = (Server::writable(&folder, &[]), format!("{C}/documents/d/a%20b"));
    let text = texts::prose(1, 20_000_000);
    let first = server.write(
        "PUT",
        &format!("{document}?label=one&message=hi"),
        &[("if-none-match", "*")],
        &text,
    );
    assert_eq!((first.status, &first.json()["label"]), (201, &json!("one")));
    let read = server.get(first.header("location"));
    assert!(read.body == text && read.header("etag") == first.header("etag"));

    for condition in [("if-none-match", "*"), ("if-match", "\"stale\"")] {
        assert_eq!(server.write("PUT", &document, &[condition], &text).status, 412);
    }
    assert_eq!(server.write("PUT", &format!("{document}?label=one"), &[], b"x").status, 409);
    assert_eq!(server.write("PUT", &format!("{C}/documents/a/%2E%2E/b"), &[], b"x").status, 400);
    assert_eq!(
        server.write("PUT", &document, &[("if-match", first.header("etag"))], b"two").status,
        200
    );
    assert_eq!(server.write("DELETE", &document, &[], b"").json()["documents"], 0);
    assert_eq!(server.write("DELETE", &document, &[], b"").status, 404);

    folder.sh("mkdir t; echo x > t/f; ln -s f t/link; tar -czf t.tgz -C t .");
    assert_eq!(
        server
            .write(
                "POST",
                &format!("{C}/versions"),
                &[("if-match", "\"v2\"")],
                &folder.read("t.tgz")
            )
            .status,
        412
    );
    let tar = server.write(
        "POST",
        &format!("{C}/versions"),
        &[("if-match", "\"v3\"")],
        &folder.read("t.tgz"),
    );
    assert_eq!((tar.status, &tar.json()["skipped"]), (201, &json!([])));
    assert_eq!(server.write("POST", &format!("{C}/versions"), &[], b"not a tar").status, 400);

    assert_eq!(server.write("DELETE", &format!("{C}/versions/@one"), &[], b"").status, 204);
    assert_eq!(server.get(first.header("location")).status, 404);
    assert!(
        server.write("POST", &format!("{C}/compact"), &[], b"").json()["stored_bytes"].as_u64()
            < Some(2000)
    );
    assert_eq!(server.write("DELETE", C, &[], b"").status, 204);
    assert_eq!(server.get(C).status, 404);
}

#[test]
fn of_racing_conditional_writes_one_wins() {
    let folder = Folder::new();
    let (server, document) =
        (Server::writable(&folder, &["--queue-timeout", "1min"]), format!("{C}/documents/a"));
    let tag = server.write("PUT", &document, &[], b"base").header("etag").to_owned();
    let write = |n: u8| server.write("PUT", &document, &[("if-match", &tag)], &[n]).status;
    let mut statuses = std::thread::scope(|scope| {
        [1, 2, 3, 4, 5, 6].map(|n| scope.spawn(move || write(n))).map(|t| t.join().unwrap())
    });
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 412, 412, 412, 412, 412]);
}

#[test]
fn acknowledged_writes_survive_a_kill_and_are_compacted_meanwhile() {
    let folder = Folder::new();
    let server = Server::writable(&folder, &[]);
    (0..12).for_each(|n| {
        assert!(server.write("PUT", &format!("{C}/documents/a"), &[], &[n]).status <= 201)
    });
    eventually(|| folder.json(&["info", "c", "--json"])["archives"].as_u64() < Some(8));
    drop(server);
    assert_eq!(folder.ok(&["cat", "c", "a", "--version", "12"]), [11]);
}

#[test]
fn a_response_stays_on_its_version() {
    let folder = Folder::new();
    let (server, text) = (Server::writable(&folder, &[]), texts::periodic(b"first", 30_000_000));
    server.write("PUT", &format!("{C}/documents/a"), &[], &text);
    let mut stream = server.raw(&format!("GET {C}/versions/latest/documents/a HTTP/1.0\r\n\r\n"));
    stream.read_exact(&mut [0; 10]).unwrap();
    server.write("PUT", &format!("{C}/documents/a"), &[], b"second");
    server.write("DELETE", C, &[], b"");
    let mut rest = Vec::new();
    stream.read_to_end(&mut rest).unwrap();
    assert!(rest.ends_with(&text));
}

#[test]
fn a_batch_is_binary_safe_and_parts_fail_alone() {
    let folder = Folder::new();
    folder.piped(&["add", "c", "-", "--as", "a"], b"\0\xFF\nline");
    let server = Server::start(&folder, &["--max-batch-parts", "3", "--max-batch-bytes", "10"]);
    let ask = |parts| {
        server
            .try_send(
                "POST",
                &format!("{C}/extract"),
                &[],
                json!({ "parts": parts }).to_string().as_bytes(),
            )
            .unwrap()
    };
    let results = ask(json!([{ "path": "a", "l": 0, "r": 1 }, { "path": "a", "version": 1, "lines": "2" }, { "path": "b" }])).json();
    assert_eq!(results["results"][0], json!({ "version": 1, "data": "AP8=" }));
    assert_eq!(
        (&results["results"][1]["data"], &results["results"][2]["error"]["status"]),
        (&json!("bGluZQ=="), &json!(404))
    );
    assert_eq!(ask(json!([{ "path": "a" }, { "path": "a" }])).status, 413);
    assert_eq!(ask(json!(vec![json!({ "path": "b" }); 4])).status, 413);
    assert_eq!(ask(json!([{ "paht": "a" }])).status, 400);
}

#[test]
fn tokens_guard_every_route_and_stay_out_of_the_log() {
    let folder = Folder::new();
    folder.sh("echo x > a; gcis add c a");
    assert_eq!(
        Server::start(&folder, &[]).write("PUT", &format!("{C}/documents/a"), &[], b"x").status,
        403
    );

    let tokens = [("GCIS_WRITE_TOKEN", "secret-w"), ("GCIS_READ_TOKEN", "secret-r")];
    let server =
        Server::with_env(&folder, &["--log-level", "trace", "--log-format", "json"], &tokens);
    for (path, operations) in server.get("/openapi.json").json()["paths"].as_object().unwrap() {
        let url =
            path.replace("{collection}", "c").replace("{version}", "1").replace("{path}", "a");
        for (method, operation) in
            operations.as_object().unwrap().iter().filter(|(key, _)| *key != "parameters")
        {
            let parameters = operation["parameters"].as_array().into_iter().flatten();
            let query: String = parameters
                .filter(|p| p["in"] == "query" && p["required"] == true)
                .map(|p| format!("{}=1&", p["name"].as_str().unwrap()))
                .collect();
            let url = format!("{url}?{query}");
            let status = |token| {
                server.send(&method.to_uppercase(), &url, &[("authorization", token)]).status
            };
            let (is_open, writes) = (
                operation["security"] == json!([{}]),
                operation["security"] == json!([{ "token": [] }]),
            );
            assert_eq!(status("Bearer secret-") == 401, !is_open, "{method} {path}");
            assert_eq!(status("bearer secret-r") == 401, writes, "{method} {path}");
        }
    }
    assert_eq!(
        server.write("GET", C, &[("x-request-id", "mine-1")], b"").header("x-request-id"),
        "mine-1"
    );
    let log = String::from_utf8(folder.read("log")).unwrap();
    assert!(!log.contains("secret"));
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(log.lines().last().unwrap()).unwrap()["id"],
        "mine-1"
    );
}

#[test]
fn a_parameter_that_would_be_ignored_is_refused() {
    let folder = Folder::new();
    folder.sh("echo x | gcis add c - --as a");
    let server = Server::writable(&folder, &[]);
    let refusals = [
        ("DELETE", "?version=1", "takes none"),
        ("DELETE", "/documents/a?purge=true", "takes label, message"),
        ("GET", "/search?q=x&ignore-case=true", "ignore_case"),
        ("GET", "/search?q=x&version=1&from=1", "give version, or"),
        ("GET", "/search?q=x&history=true&context=1", "only one of"),
    ];
    for (method, rest, cause) in refusals {
        let reply = server.write(method, &format!("/v1/collections/c{rest}"), &[], b"");
        assert_eq!(reply.status, 400);
        assert!(reply.json()["detail"].as_str().unwrap().contains(cause), "{rest}");
    }
    assert_eq!(server.get("/v1/collections/c/versions/latest/documents/a?seed=1").body, b"x\n");
}

#[test]
fn an_upload_is_unpacked_within_the_limits_and_its_links_are_no_documents() {
    let folder = Folder::new();
    folder.sh("mkdir w-1; echo hi | gzip > w-1/a.gz; chmod 700 w-1/a.gz; ln -s a w-1/l; tar -cf t.tar w-1");
    let (server, c) = (Server::writable(&folder, &["--max-unpacked", "1MB"]), "/v1/collections/c");
    let post = |query: &str| {
        server.write("POST", &format!("{c}/versions{query}"), &[], &folder.read("t.tar")).json()
    };
    assert!(post("")["notes"].to_string().contains("--strip-components 1"));
    let written = post("?unpack=true&strip_components=1&time=2020-01-02T03:04:05%2B01:00");
    assert!(written["time"] == "2020-01-02T02:04:05Z" && written["documents"] == 1);
    let get = |rest: &str| server.get(&format!("{c}/versions/2/{rest}"));
    assert_eq!((get("documents/a").body, get("documents/l").status), (b"hi\n".to_vec(), 404));
    assert_eq!(get("documents").json()["documents"][0]["mode"], "700");
    assert_eq!(get("links").json()["links"], serde_json::json!([{ "path": "l", "target": "a" }]));

    let bomb = zstd::encode_all(&vec![0; 2_000_000][..], 1).unwrap();
    assert_eq!(
        server.write("PUT", &format!("{c}/documents/z?unpack=true"), &[], &bomb).status,
        413
    );
    folder.write("w-1/z.zst", bomb);
    folder.sh("tar -cf t.tar w-1");
    assert_eq!(post("?unpack=true")["status"], 413);
}
