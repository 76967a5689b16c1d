//! `gcis search`.

use crate::process::Folder;
use crate::texts;

fn history() -> Folder {
    let folder = Folder::new();
    for (version, text) in
        ["Cat\ndog\n", "dog\n", "dog\ncat\nCat", "dog\ncat\nCat"].iter().enumerate()
    {
        folder.write(&format!("h/{version}/pets.md"), text);
    }
    folder.write("h/3/odd", "cat\x1B[2J\u{9B}\n");
    folder.ok(&["import", "c", "h"]);
    folder
}

#[test]
fn each_way_of_printing() {
    let folder = history();
    let cases = [
        (
            "-i ^cat$",
            "1:pets.md:1:Cat\n3:pets.md:2:cat\n3:pets.md:3:Cat\n4:pets.md:2:cat\n4:pets.md:3:Cat\n",
        ),
        ("-c -i cat", "6\n"),
        ("-l cat", "3:pets.md\n4:odd\n4:pets.md\n"),
        ("-F at --from 2 --to 3 -B1", "3-pets.md-1-dog\n3:pets.md:2:cat\n3:pets.md:3:Cat\n"),
        ("--history at --glob '*.md'", "1,3-4:pets.md:Cat\n3-4:pets.md:cat\n"),
        ("--offsets -i 'T\nc' --version latest", "4:pets.md:6\n"),
        (
            "dog --version @1 --json",
            r#"{"version":2,"path":"pets.md","offset":0,"length":3,"snippet":{"line":1,"text_offset":0,"text":"dog","truncated":false,"matches":[[0,3]]}}"#,
        ),
    ];
    for (arguments, expected) in cases {
        assert_eq!(
            folder.sh(&format!("gcis search c {arguments}")).trim_end(),
            expected.trim_end(),
            "{arguments}"
        );
    }
    assert_eq!(
        folder.sh("gcis rm c --version 2 >&2; gcis search c --history Cat"),
        "1-4:pets.md:Cat\n"
    );
    let none = folder.run(&["search", "c", "-c", "bird"], b"");
    assert_eq!((none.status.code(), none.stdout.as_slice()), (Some(1), &b"0\n"[..]));
    folder.fails(&["search", "c", "("], "unclosed group");
    folder.fails(&["search", "c", "a", "--memory", "1"], "memory limit");
}

#[test]
fn context_is_that_of_grep() {
    let folder = Folder::new();
    folder.compressed("a", texts::prose(1, 30_000));
    for flags in ["", "-C1", "-A3", "-B2", "-A1 -B5"] {
        assert!(
            folder.sh(&format!("gcis search a.gcis {flags} 'et.*ss'"))
                == folder.sh(&format!("grep -n {flags} 'et.*ss' a")),
            "{flags}"
        );
    }
}

#[test]
fn stored_control_characters_are_escaped_for_a_terminal() {
    let folder = history();
    assert!(folder.sh("gcis search c 2J").ends_with("cat\x1B[2J\u{9B}\n"));
    assert!(
        folder
            .sh("gcis search c ca -g odd --color always")
            .ends_with("\x1B[1;31mca\x1B[0mt\\u{1b}[2J\\u{9b}\n")
    );
    assert!(!folder.sh("gcis search c 2J --json").trim_end().contains(char::is_control));
}

#[test]
fn an_index_is_kept_up_copied_and_dropped() {
    let folder = history();
    let index = || folder.json(&["info", "c", "--json"])["search_index"].clone();
    assert!(index().is_null());
    assert!(folder.sh("gcis index c 2>&1; gcis info c").contains("covering 100% of the text\n"));

    // A small commit is searched without an index, and a large one brings its own.
    folder.sh("echo a grey heron | gcis add c - --as small");
    assert_eq!(index()["uncovered_bytes"], 13);
    for number in 0..12 {
        let text = texts::over(b"abcdefghijklmnopqrstuvwxyz \n", number, 100_000);
        folder.write(
            &format!("large/{number}"),
            [&text[..], format!("\nheron{number}\n").as_bytes()].concat(),
        );
    }
    folder.sh("gcis add c large");
    assert!(index()["covered_bytes"].as_u64().unwrap() > 1_200_000);
    folder.sh("gcis compact c; gcis copy c --to copy; gcis verify c --store copy");
    assert_eq!(index()["uncovered_bytes"], 0);
    assert_eq!(folder.json(&["info", "c", "--json", "--store", "copy"])["search_index"], index());
    for question in ["heron11", "-i 'GREY h|heron7'", "--history heron", "--offsets '\nheron3\n'"] {
        let [with, without] =
            ["", "--no-index"].map(|flag| folder.sh(&format!("gcis search c {flag} {question}")));
        assert!(!with.is_empty() && with == without, "{question}");
    }
    folder.sh("gcis index c --drop");
    assert!(index().is_null());
    folder.fails(&["index", "none"], "none");
}

#[test]
fn an_index_stays_small_where_versions_lie_apart_and_needs_some_memory() {
    let folder = Folder::new();
    for file in 0..12 {
        let words = crate::texts::over(b"abcdefghijklmnop \n", file, 15_000);
        for (version, text) in crate::texts::revisions(words, file, 40).iter().enumerate() {
            folder.write(&format!("h/v{version}/{file}.txt"), text);
        }
    }
    folder.sh("gcis import c h");
    folder.fails(&["index", "c", "--memory", "8"], "the least is");
    let stored = || folder.sh("cat gcis-store/c/data/* | wc -c").trim().parse::<u64>().unwrap();
    let before = stored();
    folder.sh("gcis index c; gcis verify c");
    assert!(stored() < 5 * before / 2, "{before} {}", stored());
}
