//! Mending damage, by `gcis verify --repair-from` and by adding a file again.

use crate::process::Folder;
use crate::texts;

pub const ROT: &str = "rot() { for file; do printf XXXXXXXX | dd of=$file bs=1 seek=$(($(wc -c < $file) / 2)) conv=notrunc 2>&1; done; }";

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

fn flip(folder: &Folder, file: &str, percent: usize) {
    let mut bytes = folder.read(file.trim());
    let at = bytes.len() * percent / 100;
    bytes[at] ^= 1;
    folder.write(file.trim(), bytes);
}

const LARGEST: &str = "ls -S gcis-store/c/data/*.gcis | head -n 1";

/// Thirty versions with dense edits, which become a grammar.
fn write_history(folder: &Folder) {
    for file in 1..5 {
        let text = texts::over(b"abcdefghijklmnop \n", file, 6_000 * file as usize);
        for (version, text) in texts::revisions(text, file, 30).iter().enumerate() {
            folder.write(&format!("h/{version}/f{file}"), text);
        }
    }
}

#[test]
fn a_grammar_is_mended_from_a_store_with_the_same_content_in_other_files() {
    let folder = Folder::new();
    write_history(&folder);
    folder.sh("gcis import c h --store sound; gcis import c h --store other");
    for percent in (0..100).step_by(9) {
        folder.sh("rm -rf gcis-store; cp -r sound gcis-store");
        flip(&folder, &folder.sh(LARGEST), percent);
        folder.sh("gcis verify c --repair-from other; gcis cat c f4 | cmp - h/29/f4");
    }
}

#[test]
fn each_document_comes_from_whichever_store_has_it_whole() {
    let folder = Folder::new();
    (0..3).for_each(|file| folder.write(&format!("s/{file}"), texts::noise(file, 200_000)));
    folder.sh("gcis add c s; gcis copy c --to backup; cp -r gcis-store sound");
    flip(&folder, &folder.sh(LARGEST), 15);
    flip(&folder, &folder.sh("ls backup/c/data/*.gcis"), 85);
    folder.sh("gcis verify c --repair-from backup; gcis export c -o out; diff -r s out");

    // One that is lost stops no other, even in its own archive.
    folder.sh("rm -r gcis-store; mv sound gcis-store; gcis add c s/2 --store partial");
    [15, 85].into_iter().for_each(|percent| flip(&folder, &folder.sh(LARGEST), percent));
    folder.fails(&["verify", "c", "--repair-from", "partial"], "the other store lacks");
    folder.sh("gcis cat c 1 | cmp - s/1; gcis cat c 2 | cmp - s/2");
}

#[test]
fn adding_an_intact_file_again_mends_it_in_every_version() {
    let bases = texts::over(b"ACGT", 1, 300_000);
    let edited = [&bases[..1000], b"N", &bases[1001..]].concat();
    for wrap in [|bases: &[u8]| bases.to_vec(), |bases: &[u8]| texts::wrapped("chr", bases, 60)] {
        for damage in ["rot", "rm", "truncate -s 0"] {
            let folder = Folder::new();
            folder.write("old", wrap(&bases));
            folder.write("new", wrap(&edited));
            folder.sh(&format!(
                "{ROT}; gcis add c old --as f; gcis add c new --as f; {damage} $({LARGEST})
                gcis add c old --as f; gcis verify c; gcis cat c f --version 2 | cmp - new"
            ));
        }
    }
}

#[test]
fn a_new_version_refers_to_nothing_that_is_damaged() {
    let folder = Folder::new();
    write_history(&folder);
    // The second is too large to be checked whole for a small change.
    folder.write("large/noise", texts::noise(1, 9_000_000));
    folder.sh("gcis import c h --store small; cp h/29/f4 large/; gcis add c large --store big
        echo more | cat h/29/f4 - > edited");
    for (store, percents) in [("small", vec![0, 5, 20, 35, 50, 65, 80, 95, 99]), ("big", vec![0])] {
        for (percent, file) in percents.into_iter().flat_map(|at| [(at, "edited"), (at, "h/29/f4")])
        {
            folder.sh(&format!("rm -rf gcis-store; cp -r {store} gcis-store"));
            let archive = folder.sh(LARGEST);
            flip(&folder, &archive, percent);
            folder.sh(&format!(
                "gcis add c {file} --as f4; gcis cat c f4 | cmp - {file}
                test \"$(gcis cat c f4 --lines 200-210)\" = \"$(sed -n 200,210p {file})\""
            ));
        }
    }
}

/// How many line ends are taken out of a sequence depends on the memory limit.
#[test]
fn a_copy_that_is_stored_in_another_form_does_not_stand_in_for_what_is_referred_to() {
    // With the least memory, the table of these records' lines fills up, and the rest stay wrapped.
    let (folder, bases) = (Folder::new(), texts::over(b"ACGT", 2, 3 * 130_000));
    let mut old = texts::wrapped("a", &bases[..600], 2);
    old.extend(bases.chunks(3).flat_map(|bases| texts::wrapped("", bases, 2)));
    folder.write("new", [&old[..], b"GATTACA\n"].concat());
    folder.write("old", old);
    folder.sh(&format!(
        "gcis add c old --as g --memory 16MB; first=$({LARGEST}); gcis add c new --as g --memory 16MB
        rm $first; gcis add c old --as g; gcis add c new --as g; gcis cat c g | cmp - new; gcis verify c"
    ));
}
