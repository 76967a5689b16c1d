//! `extract`, `info` and `verify`.

use std::io::{Read, Write};

use crate::process::Folder;

fn sample() -> Folder {
    let folder = Folder::new();
    folder.compressed("a", "one\r\ntwo\nthree");
    folder
}

#[test]
fn extract_takes_bytes_or_lines() {
    let folder = sample();
    assert_eq!(folder.ok(&["extract", "a.gcis", "5", "7"]), b"two");
    assert_eq!(folder.ok(&["extract", "a.gcis", "--lines", "1-2"]), b"one\r\ntwo\n");
    assert_eq!(folder.ok(&["extract", "a.gcis", "--lines", "2"]), b"two\n");
    assert_eq!(folder.piped(&["extract", "-", "--lines", "3-"], &folder.read("a.gcis")), b"three");
    folder.fails(&["extract", "a.gcis", "0", "14"], "the document has 14 bytes");
    folder.fails(&["extract", "a.gcis", "3", "2"], "ends before it starts");
    folder.fails(&["extract", "a.gcis", "--lines", "4-5"], "the document has 3 lines");
    folder.fails(&["extract", "a.gcis", "--lines", "x"], "not a range");
    folder.fails(&["extract", "a.gcis", "0", "1", "--document", "1"], "no document 1");
    folder.fails(&["extract", "a.gcis", "3"], "<R>");
}

#[test]
fn queries_come_from_any_editor_and_errors_name_the_line() {
    let folder = sample();
    folder.write("q", "\u{FEFF}0 2\r\n\r\n  5\t7 \n9 13");
    assert_eq!(folder.ok(&["extract", "a.gcis", "--queries", "q"]), b"one\ntwo\nthree\n");
    for (queries, cause) in
        [("0 1\n0 x\n", "line 2: expected \"L R\""), ("0 99", "line 1: byte 99 is past")]
    {
        folder.write("q", queries);
        folder.fails(&["extract", "a.gcis", "--queries", "q"], cause);
    }
    folder.fails(&["extract", "a.gcis", "--queries", "/dev/zero"], "a very long line");
}

#[test]
fn a_query_is_answered_before_the_next_is_asked() {
    let folder = sample();
    let mut child = folder.command(&["extract", "a.gcis", "--queries", "-"]).spawn().unwrap();
    let mut answer = [0; 4];
    child.stdin.as_mut().unwrap().write_all(b"5 7\n").unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut answer).unwrap();
    assert_eq!(&answer, b"two\n");
    assert!(child.wait().unwrap().success());
}

#[test]
fn info_and_verify_describe_the_archive() {
    let folder = sample();
    let info = folder.json(&["info", "a.gcis", "--json"]);
    assert_eq!((&info["original_bytes"], &info["lines"]), (&14.into(), &3.into()));
    assert_eq!(info["stored_bytes"], folder.read("a.gcis").len());
    assert_eq!(info["stages"][0]["name"], "factorized");
    assert!(
        String::from_utf8(folder.ok(&["info", "a.gcis"])).unwrap().contains("rule-length bitmap")
    );
    assert_eq!(folder.ok(&["verify", "a.gcis"]), b"\"a.gcis\": ok\n");
}
