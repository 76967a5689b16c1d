//! Regions, `.fai` files and refget.

use crate::process::Folder;
use crate::server::{Server, eventually};
use crate::texts;

const DOCUMENTS: &str = "/v1/collections/c/versions/latest/documents";
const REFGET: &str = "/v1/collections/c/refget/sequence";

/// The digests of `ACGT`, which the specification gives.
const GA4GH: &str = "SQ.aKF498dAxcJAqme6QYQ7EZ07-fiw8Kw2";
const MD5: &str = "f1f8f4bf413b16ad135722aa4591043e";

fn genome() -> (Folder, Server, Vec<u8>) {
    let (folder, long) = (Folder::new(), texts::over(b"ACGTacgt", 1, 200_000));
    folder.write("v/g.fa", [b">short\nac\ngt\n", &texts::wrapped("long", &long, 70)[..]].concat());
    folder.write("v/protein.fa", ">p\nM-K\nV*\n");
    folder.write("v/notes", "no genome");
    folder.write("bases", long.to_ascii_uppercase());
    folder.ok(&["add", "c", "v"]);
    let server = Server::start(&folder, &[]);
    (folder, server, long)
}

#[test]
fn regions_and_indexes_are_served_with_nothing_prepared() {
    let (folder, server, long) = genome();
    let get = |rest: &str| server.get(&format!("{DOCUMENTS}/{rest}"));
    assert_eq!(get("g.fa?region=short:2-3").body, b">short:2-3\ncg\n");
    assert!(get("g.fa?region=long").body == texts::wrapped("long", &long, 60));
    assert_eq!(get("g.fa.fai").body, b"short\t4\t7\t2\t3\nlong\t200000\t19\t70\t71\n");
    let part = server.send("GET", &format!("{DOCUMENTS}/g.fa.fai"), &[("range", "bytes=0-4")]);
    assert_eq!((part.status, part.body), (206, b"short".to_vec()));
    let faults = [
        ("g.fa?region=other", 404, "no sequence"),
        ("g.fa?region=short:9-", 400, "has 4 bases"),
        ("g.fa?region=short&lines=1", 400, "or bytes or lines"),
        ("notes?region=short", 422, "not FASTA"),
        ("notes.fai", 404, "not FASTA"),
        ("none.fai", 404, "none.fai"),
    ];
    for (rest, status, cause) in faults {
        let reply = get(rest);
        assert!(
            reply.status == status && reply.json()["detail"].as_str().unwrap().contains(cause),
            "{rest}"
        );
    }
    let hits = server.get("/v1/collections/c/search?q=MK&offsets=true&fasta=true").json();
    assert_eq!(hits["total"], 0);
    let hits = server.get("/v1/collections/c/search?q=KV&offsets=true&fasta=true").json();
    assert_eq!(
        (&hits["hits"][0]["record"], &hits["hits"][0]["position"]),
        (&"p".into(), &3.into())
    );

    folder.piped(&["add", "c", "-", "--as", "g.fa.fai"], b"its own");
    eventually(|| get("g.fa.fai").body == b"its own");
}

#[test]
fn refget_finds_a_sequence_by_either_digest_until_it_is_removed() {
    let (folder, server, long) = genome();
    let get = |rest: &str| server.get(&format!("{REFGET}/{rest}"));
    for id in [GA4GH, MD5, &format!("ga4gh:{GA4GH}"), &format!("MD5:{}", MD5.to_uppercase())] {
        assert_eq!(get(id).body, b"ACGT");
    }
    let metadata = &get(&format!("{MD5}/metadata")).json()["metadata"];
    assert_eq!((&metadata["ga4gh"], &metadata["length"]), (&GA4GH.into(), &4.into()));
    assert_eq!(metadata["aliases"][0]["alias"], "short");
    assert_eq!(get("service-info").json()["refget"]["circular_supported"], false);

    let md5_of = |command: &str| folder.sh(&format!("{command} | md5sum"))[..32].to_owned();
    let part = get(&format!("{}?start=5&end=150000", md5_of("cat bases")));
    assert!(
        part.body == long[5..150_000].to_ascii_uppercase()
            && part.headers["accept-ranges"] == "none"
    );
    assert_eq!(get(&format!("{}?start=1", md5_of("printf MKV"))).body, b"KV");
    for (query, status) in [
        ("start=2&end=2", 200),
        ("start=x", 400),
        ("start=5", 400),
        ("end=5", 416),
        ("start=3&end=1", 501),
    ] {
        assert_eq!(get(&format!("{MD5}?{query}")).status, status, "{query}");
    }
    let with = |header| server.send("GET", &format!("{REFGET}/{MD5}"), &[header]);
    assert_eq!(with(("range", "bytes=1-2")).body, b"CG");
    let headers = [
        ("range", "bytes=1-9"),
        ("range", "bytes=4-"),
        ("range", "bytes=0-0,2-2"),
        ("accept", "text/html"),
    ];
    assert_eq!(headers.map(|header| with(header).status), [206, 416, 400, 406]);
    assert_eq!([get("garbage").status, get(&"0".repeat(32)).status], [404; 2]);

    folder.ok(&["rm", "c", "--purge", "g.fa"]);
    eventually(|| get(MD5).status == 404);
}

#[test]
fn refget_has_uneven_records_and_padded_ones_whatever_its_budget() {
    let folder = Folder::new();
    folder.sh("printf ' \\n>%05000d\\nTT\\n>a\\nACGT\\nAC\\n>b\\nGG\\nGGTT\\n\\nc\\n>c\\nACGT**ac-t\\n>d\\nACGTAC\\n' | gcis add c - --as g.fa");
    for cache in ["0", "16MiB"] {
        let server = Server::start(&folder, &["--cache", cache]);
        let url = |bases: &str| {
            format!("{REFGET}/{}", &folder.sh(&format!("printf '{bases}' | md5sum"))[..32])
        };
        for bases in ["ACGTAC", "GGGGTTC", "ACGT**AC-T", "ACGTACT"] {
            assert_eq!(server.get(&url(bases)).body, bases.as_bytes());
            assert_eq!(
                server.get(&format!("{}?start=3&end=6", url(bases))).body,
                bases.as_bytes()[3..6]
            );
        }
        let aliases =
            &server.get(&format!("{}/metadata", url("ACGTAC"))).json()["metadata"]["aliases"];
        assert_eq!([&aliases[0]["alias"], &aliases[1]["alias"]], ["a", "d"]);
    }
}
