//! `gcis loadtest`.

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
    folder.write("h/v1/a b", texts::prose(2, 50_000));
    let output =
        folder.run(&["loadtest", &server.base, "--check", "h", "--duration", "200ms"], b"");
    assert!(
        output.status.code() == Some(2)
            && String::from_utf8_lossy(&output.stdout).contains("wrong bytes")
    );
    folder.fails(&["loadtest", &format!("{}/healthz", server.base)], "no Content-Range");
}

#[test]
fn at_a_fixed_rate_a_stall_delays_every_request_due_during_it() {
    let (server, folder) = serving();
    let arguments = [
        "loadtest",
        &server.base,
        "--duration",
        "1500ms",
        "--rate",
        "100",
        "--connections",
        "1",
        "--json",
    ];
    let child = folder.command(&arguments).spawn().unwrap();
    crate::server::eventually(|| {
        String::from_utf8_lossy(&server.get("/metrics").body).contains("206")
    });
    server.signal("STOP");
    std::thread::sleep(std::time::Duration::from_secs(1));
    server.signal("CONT");
    let report: serde_json::Value =
        serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    // Counted from sending, only one request of the 150 would be slow.
    assert!(
        report["requests"] == 150 && report["latency_us"]["p90"].as_u64() > Some(300_000),
        "{report}"
    );
}
