//! Configuration, metrics, the contract and draining.

use std::io::{Read, Write};

use crate::limits::answer;
use crate::process::Folder;
use crate::server::{Server, eventually};

#[test]
fn flags_override_the_environment_which_overrides_the_file() {
    let folder = Folder::new();
    folder.write(
        "c.toml",
        "\u{FEFF}max_upload = 1\r\nwrite_token = 'secret-w'\r\nallowed_hosts = ['a', 'b']\r\n",
    );
    let limit = |arguments: &[&str], variables: &[(&str, &str)]| {
        let server =
            Server::with_env(&folder, &[&["--config", "c.toml"], arguments].concat(), variables);
        server.write("PUT", "/v1/collections/c/documents/a", &[], b"long").json()["detail"]
            .as_str()
            .unwrap()
            .chars()
            .last()
    };
    let variable = [("GCIS_MAX_UPLOAD", "2")];
    assert_eq!(
        [limit(&[], &[]), limit(&[], &variable), limit(&["--max-upload", "3"], &variable)],
        ['1', '2', '3'].map(Some)
    );
}

#[test]
fn a_bad_setting_is_named_and_a_token_is_not_shown() {
    let folder = Folder::new();
    let cases = [
        ("max_uplaod = 1", "\"max_uplaod\" is not a setting"),
        ("header_timeout = 10", "header_timeout cannot be \"10\""),
        ("max_writes = 0", "max_writes cannot be"),
        ("read_token = ''", "read_token"),
        ("cors_origins = ['example.org']\nlisten = '127.0.0.1:0'", "cors_origins has"),
        ("\nwrite_token = hush", "line 2"),
    ];
    for (text, cause) in cases {
        folder.write("c.toml", text);
        folder.fails(&["serve", "--config", "c.toml"], cause);
    }
    assert!(
        !String::from_utf8_lossy(&folder.run(&["serve", "--config", "c.toml"], b"").stderr)
            .contains("hush")
    );
}

#[test]
fn metrics_take_no_label_from_a_request() {
    let folder = Folder::new();
    let server = Server::start(&folder, &[]);
    (0..3).for_each(|n| {
        drop(server.get(&format!("/v1/collections/odd{n}/versions/1/documents/odd")))
    });
    let metrics = String::from_utf8(server.get("/metrics").body).unwrap();
    assert!(
        metrics.contains("gcis_requests_total{kind=\"document\",status=\"404\"} 3")
            && !metrics.contains("odd")
    );
}

#[test]
fn metrics_count_the_hits_misses_and_bytes_of_the_read_cache() {
    let folder = Folder::new();
    let text = crate::texts::revisions(crate::texts::prose(1, 20_000), 2, 300).concat();
    folder.write("notes", &text);
    folder.sh("gcis add c notes");
    for (cache, is_on) in [("0", false), ("64MiB", true)] {
        let server = Server::start(&folder, &["--cache", cache]);
        assert!(server.get("/v1/collections/c/versions/1/documents/notes").body == text);
        let metrics = String::from_utf8(server.get("/metrics").body).unwrap();
        let is_positive = |name: &str| {
            let value = metrics.lines().find_map(|line| line.strip_prefix(name)).unwrap();
            value.trim().parse::<u64>().unwrap() > 0
        };
        assert!(is_positive("gcis_cache_misses_total{unit=\"block\"}"));
        assert_eq!(is_positive("gcis_cache_hits_total{unit=\"block\"}"), is_on);
        assert_eq!(is_positive("gcis_cache_bytes"), is_on);
    }
}

#[test]
fn the_served_contract_is_the_pinned_one() {
    let (folder, pinned) =
        (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/proto/openapi.json"));
    let served = Server::start(&folder, &[]).get("/openapi.json").body;
    if std::env::var_os("UPDATE_OPENAPI").is_some() {
        std::fs::write(pinned, &served).unwrap();
    }
    assert!(
        std::fs::read(pinned).unwrap() == served,
        "if the change is meant, run with UPDATE_OPENAPI=1"
    );
}

#[test]
fn sigterm_fails_readiness_and_lets_a_write_finish() {
    let folder = Folder::new();
    let mut server = Server::writable(&folder, &["--drain-delay", "5s"]);
    let put = "PUT /v1/collections/c/documents/a HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer secret-w\r\n";
    let mut upload = server.raw(&format!("{put}content-length: 4\r\nexpect: 100-continue\r\n\r\n"));
    upload.read_exact(&mut [0; 12]).unwrap();
    assert_eq!(server.get("/readyz").status, 200);
    server.signal("TERM");
    eventually(|| server.get("/readyz").status == 503);
    eventually(|| server.try_send("GET", "/healthz", &[], b"").is_err());
    upload.write_all(b"late").unwrap();
    assert!(answer(upload).contains("201 Created"));
    assert!(server.child.wait().unwrap().success());
    assert_eq!(folder.ok(&["cat", "c", "a"]), b"late");
}
