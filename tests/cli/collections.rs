//! The commands on collections.

use serde_json::json;

use crate::process::Folder;
use crate::texts;

const ODD: &str = "dir é/100% +#?.txt";

/// Two versions, in the folders `v1` and `v2`, that differ in every way a patch must express.
fn two_versions() -> Folder {
    let (folder, texts) = (Folder::new(), texts::revisions(texts::prose(1, 20_000), 5, 30));
    type Side<'a> = Option<&'a [u8]>;
    let files: [(&str, Side<'_>, Side<'_>); 10] = [
        ("prose", Some(&texts[0]), Some(&texts[29])),
        (ODD, Some(b"one\r\ntwo\rstill two"), Some(b"one\r\ntwo\rstill two\n\xFF\xFE")),
        ("same", Some(b"\0binary"), Some(b"\0binary")),
        ("goes", Some(b"bye\n"), None),
        ("comes/new", None, Some(b"hello")),
        ("empty goes", Some(b""), None),
        ("empty-comes", None, Some(b"")),
        ("fills", Some(b""), Some(b"x\n")),
        ("quote\"\\\t", Some(b"a\n"), Some(b"b\n")),
        ("empties", Some(b"x\n"), Some(b"")),
    ];
    for (path, first, second) in files {
        first.into_iter().for_each(|bytes| folder.write(&format!("v1/{path}"), bytes));
        second.into_iter().for_each(|bytes| folder.write(&format!("v2/{path}"), bytes));
    }
    assert_eq!(
        folder.ok(&["add", "C é+", "v1", "--label", "first one", "-m", "hi\x1B[2J\nmore"]),
        b"1\n"
    );
    assert_eq!(folder.ok(&["add", "C é+", "v2"]), b"2\n");
    folder
}

#[test]
fn versions_come_back_as_folders_and_as_tars() {
    let folder = two_versions();
    folder.sh("gcis export 'C é+' --version '@first one' -o out; diff -r v1 out");
    folder.sh("gcis export 'C é+' -o two.tar; mkdir two; tar -xf two.tar -C two; diff -r v2 two");
    folder.fails(&["export", "C é+", "-o", "out"], "not empty");
    folder.fails(&["export", "C é+", "-o", "two.tar"], "already exists");
    folder.ok(&["verify", "C é+"]);
}

#[test]
fn patch_accepts_a_diff_in_both_directions() {
    let folder = two_versions();
    for (from, to) in [(1, 2), (2, 1)] {
        folder.sh(&format!(
            "rm -rf work; cp -r v{from} work; gcis diff 'C é+' {from} {to} > patch || [ $? = 1 ]
             patch --binary -f -p1 -d work < patch; diff -r work v{to}"
        ));
    }
    assert!(folder.ok(&["diff", "C é+", "1", "2", "same"]).is_empty());
    assert_eq!(folder.run(&["diff", "C é+", "1", "2", "comes"], b"").status.code(), Some(1));
    folder.fails(&["diff", "C é+", "1", "2", "sam"], "no document \"sam\"");
}

#[test]
fn listings_and_cat() {
    let folder = two_versions();
    let log = folder.json(&["log", "C é+", "--json"]);
    assert_eq!(
        (&log[0]["label"], &log[1]["version"], &log[1]["changes"]),
        (&json!("first one"), &json!(2), &json!(9))
    );
    assert!(!folder.ok(&["log", "C é+"]).contains(&0x1B));
    assert_eq!(folder.json(&["log", "C é+", "goes", "--json"])[1]["length"], json!(null));
    assert_eq!(folder.json(&["ls", "--json"])[0]["name"], "C é+");
    let hello = "2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824";
    assert_eq!(
        folder.json(&["ls", "C é+", "--json"])[0],
        json!({ "path": "comes/new", "length": 5, "sha256": hello })
    );
    assert_eq!(folder.json(&["info", "C é+", "--json"])["versions"], 2);
    assert_eq!(
        folder.ok(&["cat", "C é+", ODD, "--version", "1", "--lines", "2"]),
        b"two\rstill two"
    );
    assert_eq!(folder.ok(&["cat", "C é+", "comes/new", "--bytes", "1-3"]), b"ell");
    folder.fails(&["cat", "C é+", "goes"], "version 2 has no document \"goes\"");
    folder.fails(&["cat", "C é+", "x", "--version", "@none"], "has no version \"@none\"");
    folder.fails(&["log", "other"], "no collection \"other\"");
}

#[test]
fn adding_a_file_changes_one_document_and_stores_no_content_twice() {
    let folder = two_versions();
    let contents = || folder.json(&["info", "C é+", "--json"])["contents"].clone();
    let before = contents();
    folder.ok(&["add", "C é+", "v1/goes"]);
    folder.piped(&["add", "C é+", "-", "--as", "a/b"], b"hello");
    assert_eq!(
        (contents(), &folder.json(&["log", "C é+", "--json"])[3]["documents"]),
        (before, &json!(10))
    );
    folder.sh("mkdir nothing; gcis add 'C é+' nothing; gcis export 'C é+' -o out; rmdir out");
}

