use crate::process::Folder;
use crate::server::Server;
use crate::texts;

const DOCUMENT: &str = "/v1/collections/a%20%C3%A9%25/versions/latest/documents/a%20%C3%A9%25";

fn serving(text: &[u8]) -> (Server, Folder) {
    let folder = Folder::new();
    folder.compressed("a é%", text);
    (Server::start(&folder, &["a é%.gcis"]), folder)
}

#[test]
fn every_way_of_asking_gives_the_original_bytes() {
    let text = texts::revisions(texts::prose(1, 50_000), 2, 10).concat();
    let ((server, _folder), mut rng) = (serving(&text), fastrand::Rng::with_seed(1));
    for range in (0..100).map(|_| texts::range(&mut rng, text.len())).filter(|r| !r.is_empty()) {
        let (l, r) = (range.start, range.end - 1);
        let strict = server.get(&format!("{DOCUMENT}?l={l}&r={r}"));
        assert!(strict.status == 200 && strict.body == text[l..=r]);
        let partial = server.send("GET", DOCUMENT, &[("range", &format!("bytes={l}-{r}"))]);
        assert!(partial.status == 206 && partial.body == text[l..=r]);
        assert_eq!(partial.header("content-range"), format!("bytes {l}-{r}/{}", text.len()));
    }
    let lines: Vec<_> = text.split_inclusive(|&byte| byte == b'\n').collect();
    assert!(server.get(&format!("{DOCUMENT}?lines=10-3000")).body == lines[9..3000].concat());
    assert!(server.get(DOCUMENT).body == text);
    let head = server.send("HEAD", DOCUMENT, &[]);
    assert_eq!(head.header("content-length"), text.len().to_string());
    assert_eq!((head.header("accept-ranges"), head.body.len()), ("bytes", 0));
}

#[test]
fn bad_requests_get_problem_documents() {
    let (server, _folder) = serving(b"one\ntwo\n");
    let malformed = [
        "l=1",
        "l=2&r=1",
        "l=-1&r=2",
        "l=&r=",
        "l=1&l=2&r=3",
        "lines=0-1",
        "lines=x",
        "l=0&r=1&lines=1",
    ];
    let outside = ["l=0&r=8", "l=0&r=99999999999999999999999", "lines=3-4"];
    for (queries, status) in [(&malformed[..], 400), (&outside[..], 416)] {
        for query in queries {
            let reply = server.get(&format!("{DOCUMENT}?{query}"));
            assert_eq!(
                (reply.status, reply.header("content-type")),
                (status, "application/problem+json"),
                "{query}"
            );
            assert_eq!(reply.json()["status"], status);
        }
    }
    let reply = server.send("GET", DOCUMENT, &[("range", "bytes=8-")]);
    assert_eq!((reply.status, reply.header("content-range")), (416, "bytes */8"));
    for (path, status) in
        [("/nothing", 404), ("/v1/collections/b", 404), ("/v1/collections/%FF", 400)]
    {
        assert_eq!(server.get(path).json()["status"], status, "{path}");
    }
    assert_eq!(server.get(&DOCUMENT.replace("latest", "2")).status, 404);
    assert_eq!(server.get(&DOCUMENT.replace("latest", "newest")).status, 400);
    assert_eq!(server.send("DELETE", DOCUMENT, &[]).json()["status"], 405);
}

#[test]
fn an_empty_document_is_served() {
    let (server, _folder) = serving(b"");
    let reply = server.get(DOCUMENT);
    assert_eq!((reply.status, reply.body.len()), (200, 0));
    assert_eq!(server.get(&format!("{DOCUMENT}?l=0&r=0")).status, 416);
}

#[test]
fn the_paper_profile_is_served_too() {
    let (folder, text) = (Folder::new(), texts::fibonacci(100_000));
    folder.write("a", &text);
    folder.ok(&["compress", "a", "--profile", "paper"]);
    let reply = Server::start(&folder, &["a.gcis"])
        .get("/v1/collections/a/versions/1/documents/a?l=500&r=999");
    assert_eq!(reply.body, text[500..1000]);
}

#[test]
fn a_long_document_is_read_ahead_in_order_and_exported_whole() {
    let (folder, text) = (Folder::new(), texts::noise(1, 6_000_001));
    folder.write("d/long", &text);
    folder.write("d/short", "after it");
    folder.ok(&["add", "c", "d"]);
    let (server, path) =
        (Server::start(&folder, &[]), "/v1/collections/c/versions/1/documents/long");
    assert!(server.get(path).body == text);
    assert!(server.send("GET", path, &[("range", "bytes=7-5999990")]).body == text[7..5_999_991]);
    folder.sh("mkdir out && gcis export c -o - | tar -xC out && diff -r d out");
}
