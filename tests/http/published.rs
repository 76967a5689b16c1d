//! `gcis publish`, and reading its result from static hosts.

use std::time::Duration;

use gcis::store::{Http, Selector};

use crate::process::Folder;
use crate::static_host::{Habit, StaticHost};
use crate::texts;

const ENTRY: &str = "public/store.v1/c/entry.json";

fn published() -> Folder {
    let folder = Folder::new();
    folder.write("large", texts::noise(1, 900_000));
    folder.sh("gcis add c large; echo wren | gcis add c - --as small; gcis publish c --to public");
    folder
}

fn host(folder: &Folder, habit: Habit) -> StaticHost {
    StaticHost::start(folder.path("public"), habit)
}

/// Runs a script whose commands read the host, with an empty cache.
fn from(host: &StaticHost, folder: &Folder, script: &str) -> String {
    folder.sh(&format!(
        "rm -rf cache; export GCIS_STORE={} GCIS_DISK_CACHE=cache; {script}",
        host.url
    ))
}

fn error_from(host: &StaticHost, folder: &Folder, command: &str) -> String {
    let said = from(host, folder, &format!("{command} 2>&1 >printed || echo $?"));
    assert!(said.ends_with("\n2\n"), "{command}: {said}");
    said
}

#[test]
fn every_habit_of_a_host_gives_the_same_bytes() {
    let folder = published();
    let origin = host(&folder, Habit::Proper);
    for flags in &["", "--max-file-size 100kB --keep-replaced 0s"][texts::few_or_all(1, 0)..] {
        folder.sh(&format!("gcis publish c --to public {flags}"));
        for habit in [
            Habit::Proper,
            Habit::IgnoresRange,
            Habit::GzipsThePart,
            Habit::GivesAPartOfTheGzip,
            Habit::ForbidsMissing,
            Habit::GivesAPageForMissing,
            Habit::Busy,
            Habit::CutsDownloads,
            Habit::RedirectsTo(origin.url.clone()),
        ] {
            let host = host(&folder, habit.clone());
            let script = "tail -c +500001 large | head -c 1000 > part; gcis cat c large --bytes 500000-500999 | cmp - part
                gcis cat c large | cmp - large; gcis cat c small; gcis verify c >&2; gcis ls | cut -c 1-13
                rm -rf cache clone; gcis copy c --to clone >&2; gcis verify c --store clone >&2";
            assert_eq!(from(&host, &folder, script), "wren\nc  2 versions\n", "{habit:?}");
            assert!(
                error_from(&host, &folder, "gcis log other").contains("no collection"),
                "{habit:?}"
            );
        }
    }
    // The size holds for later publications too.
    folder.write("large", texts::noise(2, 300_000));
    assert_eq!(folder.sh("gcis add c large >&2; gcis publish c --to public >&2; find public -type f -size +100000c"), "");
}

#[test]
fn only_what_is_needed_is_fetched_and_only_once() {
    let folder = published();
    let host = host(&folder, Habit::Proper);
    from(&host, &folder, "gcis cat c large --bytes 500000-500999 > part");
    assert!(host.take_bytes_sent() < 300_000);
    from(&host, &folder, "gcis copy c --to clone");
    assert!(host.take_bytes_sent() < 915_000);
    folder.sh("echo heron | gcis add c - --as small; gcis publish c --to public");
    assert_eq!(
        from(&host, &folder, "gcis copy c --to clone >&2; gcis cat c small --store clone"),
        "heron\n"
    );
    assert!(host.take_bytes_sent() < 5000);

    host.state.lock().unwrap().habit = Habit::IgnoresRange;
    from(&host, &folder, "for time in 1 2 3; do gcis cat c large | cmp - large; done");
    assert!(host.take_bytes_sent() < 2_000_000);
}

