//! Git repositories that are not quite what an import expects, and blame across renames.

use crate::process::Folder;

const GIT: &str = "git() { command git -c user.name=t -c user.email=t@example.org \"$@\"; };";

fn repository() -> Folder {
    let folder = Folder::new();
    folder.sh(&format!("{GIT} git init -q -b main r; mkdir r/data
        for n in 1 2 3 4; do echo $n > r/f; echo $n > r/data/g; git -C r add .; git -C r commit -qm $n; done"));
    folder
}

#[test]
fn a_history_that_is_not_the_whole_one_is_named() {
    for (script, note) in [
        ("gcis import c r; git -C r reset -q --hard HEAD~2; gcis import c r", "rewritten"),
        ("gcis import c r; git -C r commit -q --amend -m other; gcis import c r", "rewritten"),
        ("git clone -q --depth 2 file://$PWD/r s; gcis import c s", "shallow"),
        ("gcis import c r/data", "git repository"),
        ("gcis import c r -g f; gcis import c r -g f -g data", "globs"),
        ("gcis import c r -g f; gcis import c r", "globs"),
        ("gcis import c r --branch none", "no branch"),
    ] {
        let said = repository().said(&format!("{GIT} {script}"));
        assert!(said.contains(note), "{script}: {said}");
    }
    let quiet = "gcis import c r; git -C r commit -q --allow-empty -m 5; git clone -q --depth 2 file://$PWD/r s; gcis import c s
        mkdir -p r/untracked/1; echo a > r/untracked/1/a; gcis import d r/untracked";
    assert_eq!(repository().said(&format!("{GIT} {quiet}")), "");
}

#[test]
fn another_branch_even_if_only_the_remote_has_it() {
    let script = "git -C r branch old HEAD~2; git clone -q r s; for from in r s; do gcis import $from $from --branch old >&2; gcis cat $from f; done";
    assert_eq!(repository().sh(script), "2\n2\n");
}

#[test]
fn messages_in_the_encodings_that_git_takes() {
    let folder = repository();
    let tree = folder.sh("git -C r rev-parse HEAD^{tree}");
    for (encoding, bytes, expected) in [
        ("encoding eucJP\n", &b"\xC9\xBD"[..], "表"),
        ("encoding CP932\n", b"\x95\x5C", "表"),
        ("encoding ISO-2022-JP\n", b"\x1B$BI=\x1B(B", "表"),
        ("encoding latin-1\n", b"\xE9", "é"),
        ("", b"\xE9", "é"),
    ] {
        let head = format!(
            "tree {tree}author t <t> 5 +0000\ncommitter <t> 1709294400 +051800\n{encoding}\n"
        );
        folder.write("commit", [head.as_bytes(), bytes].concat());
        folder.sh("rm -rf gcis-store; git -C r hash-object -t commit -w --literally ../commit > r/.git/refs/heads/main; gcis import c r");
        let version = &folder.json(&["log", "c", "--json"])[0];
        assert_eq!(
            [&version["message"], &version["time"]],
            [expected, "2024-03-01T12:00:00Z"],
            "{encoding}"
        );
    }
}

#[test]
fn blame_follows_renames_but_not_to_a_stranger() {
    let folder = Folder::new();
    folder.sh("mkdir -p d/1 d/2 d/3 d/4; seq 20 > d/1/a; seq 100 120 > d/1/x; seq 21 > d/2/b; seq 300 320 > d/2/y
        cp d/2/b d/3/c; seq 22 > d/4/c; gcis import c d");
    let origins =
        |flags: &str| folder.sh(&format!("gcis blame c {flags} | cut -c 1 | uniq -c | xargs"));
    assert_eq!(
        ["c --follow", "c", "y --version 2 --follow"].map(origins),
        ["20 1 1 2 1 4\n", "21 3 1 4\n", "21 2\n"]
    );
}

#[test]
fn a_repeated_import_reads_only_the_new_commits() {
    let folder = repository();
    // Loose objects can be taken away one by one.
    let hide = "mv r/.git/objects/$(git -C r rev-parse HEAD~3 | sed 's,..,&/,') hidden";
    let script = format!(
        "{GIT} gcis import c r; {hide}; gcis import c r
        git -C r commit -q --allow-empty -m 5; gcis import c r; gcis import c r"
    );
    let counts = [(4, 0), (0, 4), (1, 4), (0, 5)];
    let lines = counts.map(|(added, present)| format!("{added} added, {present} already there\n"));
    assert_eq!(folder.sh(&script), lines.concat());
}

#[test]
fn commits_that_an_earlier_import_lacked_are_still_found() {
    for (earlier, added) in [
        ("git clone -q --depth 2 file://$PWD/r s; gcis import c s", "2 added, 2"),
        ("gcis import c r --labels $(git -C r rev-parse HEAD)", "3 added, 1"),
        ("gcis import c r; gcis rm c --all", "4 added, 0"),
        ("git -C r replace --graft HEAD~; gcis import c r; git -C r replace -d $(git -C r replace)", "2 added, 2"),
        (
            "gcis import c r; gcis copy c --to b; gcis rm c --all --store b; git -C r branch old HEAD~2
            gcis import c r --branch old --store b; gcis copy c --store b --to gcis-store",
            "2 added, 2",
        ),
    ] {
        let said = repository().sh(&format!("{GIT} ({earlier}) >/dev/null 2>&1; gcis import c r"));
        assert!(said.starts_with(added), "{earlier}: {said}");
    }
}

#[test]
fn an_import_that_its_messages_split_is_still_laid_out_together() {
    let (folder, mut stream) = (Folder::new(), String::new());
    let files =
        [1, 2].map(|seed| crate::texts::revisions(crate::texts::prose(seed, 60_000), 1, 12));
    for commit in 0..12 {
        let message = hex::encode(crate::texts::noise(commit as u64, 250_000));
        stream += "commit refs/heads/main\ncommitter t <t@example.org> 1 +0000\n";
        stream += &format!("data {}\n{message}\n", message.len());
        for (name, revisions) in ["a", "b"].iter().zip(&files) {
            let text = String::from_utf8_lossy(&revisions[commit]);
            stream += &format!("M 644 inline {name}\ndata {}\n{text}\n", text.len());
        }
    }
    folder.write("stream", stream);
    folder.sh("git init -q -b main r; git -C r fast-import --quiet < stream; gcis import c r --memory 16MB");
    let archives = "ls gcis-store/c/data/*.gcis";
    let (before, manifest) = (folder.sh(archives), folder.sh("ls gcis-store/c/manifests"));
    assert!(manifest.trim().parse::<u64>().unwrap() > 2 && before.lines().count() == 1, "{before}");
}
