//! `gcis serve --site`, and publishing to one.

use std::io::Read;

use crate::process::Folder;
use crate::server::{Server, eventually};
use crate::texts;

const C: &str = "/v1/collections/docs";

/// Each file holds its own path.
fn releases() -> Folder {
    let folder = Folder::new();
    let files = [
        "index.html",
        "404.html",
        "page.html",
        "both.html",
        "both/index.html",
        "bare/a.txt",
        "é ?#/index.html",
        "\\evil.example/index.html",
        ".git/config",
        "a.mjs",
        "a.js",
        "a.wasm",
        "a.woff",
        "a.woff2",
        "a.svg",
    ];
    for path in
        ["1.0", "2.0"].into_iter().flat_map(|release| files.map(|file| format!("{release}/{file}")))
    {
        folder.write(&format!("site/{path}"), &path);
    }
    folder
}

fn serve(folder: &Folder, sites: &[&str]) -> (Server, String) {
    let mut server =
        Server::writable(folder, &[&["--site-listen", "127.0.0.1:0", "--site"], sites].concat());
    let api = server.turn_to_sites();
    (server, api)
}

/// The status, and the location or else the body. The address is sent as it is.
fn visit(server: &Server, address: &str) -> (u16, String) {
    let mut answer = String::new();
    let mut stream =
        server.raw(&format!("GET {address} HTTP/1.1\r\nhost: x\r\nconnection: close\r\n\r\n"));
    stream.read_to_string(&mut answer).unwrap();
    let location = answer.lines().find_map(|line| line.strip_prefix("location: "));
    (
        answer[9..12].parse().unwrap(),
        location.or(answer.split("\r\n\r\n").nth(1)).unwrap().to_owned(),
    )
}

#[test]
fn addresses_mean_the_same_whether_releases_are_folders_or_versions() {
    for publish in ["gcis add docs site", "gcis import docs site"] {
        let folder = releases();
        folder.sh(publish);
        let (server, _) = serve(&folder, &["docs"]);
        for (address, status, expected) in [
            ("/1.0/", 200, "1.0/index.html"),
            ("/1.0", 301, "./1.0/"),
            ("/2.0/page?q=1", 200, "2.0/page.html"),
            ("/1.0/both?q=a%20b&r", 301, "./both/?q=a%20b&r"),
            ("/1.0/both/", 200, "1.0/both/index.html"),
            ("/1.0/%C3%A9%20%3F%23", 301, "./%C3%A9%20%3F%23/"),
            ("/1.0/%C3%A9%20%3F%23/", 200, "1.0/é ?#/index.html"),
            ("//evil.example/../1.0/both", 301, "./both/"),
            ("/1.0/%5Cevil.example", 301, "./%5Cevil.example/"),
            ("/2.0/%2e%2e/1.0//./page.html", 200, "1.0/page.html"),
            ("/1.0/bare/", 404, "1.0/404.html"),
            ("/1.0/page.html/", 404, "1.0/404.html"),
            ("/2.0/no/such/page", 404, "2.0/404.html"),
            ("/2.0/.git/config", 404, "2.0/404.html"),
            ("/2.0/.git%2Fconfig", 404, "2.0/404.html"),
            ("/../1.0/", 404, "404 Not Found\n"),
            ("/%FF", 404, "404 Not Found\n"),
        ] {
            assert_eq!(
                visit(&server, address),
                (status, expected.to_owned()),
                "{publish}: {address}"
            );
        }
        let types = ["mjs", "js", "wasm", "woff", "woff2", "svg"].map(|suffix| {
            server.get(&format!("/1.0/a.{suffix}")).header("content-type").to_owned()
        });
        let script = "text/javascript; charset=utf-8";
        assert_eq!(
            types,
            [script, script, "application/wasm", "font/woff", "font/woff2", "image/svg+xml"]
        );
    }
}

