//! What `gcis copy` and `gcis publish` refuse, and what they mend.

use crate::process::Folder;
use crate::repair::ROT;

/// Versions in one second differ only by their content. `many` outlasts what a manifest remembers.
const TOOLS: &str = "put() { echo $1 | gcis add c - --as ${2:-f} --time 2024-03-01; }
    many() { for n in $(seq 70); do put $n; done; gcis compact c; }
    restore() { rm -r gcis-store; cp -r snapshot gcis-store; }
    send() { gcis compact c; gcis copy c --to backup; gcis publish c --to public; }";

/// Makes a store's manifests as earlier releases wrote them, without a lineage.
fn forget_lineage(folder: &Folder, stores: &[&str]) {
    for store in stores {
        let name = folder.sh(&format!("ls {store}/c/manifests/*"));
        let text = String::from_utf8(folder.read(name.trim())).unwrap();
        let (head, json) = text[9..].split_once('\n').unwrap();
        let mut manifest: serde_json::Value = serde_json::from_str(json).unwrap();
        manifest.as_object_mut().unwrap().remove("lineage").unwrap();
        let rest = format!("{head}\n{manifest}\n");
        folder.write(name.trim(), format!("{:08x} {rest}", crc32fast::hash(rest.as_bytes())));
    }
}

fn assert_both_refuse(folder: &Folder, loss: &str) {
    folder.sh("gcis compact c; cp -r backup backup-before; cp -r public public-before");
    for (command, target, remedy) in
        [("copy", "backup", "rm --all"), ("publish", "public", "--withdraw")]
    {
        let said = folder.said(&format!("gcis {command} c --to {target}"));
        assert!(
            [loss, remedy, "status 2"].iter().all(|part| said.contains(part)),
            "{loss}: {said}"
        );
        folder.sh(&format!("diff -r {target} {target}-before"));
    }
}

#[test]
fn a_store_restored_from_a_snapshot_does_not_replace_what_came_after() {
    for (before, after, loss) in [
        ("put two; put three", "", "versions 2-3 would be lost"),
        ("put two", "put other", "version 2 would be lost"),
        ("put two", "put other; many", "version 2 would be lost"),
        ("put two", "put other; gcis rm c --version 2; many", "version 2 would be lost"),
        ("put two key", "put other key; gcis rm c --purge key", "version 2 would be lost"),
        ("put two", "put other; gcis rm c --all; put new", "versions 1-2 would be lost"),
        ("put two; gcis rm c --version 2", "", "the removal of version 2 would be forgotten"),
        ("gcis rm c --purge f", "many", "would come back in version 1"),
        ("put two; gcis rm c --version 1", "put two", "would come back in version 1"),
    ] {
        let folder = Folder::new();
        folder.sh(&format!(
            "{TOOLS}; put one; cp -r gcis-store snapshot; {before}; send; restore; {after}"
        ));
        assert_both_refuse(&folder, loss);
    }
}

#[test]
fn whatever_descends_from_the_target_replaces_it() {
    for change in [
        "gcis rm c --version 2; gcis rm c --purge key; many",
        "gcis rm c --all; put new",
        // The backup becomes the original.
        "rm -r gcis-store; gcis copy c --store backup --to gcis-store; gcis rm c --version 2; put three",
        // Neither descends from the other, but nothing is undone.
        "gcis rm c --purge key; gcis rm c --purge key --store backup; put three",
    ] {
        let folder = Folder::new();
        folder.sh(&format!("{TOOLS}; put secret key; put two; send; {change}; send"));
        assert_eq!(folder.sh("gcis log c --store backup"), folder.sh("gcis log c"));
        folder.sh("gcis verify c --store backup");
    }
}