#[test]
fn no_name_leads_outside() {
    let folder = two_versions();
    for name in ["..", "../x", "/tmp/x", ""] {
        folder.fails(&["add", name, "v1"], "cannot be a collection name");
        folder.fails(&["add", "c", "v1/same", "--as", name], "cannot be a path");
    }
    folder.fails(&["add", "C é+", "v1/same", "--as", "same/below"], "both a document and a folder");
    folder.fails(&["add", "C é+", "v1", "--label", "first one"], "already in use");
    assert_eq!(folder.names(), ["gcis-store", "v1", "v2"]);
}

#[test]
fn removed_bytes_are_gone_once_compacted() {
    let folder = Folder::new();
    let secrets = [texts::noise(1, 5000), texts::noise(2, 5000), texts::noise(3, 5000)];
    for (secret, path) in secrets.iter().zip(["a", "a", "secret-name"]) {
        folder.piped(&["add", "c", "-", "--as", path], secret);
    }
    folder.ok(&["compact", "c"]);
    let on_disk = |bytes: &[u8]| {
        let files = folder.sh("find gcis-store -type f");
        files.lines().any(|file| memchr::memmem::find(&folder.read(file), bytes).is_some())
    };
    let secrets_on_disk = || secrets.each_ref().map(|secret| on_disk(&secret[2000..2020]));
    assert!(secrets_on_disk() == [true; 3] && on_disk(b"secret-name"));
    folder.sh("gcis rm c --version 1; gcis rm c --purge secret-name; gcis compact c");
    assert!(secrets_on_disk() == [false, true, false] && !on_disk(b"secret-name"));
    folder.ok(&["rm", "c", "--all"]);
    assert!(secrets_on_disk() == [false; 3] && folder.ok(&["ls"]).is_empty());
    assert_eq!(folder.piped(&["add", "c", "-", "--as", "a"], b"again"), b"4\n");
}

#[test]
fn git_applies_the_text_that_follows_a_binary_document() {
    let folder = Folder::new();
    for version in ["1", "2"] {
        folder.write(&format!("{version}/binary"), format!("\0{version}"));
        folder.write(&format!("{version}/text"), format!("{version}\n"));
        folder.ok(&["add", "c", version]);
    }
    folder.sh("gcis diff c 1 2 > patch || true; cd 1; git apply --exclude=binary ../patch");
    assert_eq!(folder.read("1/text"), b"2\n");
}

#[test]
fn patch_does_not_take_a_new_binary_document_for_an_empty_one() {
    let script = "mkdir 1 2; echo a > 1/text; echo b > 2/text; printf '\\0' > 2/binary
        gcis add c 1; gcis add c 2; gcis diff c 1 2 > patch || true; patch -s -p1 -d 1 < patch";
    let folder = Folder::new();
    folder.sh(script);
    assert_eq!(folder.sh("ls 1; cat 1/text"), "text\nb\n");
}

#[test]
fn a_file_is_not_added_in_place_of_its_namesake() {
    let folder = Folder::new();
    ["README", "docs/README", "other/README"].iter().for_each(|path| folder.write(path, path));
    folder.ok(&["add", "c", ".", "-g", "!other"]);
    for path in ["docs/README", "./docs/README"] {
        folder.fails(&["add", "c", path], "say which with --as");
    }
    assert_eq!(folder.sh("gcis add c other/README; gcis cat c README"), "2\nother/README");
}

#[test]
fn an_archive_and_a_collection_of_one_name_can_both_be_named() {
    let folder = Folder::new();
    folder.sh("echo x | gcis compress - -o c");
    assert_eq!(folder.sh("gcis search c x"), "1:x\n");
    folder.sh("echo x | gcis add c - --as a");
    assert_eq!(folder.sh("gcis search c x; gcis search ./c x"), "1:a:1:x\n1:x\n");
}

#[test]
fn a_commit_that_cannot_be_reported_says_that_it_is_made() {
    let said = Folder::new().sh("echo x | gcis add c - --as a 2>&1 > /dev/full || gcis cat c a");
    assert!(said.contains("is committed") && said.ends_with("x\n"), "{said}");
}

#[test]
fn a_backup_gets_its_lost_files_again_and_can_be_restored_in_place() {
    let folder = Folder::new();
    folder.sh("echo one | gcis add c - --as a; gcis copy c --to backup; rm backup/c/data/*.gcis
        gcis copy c --to backup; gcis verify c --store backup; echo two | gcis add c - --as a
        echo other | gcis add c - --as a --store other");
    let restore = |from| ["copy", "c", "--store", from, "--to", "gcis-store"];
    folder.fails(&restore("backup"), "not an earlier copy");
    folder.ok(&["rm", "c", "--all"]);
    folder.fails(&restore("other"), "not an earlier copy");
    folder.ok(&restore("backup"));
    let after = "gcis cat c a; echo three | gcis add c - --as a; gcis verify c > /dev/null";
    assert_eq!(folder.sh(after), "one\n3\n");
}

#[test]
fn a_folder_that_is_no_repository_has_no_tags() {
    let said = Folder::new().sh("mkdir d; gcis import c d --tags 2>&1 || true");
    assert!(
        said.contains("does not appear to be a git repository") && !said.contains('{'),
        "{said}"
    );
}
