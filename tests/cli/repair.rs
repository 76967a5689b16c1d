//! `gcis verify --repair-from`.

use crate::process::Folder;

const ROT: &str = "rot() { for file; do printf XXXXXXXX | dd of=$file bs=1 seek=$(($(wc -c < $file) / 2)) conv=notrunc 2>&1; done; }";

/// The backup has a newer version of its own, which borrows from what it shares with the store.
fn with_backup() -> Folder {
    let folder = Folder::new();
    folder.sh("mkdir s; seq 100000 > s/f; seq 7 7 9000 > s/g; gcis add c s; gcis index c; gcis copy c --to backup
        ls backup/c/data/* > shared; echo more >> s/f; gcis add c s --store backup");
    folder
}

#[test]
fn damage_is_mended_and_newer_versions_stay() {
    for damage in [
        "rot $(cat shared)",
        "rm $(cat shared)",
        // The other store then has the content, but in other files.
        "rot $(grep gcis$ shared); echo other | gcis add c - --as h; gcis rm c --version 2; echo again | gcis add c - --as h; gcis compact c",
    ] {
        let folder = with_backup();
        folder.sh(&format!("{ROT}; {damage}"));
        assert!(folder.said("gcis verify c --store backup").contains("status 2"));
        let said = folder.said("gcis verify c --store backup --repair-from gcis-store");
        assert!(said.contains("mended") && !said.contains("status"), "{damage}: {said}");
        folder.sh("gcis export c --store backup -o out; diff -r s out; gcis compact c --store backup; gcis verify c --store backup");
    }
}

#[test]
fn a_store_that_lacks_the_content_changes_nothing() {
    let folder = with_backup();
    folder.sh(&format!("{ROT}; rot $(grep gcis$ shared); seq 5 | gcis add c - --as f --store other; cp -r backup before"));
    folder.fails(
        &["verify", "c", "--store", "backup", "--repair-from", "other"],
        "the other store lacks",
    );
    folder.sh("diff -r before backup");
}

#[test]
fn a_file_that_is_only_alike_is_not_taken() {
    let folder = Folder::new();
    folder.sh("for n in 1 2 3; do echo price,1$n | gcis add c - --as t.csv; ls gcis-store/c/data/* > after-$n; done; gcis copy c --to backup");
    folder.sh(&format!(
        "{ROT}; rot $(grep -vFf after-2 after-3 | grep gcis$); gcis verify c --repair-from backup"
    ));
    assert_eq!(folder.sh("gcis cat c t.csv"), "price,13\n");

    // The two histories part, with versions of the same lengths.
    let folder = Folder::new();
    folder.sh("seq 9999 | gcis add c - --as f; gcis copy c --to backup; ls gcis-store/c/data/* > shared
        echo price,10 | gcis add c - --as t.csv; echo price,99 | gcis add c - --as t.csv --store backup");
    folder.sh(&format!(
        "{ROT}; rot $(ls gcis-store/c/data/* | grep -vFf shared); cp -r gcis-store before"
    ));
    folder.fails(&["verify", "c", "--repair-from", "backup"], "the other store lacks");
    folder.sh("diff -r before gcis-store");
}

#[test]
fn removed_content_that_is_borrowed_need_not_be_in_the_other_store() {
    let folder = Folder::new();
    folder.sh(&format!(
        "{ROT}; seq 100000 | gcis add c - --as f; ls gcis-store/c/data/*.gcis > first
        seq 100001 | tee f | gcis add c - --as f; gcis rm c --version 1
        gcis add c f --store other; rot $(cat first)
        gcis verify c --repair-from other; gcis cat c f | cmp - f"
    ));
}

#[test]
fn a_lost_archive_does_not_keep_the_others_from_being_mended() {
    let folder = Folder::new();
    folder.sh(&format!(
        "{ROT}; seq 900 | gcis add c - --as lost; yes abc | head -c 99 | tee f | gcis add c - --as f
        gcis add c f --store other; rot gcis-store/c/data/*.gcis"
    ));
    folder.fails(&["verify", "c", "--repair-from", "other"], "the other store lacks");
    folder.sh("gcis cat c f | cmp - f");
}