#[test]
fn wrong_and_missing_files_are_errors() {
    let folder = published();
    let altering = host(&folder, Habit::AltersData);
    for command in
        ["gcis cat c large", "gcis cat c small", "gcis copy c --to clone", "gcis verify c"]
    {
        error_from(&altering, &folder, command);
        assert_eq!(folder.read("printed"), b"");
    }
    let entry = String::from_utf8(folder.read(ENTRY)).unwrap();
    let mut forged: serde_json::Value = serde_json::from_str(&entry).unwrap();
    let manifest =
        forged["manifest"].as_str().unwrap()[9..].replace("\"index\":\"", "\"index\":\"../../");
    forged["manifest"] = format!("{:08x} {manifest}", crc32fast::hash(manifest.as_bytes())).into();
    let forging = host(&folder, Habit::KeepsEntry(forged.to_string().into_bytes(), true));
    assert!(error_from(&forging, &folder, "gcis copy c --to clone").contains("makes no sense"));

    folder.sh("rm public/store.v1/c/*.gcis");
    for habit in [Habit::Proper, Habit::ForbidsMissing, Habit::GivesAPageForMissing] {
        let host = host(&folder, habit);
        assert!(["large", "small"].iter().all(|path| {
            error_from(&host, &folder, &format!("gcis cat c {path}")).contains("missing")
        }));
        let elsewhere = format!("gcis ls --store {}/elsewhere", host.url);
        assert!(error_from(&host, &folder, &elsewhere).contains("no gcis store"));
        assert!(error_from(&host, &folder, "gcis add c large").contains("gcis publish"));
        assert!(error_from(&host, &folder, "gcis compact c").contains("where the store is"));
    }
}

#[test]
fn a_token_stays_with_its_address_and_a_proxy_is_used() {
    let folder = published();
    let origin = host(&folder, Habit::Proper);
    let front = host(&folder, Habit::RedirectsTo(origin.url.clone()));
    assert_eq!(from(&front, &folder, "GCIS_READ_TOKEN=secret gcis cat c small"), "wren\n");
    assert!(
        error_from(&front, &folder, "GCIS_WRITE_TOKEN=secret gcis rm c --all")
            .contains("redirects")
    );
    let with_token = |host: &StaticHost| {
        host.state.lock().unwrap().requests.iter().filter(|head| head.contains("secret")).count()
    };
    assert!(with_token(&front) > 2 && with_token(&origin) == 0);

    front.take_bytes_sent();
    let asked = front.state.lock().unwrap().requests.len();
    assert_eq!(
        from(&front, &folder, &format!("http_proxy={} gcis cat c small", origin.url)),
        "wren\n"
    );
    assert_eq!(front.state.lock().unwrap().requests.len(), asked);
}

#[test]
fn publishing_again_disturbs_no_reader() {
    let folder = published();
    let (old_entry, host) = (folder.read(ENTRY), host(&folder, Habit::Proper));
    let store = Http::new(&host.url)
        .cache(folder.path("library"), 1 << 30)
        .retry_for(Duration::ZERO)
        .open()
        .unwrap();
    let snapshot = store.collection("c").unwrap().snapshot().unwrap();
    let document = snapshot
        .open(&snapshot.entry(&snapshot.version(&Selector::Latest).unwrap(), "large").unwrap())
        .unwrap();
    assert_eq!(document.extract(0, 9).unwrap(), folder.read("large")[..10]);

    folder.sh("echo heron | gcis add c - --as small; gcis compact c; gcis publish c --to public");
    host.state.lock().unwrap().habit = Habit::KeepsEntry(old_entry.clone(), true);
    assert_eq!(from(&host, &folder, "gcis cat c large | cmp - large; gcis cat c small"), "wren\n");

    // Once the old files are gone, a reader finds the new entry past the cache.
    folder.sh("gcis rm c --version 2; gcis compact c; gcis publish c --to public");
    host.state.lock().unwrap().habit = Habit::KeepsEntry(old_entry, false);
    assert!(document.extract(0, 899_999).unwrap() == folder.read("large"));
    assert_eq!(from(&host, &folder, "gcis cat c small"), "heron\n");
}

