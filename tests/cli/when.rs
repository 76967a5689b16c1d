//! Asking when: versions by date and ancestry, blame, and the shorter forms of log, diff and search.

use serde_json::json;

use crate::process::Folder;

const ID: &str = "1a3e64c6c4a623626ff0687008732a8e007e2a1c";
const TWIN: &str = "1a3e64c9999923626ff0687008732a8e007e2a1c";

/// Five versions, whose times do not ascend. The fourth's label looks like a step back.
fn history() -> Folder {
    let folder = Folder::new();
    folder.sh(&format!(
        "mkdir -p d/src d/src2; echo x > d/src2/x
        printf 'one\\ntwo\\n' > d/a; gcis add c d --time 2024-01-01T12:00:00Z --label v1
        echo main > d/src/m; gcis add c d --time 2024-03-01T23:59:59Z --label {ID}
        printf 'one\\n2\\nthree\\n' > d/a; gcis add c d --time 2024-06-01 --label {TWIN}
        printf '\\0' > d/src/bin; gcis add c d --time 2024-05-01 --label v1~1
        printf 'zero\\none\\n2\\nthree' > d/a; gcis add c d --time 2024-07-01 --label v5"
    ));
    folder
}

#[test]
fn a_version_is_named_by_date_ancestry_or_the_start_of_its_id() {
    let folder = history();
    let number = |name: &str| {
        folder.sh(&format!("gcis search c -l x -g x --version '{name}' | cut -d: -f1"))
    };
    for (name, expected) in [
        ("2024-03-01", 2),
        ("2024-03-01T23:59:58Z", 1),
        ("2024-03-02T01:00:00+02:00", 1),
        ("2024-06-15", 4),
        ("9999-12-31", 5),
        ("latest~0", 5),
        ("latest~4", 1),
        ("2024-06-15~1", 3),
        ("@v5~2", 3),
        ("@v1~1", 4),
        ("@v1~1~1", 3),
        ("@1A3E64C6", 2),
        ("@1a3e64c9~2", 1),
    ] {
        assert_eq!(number(name), format!("{expected}\n"), "{name}");
    }
    for (name, cause) in [
        ("2023-12-31", "has no version"),
        ("latest~5", "has no version"),
        ("@1a3e64", "has no version"),
        ("@1a3e64c", "several commit ids"),
        ("2024-13-01", "a date like"),
        ("latest~", "a date like"),
    ] {
        folder.fails(&["ls", "c", "--version", name], cause);
    }
    folder.sh("gcis add c d --label 1a3e64c6; gcis rm c --version 4");
    assert_eq!([number("@1a3e64c6"), number("@v5~1")], ["6\n", "3\n"]);
}

#[test]
fn blame_gives_each_line_its_version() {
    let folder = history();
    let versions =
        |more: &str| folder.sh(&format!("gcis blame c a {more} | cut -c1 | tr -d '\\n'"));
    assert_eq!(
        [versions(""), versions("--version 3"), versions("--lines 2-3")],
        ["5135", "133", "13"]
    );
    assert_eq!(
        folder.json(&["blame", "c", "a", "--lines", "2", "--json"]),
        json!({ "line": 2, "version": 1, "label": "v1", "time": "2024-01-01T12:00:00Z", "text": "one" })
    );
    folder.fails(&["blame", "c", "a", "--lines", "9"], "line 9");
    folder.fails(&["blame", "c", "src/m", "--version", "1"], "src/m");
    folder.sh("gcis rm c --version 3");
    assert_eq!(versions(""), "5145", "a removed version's lines go to the next");
    folder.sh(
        "mv d/a a; : > d/empty; gcis add c d; gcis add c a; gcis blame c empty | cmp - d/empty",
    );
    assert_eq!(versions(""), "7777");
}

#[test]
fn log_and_ls_keep_to_a_folder_and_log_to_the_newest() {
    let folder = history();
    let log = |more: &str| folder.sh(&format!("gcis log c {more} | cut -c5 | tr -d '\\n'"));
    let asked = ["-n 2", "-n 2 --reverse", "--reverse", "src", "src/ -n 1", "a --reverse", "-n 0"];
    assert_eq!(asked.map(log), ["45", "54", "54321", "24", "4", "531", ""]);
    assert_eq!(
        folder.sh("gcis ls c src | cut -c15-; gcis ls c a | cut -c15-"),
        "src/bin\nsrc/m\na\n"
    );
    folder.fails(&["log", "c", "sr"], "sr");
    folder.fails(&["ls", "c", "src", "--version", "1"], "src");
}

#[test]
fn a_diff_can_be_only_counted() {
    let folder = history();
    let stat = folder.run(&["diff", "c", "1", "4", "--stat"], b"");
    let expected = " a       | 3 ++-\n src/bin | Bin 0 -> 1 bytes\n src/m   | 1 +\n \
                    3 files changed, 3 insertions(+), 1 deletion(-)\n";
    assert_eq!((stat.status.code(), &*String::from_utf8_lossy(&stat.stdout)), (Some(1), expected));
    assert_eq!(folder.ok(&["diff", "c", "2", "2", "--stat"]), b"");
}

#[test]
fn a_search_can_print_less_text_and_more_about_versions() {
    let folder = Folder::new();
    folder.sh("for n in 1 2 3; do echo \"n=$n k=7 k=$((n / 3))\" > f; echo k >> f
        gcis add c f --label v$n --time 2024-01-0$n; done");
    let search = |more: &str| folder.sh(&format!("gcis search c {more}"));
    assert_eq!(search("-o 'k=.' --version 3"), "3:f:1:k=7\n3:f:1:k=1\n");
    assert_eq!(search("-oc 'k=.'"), "6\n");
    assert_eq!(search("-o --history 'k=.'"), "1-3:f:k=7\n1-2:f:k=0\n3:f:k=1\n");
    assert_eq!(search("-M 11 k --version 1"), "1:f:1:[Omitted long matching line]\n1:f:2:k\n");
    assert_eq!(search("--max-columns 12 n --version 1"), "1:f:1:n=1 k=7 k=0\n");
    assert_eq!(
        search("--history --dates '^k'"),
        "1 (2024-01-01T00:00:00Z @v1)-3 (2024-01-03T00:00:00Z @v3):f:k\n"
    );
    let hit = folder.json(&["search", "c", "--json", "--dates", "-o", "n=2"]);
    assert_eq!((&hit["label"], &hit["texts"]), (&json!("v2"), &json!(["n=2"])));
}

#[test]
fn a_date_before_the_history_says_when_that_begins() {
    let folder = Folder::new();
    folder.sh("echo a | gcis add c - --as a --time 2024-03-01T12:00:00Z");
    folder.fails(
        &["cat", "c", "a", "--version", "2020-01-01"],
        "first is dated 2024-03-01T12:00:00Z",
    );
}

#[test]
fn old_tags_that_are_added_after_commits_are_said_to_be_late() {
    let folder = Folder::new();
    let messages = folder.sh(
        "git init -q -b main r; cd r; git config user.name Test; git config user.email test@example.com
         for year in 2001 2002; do
             echo $year > a; git add a; GIT_COMMITTER_DATE=$year-01-01T00:00:00Z git commit -qm $year
         done
         git tag v1 HEAD~1; cd ..; gcis import c r; gcis import c r --tags --order version 2>&1",
    );
    assert!(messages.contains("added after a newer version"), "{messages}");
}
