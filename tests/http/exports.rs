//! Whole versions as tars and zips, and what a client needs to follow them.

use serde_json::json;

use crate::process::Folder;
use crate::server::Server;
use crate::texts;

const C: &str = "/v1/collections/c";

fn collection() -> Folder {
    let folder = Folder::new();
    folder.sh(
        "mkdir -p d/doc d/docs; echo a > d/doc/é; echo b > d/docs/b; echo run > d/run; : > d/empty
        chmod 755 d/run; ln -s ../run d/doc/link; gcis add c d --time 2024-03-01
        chmod 600 d/empty; echo new > d/docs/b; ln -sf \"$(printf 'caf\\351')\" d/doc/link; rm d/run
        gcis add c d",
    );
    folder
}

#[test]
fn every_format_is_what_the_command_writes_and_has_a_tag_of_its_own() {
    let folder = collection();
    let (server, mut tags) = (Server::start(&folder, &[]), std::collections::HashSet::new());
    for (format, unpack) in [("tar", ""), ("tar.gz", ""), ("tar.zst", ""), ("zip", "--unpack")] {
        let address = format!("{C}/versions/1/archive?format={format}");
        let reply = server.get(&address);
        assert!(
            reply.body == folder.ok(&["export", "c", "--version=1", "-o-", "--format", format])
        );
        let name = format!("c-1.{format}");
        assert_eq!(reply.header("content-disposition"), format!("attachment; filename=\"{name}\""));
        assert!(tags.insert(reply.header("etag").to_owned()));
        assert_eq!(
            server.send("GET", &address, &[("if-none-match", reply.header("etag"))]).status,
            304
        );
        let head = server.send("HEAD", &address, &[]);
        assert_eq!(
            [head.header("etag"), head.header("content-length")],
            [reply.header("etag"), ""]
        );
        folder.write(&name, reply.body);
        let listings = folder.sh(&format!(
            "gcis add back {name} {unpack} > /dev/null; gcis ls back -l; echo; gcis ls c -l --version 1"
        ));
        let (restored, original) = listings.split_once("\n\n").unwrap();
        assert_eq!(restored, original.trim_end(), "{format}");
    }
    folder.write("doc.tar", server.get(&format!("{C}/versions/1/archive?prefix=doc/")).body);
    assert_eq!(folder.sh("tar -tf doc.tar"), "doc/é\ndoc/link\n");
    let refused = ["1/archive?prefix=do", "3/archive", "1/archive?format=rar"];
    assert_eq!(
        refused.map(|rest| server.get(&format!("{C}/versions/{rest}")).status),
        [404, 404, 400]
    );

    folder.sh("gcis rm c --purge run");
    let tag = || server.get(&format!("{C}/versions/1/archive")).header("etag").to_owned();
    crate::server::eventually(|| !tags.contains(&tag()));
}

#[test]
fn damage_leaves_no_archive_that_looks_whole() {
    let folder = Folder::new();
    folder.write("d/a", "first");
    folder.write("d/long", texts::noise(1, 5_000_000));
    folder.sh("gcis add c d; f=$(ls gcis-store/c/data/*.gcis)
        printf XXXX | dd of=$f bs=1 seek=4900000 conv=notrunc 2> /dev/null");
    let server = Server::start(&folder, &[]);
    for (format, ending) in [("tar", &[0; 1024][..]), ("zip", b"PK\x05\x06")] {
        let address = format!("{C}/versions/1/archive?format={format}");
        assert!(server.try_send("GET", &address, &[], b"").is_err());
        let output = folder.run(&["export", "c", "-o-", "--format", format], b"");
        assert!(
            String::from_utf8_lossy(&output.stderr).lines().all(|line| line.contains("damaged"))
        );
        let tail = &output.stdout[output.stdout.len() - 2048..];
        assert!(!output.status.success() && !tail.windows(ending.len()).any(|it| it == ending));
    }
}

#[test]
fn changes_have_modes_links_and_digests_on_request() {
    let folder = collection();
    let server = Server::start(&folder, &[]);
    let page = |more: &str| server.get(&format!("{C}/changes?from=1&to=2{more}")).json();
    assert_eq!(page("")["changes"][0], json!({"path": "docs/b", "from_length": 2, "to_length": 4}));
    let all = page("&attributes=true")["changes"].clone();
    let link = json!({"path": "doc/link", "from_length": null, "to_length": null,
        "from_target": "../run", "to_target": "caf\u{FFFD}", "to_target_base64": "Y2Fm6Q=="});
    assert_eq!(all[0], link);
    assert_eq!(all[1]["to_sha256"], folder.sh("sha256sum d/docs/b")[..64]);
    assert_eq!(
        [&all[2]["from_mode"], &all[2]["to_mode"], &all[3]["from_mode"]],
        ["644", "600", "755"]
    );
    let mut cursor = String::new();
    for change in all.as_array().unwrap() {
        let one = page(&format!("&attributes=true&limit=1{cursor}"));
        assert_eq!(one["changes"], json!([change]));
        cursor = format!("&cursor={}", one["next_cursor"].as_str().unwrap_or_default());
    }
}

#[test]
fn max_age_is_for_what_a_number_names() {
    let folder = collection();
    for (token, scope) in [(&[][..], "public"), (&[("GCIS_READ_TOKEN", "secret-w")], "private")] {
        let server = Server::with_env(&folder, &["--max-age", "1h"], token);
        let control = |rest: &str| {
            server.write("GET", &format!("{C}/{rest}"), &[], b"").header("cache-control").to_owned()
        };
        for rest in ["1", "1/documents", "1/documents/run?chars=0", "1/archive"] {
            let header = control(&format!("versions/{rest}"));
            assert!(header.starts_with(&format!("{scope}, max-age=3600")), "{rest}: {header}");
        }
        assert!(control("changes?from=1&to=2").contains("max-age"));
        let moving = ["latest", "2~1", "2024-03-02/archive", "3", "1/documents/none"];
        let others =
            ["versions", "diff?from=1&to=latest", "search?q=a&version=1"].map(String::from);
        for rest in moving.map(|rest| format!("versions/{rest}")).into_iter().chain(others) {
            assert!(control(&rest).contains("no-cache"), "{rest}");
        }
    }
}