#[test]
fn nothing_that_was_removed_is_published_or_stays_so() {
    for removal in ["--version 1", "--purge secret-path", "--purge secret-link"] {
        let folder = Folder::new();
        folder.sh("mkdir s; echo secret-text > s/secret-path; ln -s x s/secret-link; gcis add c s -m secret-message
            rm s/*; echo open > s/a; gcis add c s; gcis publish c --to public; gcis compact c; gcis publish c --to public");
        let before = folder.sh("ls public/store.v1/c | grep -v entry");
        folder.sh(&format!("gcis rm c {removal}"));
        if !removal.ends_with("link") {
            folder.fails(&["publish", "c", "--to", "public"], "gcis compact");
        }
        folder.sh("gcis compact c; gcis publish c --to public");
        let after = folder.sh("ls public/store.v1/c | grep -v entry");
        assert!(
            before.lines().count() > 3 && after == folder.sh("ls gcis-store/c/data"),
            "{removal}"
        );
    }
}

#[test]
fn what_an_interrupted_publication_left_goes_and_other_files_stay() {
    let folder = published();
    folder.sh(&format!(
        "cp {ENTRY} first; ls public/store.v1/c/*.gcis > shown; for file in $(cat shown); do cp $file $file.sig; done
        echo secret | gcis add c - --as hidden; gcis publish c --to public; cp first {ENTRY}
        gcis rm c --version latest; gcis compact c; gcis publish c --to public; test -z \"$(grep -rl secret public)\"
        gcis publish c --to public --keep-replaced 0s; for file in $(cat shown); do test -e $file.sig; done
        truncate -s 100 public/store.v1/c/*.gcis; gcis publish c --to public"
    ));
    from(&host(&folder, Habit::Proper), &folder, "gcis verify c");
}

#[test]
fn replaced_files_go_early_for_a_lower_limit_or_a_shorter_time() {
    let folder = published();
    let (old_entry, origin) = (folder.read(ENTRY), host(&folder, Habit::Proper));
    let store = Http::new(&origin.url).cache(folder.path("library"), 1 << 30).open().unwrap();
    let snapshot = store.collection("c").unwrap().snapshot().unwrap();
    let entry = snapshot.entry(&snapshot.version(&Selector::Latest).unwrap(), "large").unwrap();
    let document = snapshot.open(&entry).unwrap();

    let cut = "gcis publish c --to public --max-file-size 100kB >&2; find public -size +100000c";
    assert_eq!(folder.sh(cut), "");
    // Neither a reader in mid-read nor one behind a cache of the old entry is disturbed.
    origin.state.lock().unwrap().habit = Habit::KeepsEntry(old_entry, false);
    assert!(document.extract(0, 899_999).unwrap() == folder.read("large"));
    from(&origin, &folder, "gcis cat c large | cmp - large; gcis copy c --to clone");
    let files_after = |flags: &str| {
        folder
            .sh(&format!("gcis publish c --to public {flags} >&2; ls public/store.v1/c"))
            .lines()
            .count()
    };
    let before = files_after("");
    assert!(files_after("--max-file-size 1MB") > before);
    assert!(files_after("") > before);
    assert!(files_after("--keep-replaced 0s") < before);
    from(&host(&folder, Habit::Proper), &folder, "gcis verify c");
}

#[test]
fn another_history_is_published_only_after_a_withdrawal() {
    let folder = published();
    folder.sh("echo heron | gcis add c - --as small --store other");
    folder.fails(&["publish", "c", "--store", "other", "--to", "public"], "--withdraw");
    let host = host(&folder, Habit::Proper);
    assert_eq!(
        folder.sh("gcis rm c --all; gcis publish c --to public --withdraw; ls public/store.v1/c"),
        ""
    );
    assert!(error_from(&host, &folder, "gcis log c").contains("no collection"));
    folder.sh("gcis publish c --store other --to public");
    assert_eq!(from(&host, &folder, "gcis cat c small"), "heron\n");
}

#[test]
fn a_mirror_keeps_no_wrong_byte_of_its_origin() {
    let folder = published();
    let origin = host(&folder, Habit::Proper);
    let mirror = crate::server::Server::start(
        &folder,
        &["--store", &origin.url, "--disk-cache", "mirrored"],
    );
    let copy = format!("gcis copy c --store {} --disk-cache cache --to clone", mirror.base);
    folder.sh("cp -r public sound; file=$(ls -S public/store.v1/c/*.gcis | head -n 1)
        printf XXXX | dd of=$file bs=1 seek=10000 conv=notrunc 2>&1");
    // The response is cut at the damage, which the client would go on asking about.
    let name = folder.sh("ls -S public/store.v1/c | head -n 1");
    assert!(mirror.try_send("GET", &format!("/store.v1/c/{}", name.trim()), &[], b"").is_err());
    folder.sh(&format!("cp -r sound/store.v1 public; {copy}; gcis verify c --store clone"));
}

#[test]
fn a_stale_entry_is_not_called_damage() {
    let folder = published();
    let host = host(&folder, Habit::KeepsEntry(folder.read(ENTRY), true));
    folder.sh("gcis rm c --version 1; gcis compact c; gcis publish c --to public");
    let said = error_from(&host, &folder, "gcis cat c small");
    assert!(said.contains("stale entry") && !said.contains("damaged"), "{said}");
}
