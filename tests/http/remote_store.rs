//! A server's address as `--store`.

use crate::process::Folder;
use crate::server::{Server, eventually};
use crate::texts;

fn on(server: &Server, folder: &Folder, script: &str) -> String {
    folder.sh(&format!(
        "export GCIS_STORE={} GCIS_DISK_CACHE=cache GCIS_WRITE_TOKEN=secret-w; {script}",
        server.base
    ))
}

#[test]
fn writes_give_the_same_history_as_on_a_folder() {
    let folder = Folder::new();
    folder.sh("mkdir -p s/d; echo a > 's/a é?%'; echo b > s/d/b; chmod 755 s/d/b; ln -s d s/l; tar -czf s.tgz s; seq 9 | gzip > n.gz");
    let script = "t='--time 2024-03-01'
        gcis add C s $t -m 'A & b' --label r/1; gcis add C s/d/b $t; gcis add C s.tgz --strip-components 1 -g '!l' $t
        echo piped | gcis add C - --as d/b $t; gcis add C n.gz --unpack $t; gcis add C s --as x/y $t; gcis add C s.tgz --as t $t
        gcis ln C x/y stable $t; gcis rm C --path x/y/d $t; gcis add C s --dry-run | tail -n 1
        gcis rm C --version @r/1; gcis log C
        gcis rm C --purge stable; for v in 2 3 4 5 6 7 9; do gcis ls C -l --version $v; done";
    let server = Server::writable(&folder, &[]);
    // A server's files cannot be read between a removal and a compaction, so these look at its folder.
    let remote = script
        .replace("log C", "log C --store gcis-store")
        .replace("ls C", "ls C --store gcis-store");
    assert_eq!(
        on(&server, &folder, &remote),
        folder.sh(&format!("export GCIS_STORE=local; {script}"))
    );
    on(&server, &folder, "gcis rm C --all");
    assert_eq!(server.get("/v1/collections/C").status, 404);
}

#[test]
fn a_write_that_cannot_be_made_says_why() {
    let folder = Folder::new();
    folder.sh("echo a > a; gcis add c a");
    let server = Server::writable(&folder, &[]);
    for (command, cause) in [
        ("GCIS_WRITE_TOKEN=wrong gcis add c a", "does not accept the token"),
        ("GCIS_WRITE_TOKEN= gcis add c a", "needs its write token"),
        ("gcis rm c --path ..", "cannot be a path"),
        ("gcis rm c --path b", "no document"),
        ("gcis import c .", "where the store is"),
        ("gcis copy c --store gcis-store --to $GCIS_STORE", "where the store is"),
    ] {
        let said = on(&server, &folder, &format!("{command} 2>&1 || echo $?"));
        assert!(said.contains(cause) && said.ends_with("\n2\n"), "{command}: {said}");
    }
    assert_eq!(folder.sh("gcis log c | wc -l"), "1\n");
}

#[test]
fn files_go_only_to_readers_and_never_with_removed_content() {
    let folder = Folder::new();
    folder.sh("mkdir s; echo secret > s/secret; echo open > s/open; gcis add c s");
    let read = |server: &Server, token: &str| {
        on(
            server,
            &folder,
            &format!("rm -rf cache; GCIS_READ_TOKEN={token} gcis cat c open 2>&1 || true"),
        )
    };
    assert!(read(&Server::start(&folder, &["--offer-store", "false"]), "").contains("offer_store"));

    let server = Server::with_env(&folder, &[], &[("GCIS_READ_TOKEN", "r")]);
    assert!(read(&server, "").contains("GCIS_READ_TOKEN"));
    assert_eq!(read(&server, "r"), "open\n");
    let archive = folder.sh("basename gcis-store/c/data/*.gcis");
    let status = |file: &str| {
        server
            .send("GET", &format!("/store.v1/c/{}", file.trim()), &[("authorization", "Bearer r")])
            .status
    };
    assert_eq!([&archive, "..%2Fmanifests%2F00000000000000000001"].map(status), [200, 404]);
    folder.sh("gcis rm c --purge secret");
    assert!(status(&archive) == 409 && read(&server, "r").contains("gcis compact"));
    folder.sh(&format!(
        "cp gcis-store/c/data/*.gcis left; gcis compact c; cp left gcis-store/c/data/{archive}"
    ));
    assert!(status(&archive) == 404 && read(&server, "r") == "open\n");
}

#[test]
fn a_mirror_follows_its_origin_and_takes_no_writes() {
    let (folder, elsewhere, text) = (Folder::new(), Folder::new(), texts::noise(1, 700_000));
    folder.write("large", &text);
    folder.sh("gcis add c large");
    let origin = Server::writable(&folder, &[]);
    let mirror = Server::writable(&elsewhere, &["--store", &origin.base, "--disk-cache", "cache"]);
    let latest =
        |path: &str| mirror.get(&format!("/v1/collections/c/versions/latest/documents/{path}"));
    assert!(latest("large?l=0&r=9").body == text[..10]);
    folder.sh("echo wren | gcis add c - --as small; gcis compact c");
    eventually(|| latest("small").body == b"wren\n");
    assert!(latest("large").body == text);
    assert_eq!(mirror.write("PUT", "/v1/collections/c/documents/a", &[], b"a").status, 403);
    on(&mirror, &folder, "gcis copy c --to clone; gcis cat c large --store clone | cmp - large");
}

#[test]
fn whoever_removes_on_a_server_can_compact_and_index_there() {
    let folder = Folder::new();
    folder.sh("echo one | gcis add c - --as f; echo two | gcis add c - --as f");
    let server = Server::writable(&folder, &[]);
    let said = on(&server, &folder, "gcis rm c --version 1; gcis compact c --best; gcis index c");
    assert!(said.contains("4 bytes in") && said.contains("an index of"), "{said}");
    assert_eq!(on(&server, &folder, "gcis cat c f; gcis index c --drop"), "two\nno index\n");
    assert!(folder.sh("cat gcis-store/c/manifests/*").contains("\"best\":true"));
}

#[test]
fn a_mirror_that_cannot_follow_says_why_and_keeps_its_versions() {
    for (change, cause, keeps_serving) in [
        (
            "mkdir s; echo a > s/a; echo b > s/b; gcis add c s; gcis rm c --purge a",
            "gcis compact",
            false,
        ),
        ("cp -r snapshot s; mv gcis-store old; mv s gcis-store", "version 2 would be lost", true),
        (
            "echo other | gcis add c - --as f --store snapshot; gcis compact c --store snapshot
            mv gcis-store old; mv snapshot gcis-store",
            "version 2 would be lost",
            true,
        ),
    ] {
        let (folder, elsewhere) = (Folder::new(), Folder::new());
        folder.sh("echo one | gcis add c - --as f; cp -r gcis-store snapshot; echo two | gcis add c - --as f");
        let origin = Server::start(&folder, &[]);
        let mirror = Server::start(&elsewhere, &["--store", &origin.base, "--disk-cache", "cache"]);
        let second = || mirror.get("/v1/collections/c/versions/2/documents/f");
        assert_eq!(second().body, b"two\n");
        // Paused, so that it does not see the moment between the two moves.
        origin.signal("STOP");
        folder.sh(change);
        origin.signal("CONT");
        eventually(|| {
            assert!(!keeps_serving || second().body == b"two\n");
            second();
            String::from_utf8_lossy(&elsewhere.read("log")).contains(cause)
        });
        let metrics = String::from_utf8(mirror.get("/metrics").body).unwrap();
        assert!(metrics.contains("not_followed") && !metrics.contains("not_followed\"} 0"));
    }
}
