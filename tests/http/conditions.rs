//! RFC 9110: ranges and conditional requests.

use crate::process::Folder;
use crate::server::Server;

const PAGE: &str = "/v1/collections/c/versions/latest/documents/page.html";
const EMPTY: &str = "/v1/collections/c/versions/latest/documents/empty";

fn serving(arguments: &[&str]) -> (Server, Folder) {
    let folder = Folder::new();
    folder.sh("mkdir d; printf 0123456789 > d/page.html; : > d/empty; gcis add c d");
    (Server::start(&folder, arguments), folder)
}

#[test]
fn every_form_of_range() {
    let (server, _folder) = serving(&["--max-ranges", "3"]);
    let cases = [
        (PAGE, "bytes=2-4", 206, "bytes 2-4/10", "234"),
        (PAGE, "bytes=7-", 206, "bytes 7-9/10", "789"),
        (PAGE, "bytes=-2", 206, "bytes 8-9/10", "89"),
        (PAGE, "bytes=8-99,50-60", 206, "bytes 8-9/10", "89"),
        (PAGE, "bytes=0-,0-", 200, "", "0123456789"),
        (PAGE, "pages=1-2", 200, "", "0123456789"),
        (PAGE, "bytes=-0", 416, "bytes */10", ""),
        (PAGE, "bytes=0-0,2-2,4-4,6-6", 416, "bytes */10", ""),
        (EMPTY, "bytes=0-", 416, "bytes */0", ""),
        (EMPTY, "bytes=-5", 200, "", ""),
    ];
    for (path, range, status, described, body) in cases {
        let reply = server.send("GET", path, &[("range", range), ("accept-encoding", "gzip")]);
        assert_eq!((reply.status, reply.header("content-range")), (status, described), "{range}");
        assert!(
            (status == 416 || reply.body == body.as_bytes())
                && reply.header("content-encoding").is_empty()
        );
    }
    let head = server.send("HEAD", PAGE, &[("range", "bytes=0-1")]);
    assert_eq!((head.status, head.header("content-length")), (200, "10"));

    let reply = server.send("GET", PAGE, &[("range", "bytes=8-,1-2")]);
    let boundary =
        reply.header("content-type").strip_prefix("multipart/byteranges; boundary=").unwrap();
    let part = |range, bytes| {
        format!(
            "\r\n--{boundary}\r\nContent-Type: text/html\r\nContent-Range: bytes {range}/10\r\n\r\n{bytes}"
        )
    };
    assert_eq!(
        reply.body,
        format!("{}{}\r\n--{boundary}--\r\n", part("8-9", "89"), part("1-2", "12")).as_bytes()
    );
}

#[test]
fn conditions_compare_one_strong_tag() {
    let (server, _folder) = serving(&[]);
    let tag = server.get(PAGE).header("etag").to_owned();
    assert_eq!(tag, "\"84d89877f0d4041efb6bf91a16f0248f2fd573e6af05c19f96bedb9f882f7882\"");
    assert_eq!(server.get(&format!("{PAGE}?l=1&r=2")).header("etag"), tag);
    let (weak, listed) = (format!("W/{tag}"), format!("\"other\", {tag}"));
    let cases = [
        ("if-range", tag.as_str(), 206),
        ("if-range", &weak, 200),
        ("if-range", "Wed, 21 Oct 2015 07:28:00 GMT", 200),
        ("if-none-match", &weak, 304),
        ("if-none-match", "*", 304),
        ("if-none-match", "\"other\"", 206),
        ("if-match", &listed, 206),
        ("if-match", &weak, 412),
    ];
    for (name, value, status) in cases {
        let reply = server.send("GET", PAGE, &[("range", "bytes=0-1"), (name, value)]);
        assert!(
            reply.status == status && (status == 412 || reply.header("etag") == tag),
            "{name}: {value}"
        );
    }
}

#[test]
fn stored_pages_are_sandboxed_and_other_origins_need_leave() {
    let (closed, _folder) = serving(&[]);
    let reply = closed.send("GET", PAGE, &[("origin", "https://app.example")]);
    assert!(reply.header("content-security-policy").starts_with("sandbox;"));
    assert_eq!(
        (reply.header("x-content-type-options"), reply.header("access-control-allow-origin")),
        ("nosniff", "")
    );
    assert_eq!(closed.send("GET", PAGE, &[("host", "rebound.example:7878")]).status, 403);

    let (open, _folder) =
        serving(&["--cors-origins", "https://app.example", "--allowed-hosts", "docs.example"]);
    let reply =
        open.send("GET", PAGE, &[("origin", "https://app.example"), ("host", "docs.example:443")]);
    assert_eq!(
        (reply.status, reply.header("access-control-allow-origin")),
        (200, "https://app.example")
    );
    assert!(reply.header("access-control-expose-headers").contains("content-range"));
    let preflight = open.send(
        "OPTIONS",
        PAGE,
        &[("origin", "https://app.example"), ("access-control-request-method", "GET")],
    );
    assert!(preflight.header("access-control-allow-headers").contains("range"));
    assert_eq!(
        open.send("GET", PAGE, &[("origin", "https://else.example")])
            .header("access-control-allow-origin"),
        ""
    );
}