#[test]
fn links_are_aliases_that_stay_inside_their_version() {
    let folder = releases();
    folder.sh("gcis import docs site; gcis add docs site/2.0 --as 1.0; gcis ln docs 1.0 stable; gcis ln docs ../stable/page.html d/e.html
        gcis ln docs ../1.0 out; gcis ln docs /1.0 absolute; gcis ln docs b a; gcis ln docs a b; gcis ln docs 2.0 label");
    let (server, _) = serve(&folder, &["docs"]);
    for (address, expected) in [
        // The latest version's own path comes before a label.
        ("/1.0/", "2.0/index.html"),
        ("/stable/both/", "2.0/both/index.html"),
        ("/stable", "./stable/"),
        ("/latest/d/e", "2.0/page.html"),
        ("/latest", "./latest/"),
    ] {
        assert_eq!(visit(&server, address).1, expected, "{address}");
    }
    for address in ["/out/", "/absolute/", "/a", "/a/x", "/label/"] {
        assert_eq!(visit(&server, address).0, 404, "{address}");
    }
}

#[test]
fn a_site_reaches_only_its_own_collection_and_needs_no_token() {
    let folder = Folder::new();
    folder
        .sh("for name in docs blog secret; do echo $name | gcis add $name - --as index.html; done");
    let flags = [
        "--site-listen",
        "127.0.0.1:0",
        "--site",
        "Docs.example=docs",
        "--site",
        "blog.example=blog",
    ];
    let mut server = Server::with_env(
        &folder,
        &flags,
        &[("GCIS_READ_TOKEN", "r"), ("GCIS_WRITE_TOKEN", "secret-w")],
    );
    let document = format!("{C}/versions/1/documents/index.html");
    assert_eq!(server.get(&document).status, 401);
    assert!(
        server
            .write("GET", &document, &[], b"")
            .header("content-security-policy")
            .contains("sandbox")
    );
    server.turn_to_sites();
    for (host, body) in
        [("docs.EXAMPLE.:80", "docs\n"), ("blog.example", "blog\n"), ("secret", "404 Not Found\n")]
    {
        let reply = server.send("GET", "/", &[("host", host)]);
        assert_eq!(
            (reply.body.as_slice(), reply.header("content-security-policy")),
            (body.as_bytes(), "")
        );
    }
    let host = [("host", "docs.example")];
    for path in [&document, "/v1/collections", "/metrics", "/readyz", "/web/main.js"] {
        assert_eq!(server.write("GET", path, &host, b"").status, 404, "{path}");
    }
    assert_eq!(server.write("DELETE", C, &host, b"").status, 405);
    folder.fails(&["serve", "--site", "docs", "blog"], "HOST=COLLECTION");
    folder.fails(&["serve", "--site", "https://docs.example=docs"], "scheme");
}

#[test]
fn each_encoding_has_its_tag_and_is_made_once() {
    let (folder, page) = (Folder::new(), texts::prose(1, 400_000));
    for path in ["a.html", "same.html", "a.png"] {
        folder.write(&format!("site/{path}"), &page);
    }
    folder.sh("gcis add docs site");
    let (mut server, api) = serve(&folder, &["docs", "--site-max-age", "5min"]);
    let mut tags = Vec::new();
    for (coding, unpack) in [
        ("", "cat"),
        ("gzip", "gzip -d"),
        ("zstd", "gcis add z - --as z --unpack >&2; gcis cat z z"),
    ] {
        let accept = ("accept-encoding", coding);
        let reply = server.send("GET", "/a.html", &[accept]);
        let headers = ["content-encoding", "vary", "cache-control", "content-type"]
            .map(|name| reply.header(name));
        assert_eq!(headers, [coding, "Accept-Encoding", "max-age=300", "text/html; charset=utf-8"]);
        folder.write("body", &reply.body);
        folder.sh(&format!("({unpack}) < body | cmp - site/a.html"));
        let head = server.send("HEAD", "/same", &[accept]);
        assert_eq!(head.header("content-length"), reply.body.len().to_string());
        tags.push(reply.header("etag").to_owned());
        for (number, tag) in (1..).zip(&tags) {
            let status = server.send("GET", "/a.html", &[accept, ("if-none-match", tag)]).status;
            assert_eq!(status, if number == tags.len() { 304 } else { 200 });
        }
        let part = server.send(
            "GET",
            "/a.html",
            &[accept, ("range", "bytes=5-9"), ("if-range", &tags[0])],
        );
        assert_eq!((part.status, &part.body[..]), (206, &page[5..10]));
        assert!(server.send("GET", "/a.png", &[accept]).body == page);
    }
    server.base = api;
    assert!(
        String::from_utf8(server.get("/metrics").body)
            .unwrap()
            .contains("gcis_site_compressions_total 2\n")
    );
}

#[test]
fn a_release_is_published_and_withdrawn_over_http() {
    let folder = releases();
    folder
        .sh("gcis add docs site; mkdir new; echo new > new/index.html; tar -czf new.tgz -C new .");
    let (mut server, api) = serve(&folder, &["docs"]);
    let site = std::mem::replace(&mut server.base, api);
    let writes = [
        ("POST", "versions?folder=2.0", folder.read("new.tgz")),
        ("PUT", "links/stable?target=2.0&label=v", Vec::new()),
        ("DELETE", "paths/1.0?message=Old", Vec::new()),
    ];
    for (version, (method, route, body)) in (2..).zip(&writes) {
        let route = format!("{C}/{route}");
        assert_eq!(server.send(method, &route, &[]).status, 401);
        assert_eq!(server.write(method, &route, &[("if-match", "\"v9\"")], body).status, 412);
        assert_eq!(server.write(method, &route, &[], body).json()["version"], version);
    }
    assert_eq!(server.write("DELETE", &format!("{C}/paths/1.0"), &[], b"").status, 404);
    assert_eq!(server.write("PUT", &format!("{C}/links/2.0?target=x"), &[], b"").status, 400);
    server.base = site;
    assert_eq!(visit(&server, "/stable/"), (200, "new\n".to_owned()));
    assert_eq!(["/1.0/", "/2.0/page"].map(|address| visit(&server, address).0), [404; 2]);
    folder.sh("gcis add docs site/1.0 --as stable");
    eventually(|| visit(&server, "/stable/").1 == "1.0/index.html");
}

#[test]
fn a_repository_old_commits_and_a_link_s_folder_are_out_of_reach() {
    let folder = Folder::new();
    let commit = "0123456789abcdef0123456789abcdef01234567";
    folder.sh(&format!(
        "mkdir -p d/1.0; echo old > d/gone.html; echo one > d/1.0/index.html; ln -s 1.0 d/stable
        gcis add c d --label {commit}; gcis rm c --path gone.html; echo secret | gcis add c - --as .git/config
        gcis ln c .git g; gcis ln c nothing/../1.0 astray"
    ));
    folder.fails(&["add", "c", "d/1.0", "--as", "stable/api"], "is a link");
    let (server, _) = serve(&folder, &["c"]);
    for address in ["/g/config", "/astray/", &format!("/{commit}/gone.html")] {
        assert_eq!(server.get(address).status, 404, "{address}");
    }
    let redirect = crate::limits::answer(server.raw("GET /stable?q=é HTTP/1.0\r\n\r\n"));
    assert!(redirect.contains("./stable/?q=%C3%A9"), "{redirect}");
}