#[test]
fn the_remedies_that_a_refusal_names_work() {
    let folder = Folder::new();
    folder.sh(&format!(
        "{TOOLS}; put one; cp -r gcis-store snapshot; put two; send; restore; put other
        : > $(ls backup/c/data/*.index | head -n 1)"
    ));
    folder.fails(&["copy", "c", "--to", "backup"], "versions up to 2 may be lost");
    folder.sh(&format!(
        "{TOOLS}; gcis rm c --all --store backup; gcis publish c --to public --withdraw; send"
    ));
    assert_eq!(folder.sh("gcis cat c f --version 2 --store backup"), "other\n");
}

#[test]
fn stores_of_earlier_releases_are_compared_version_by_version() {
    let copy_after = |change: &str| {
        let folder = Folder::new();
        folder.sh(&format!(
            "{TOOLS}; put one; put secret key; cp -r gcis-store snapshot; put three
            gcis copy c --to backup; {change}; gcis compact c"
        ));
        forget_lineage(&folder, &["gcis-store", "backup"]);
        folder.said(&format!("{TOOLS}; put last; gcis copy c --to backup"))
    };
    for (change, loss) in [
        ("gcis rm c --version 3; gcis rm c --purge key", ""),
        ("restore; put other", "version 3 would be lost"),
        ("restore; put three g", "version 3 would be lost"),
        ("gcis rm c --purge key --store backup", "would come back in versions 2-3"),
    ] {
        let said = copy_after(change);
        assert!(
            said.contains(loss) && said.contains("status") != loss.is_empty(),
            "{change}: {said}"
        );
    }
}

#[test]
fn lost_files_are_sent_again_and_with_verify_damaged_ones() {
    for (command, files) in [
        ("copy c --to backup", "backup/c/data"),
        ("publish c --to public --max-file-size 20kB", "public/store.v1/c"),
    ] {
        let folder = Folder::new();
        folder.sh(&format!("seq 60000 | gcis add c - --as f; gcis index c; gcis {command}"));
        let sums = format!(
            "cd {files}; cat $(ls | grep -v entry) < /dev/null | wc -c; md5sum *-* | cut -c 1-32 | sort"
        );
        let sound = folder.sh(&sums);
        for (damage, flag) in [("rm", ""), ("truncate -s 9", ""), ("rot", "--verify")] {
            folder.sh(&format!("{ROT}; {damage} {files}/*-*; gcis {command} {flag}"));
            assert_eq!(folder.sh(&sums), sound, "{command} after {damage}");
        }
        assert!(folder.sh(&format!("gcis {command} --verify 2>&1")).starts_with("0 bytes"));
    }
}

#[test]
fn a_damaged_store_is_restored_in_place_from_a_backup_that_has_every_version() {
    let folder = Folder::new();
    folder.sh(&format!(
        "{ROT}; seq 60000 | gcis add c - --as f; gcis copy c --to backup; rot gcis-store/c/data/*
        gcis copy c --store backup --to gcis-store; gcis verify c"
    ));
}

#[test]
fn a_lost_entry_is_replaced_only_if_that_loses_nothing() {
    for damage in ["rm $e.json", ": > $e.json", "rm $e.spare; truncate -s 50 $e.json"] {
        let (folder, damage) = (Folder::new(), format!("e=public/store.v1/c/entry; {damage}"));
        folder.sh(&format!(
            "{TOOLS}; put one; cp -r gcis-store snapshot; put two; gcis publish c --to public; {damage}
            gcis publish c --to public; grep -q tally $e.json; {damage}; restore"
        ));
        folder.fails(&["publish", "c", "--to", "public"], "--withdraw");
    }
}

#[test]
fn a_commit_by_an_earlier_release_does_not_hide_a_fork() {
    let folder = Folder::new();
    folder.sh(&format!(
        "{TOOLS}; put one; cp -r gcis-store snapshot; put two; send; restore; put x; put y"
    ));
    forget_lineage(&folder, &["gcis-store"]);
    folder.sh("gcis rm c --version 2");
    assert_both_refuse(&folder, "version 2 would be lost");
}

#[test]
fn a_restored_collection_can_be_restored_again() {
    let restored = Folder::new().sh(&format!(
        "{TOOLS}; back() {{ gcis copy c --store backup --to gcis-store; }}
        {{ put one; send; rm -r gcis-store; back; put two; gcis rm c --all; back; }} >&2; gcis cat c f"
    ));
    assert_eq!(restored, "one\n");
}
