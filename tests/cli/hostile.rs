//! Small, sound archives of enormous length or depth, with little memory and stack to read them in.

use crate::forge::{archive_of_pairs, doubled};
use crate::process::Folder;

const CAPS: &str = "ulimit -v 1000000; ulimit -s 512";

#[test]
fn an_enormous_text_is_read_in_parts_or_refused() {
    let folder = Folder::new();
    folder.write("lines.gcis", doubled(*b"a\n", 47));
    folder.write("line.gcis", doubled(*b"a\xC3", 47));
    assert!(folder.read("line.gcis").len() < 2000);
    let answers = [
        ("verify lines.gcis", "ok"),
        ("info lines.gcis", "281,474,976,710,656 bytes"),
        ("decompress -c lines.gcis | head -c 50000000 | wc -l", "25000000"),
        ("extract lines.gcis 281474976710654 281474976710655", "a\n"),
        ("extract lines.gcis --lines 2- | head -n 2", "a\na\n"),
        ("search lines.gcis -c a", "140737488355328"),
        ("search lines.gcis --history a", "a\n"),
        ("search lines.gcis -C 1 --json a | head -n 1", "\"context\""),
        ("search line.gcis -c --offsets a", "140737488355328"),
        ("search line.gcis a | head -c 3", "1:a"),
        ("search line.gcis --json a | tail -c 5000", "\"truncated\":true"),
    ];
    for (command, answer) in answers {
        assert!(folder.sh(&format!("{CAPS}; gcis {command}")).contains(answer), "{command}");
    }
    folder.fails(&["search", "line.gcis", "--history", "a"], "memory limit");
    folder.fails(&["search", "line.gcis", r"\bb"], "memory limit");
    folder.fails(&["suffix-array", "line.gcis", "-o", "sa"], "holds at most 4294967294");
}

#[test]
fn a_search_that_would_print_for_days_ends_at_its_time_limit() {
    let folder = Folder::new();
    folder.write("huge.gcis", doubled(*b"a\n", 40));
    for flags in ["a", "a --json", "a -oc", "a -C9999999999", "a --offsets"] {
        let script =
            format!("gcis search huge.gcis {flags} --timeout 50ms 2>&1 >/dev/null || echo $?");
        assert!(folder.sh(&script).ends_with("time limit of 50ms; narrow it\n2\n"), "{flags}");
    }
    assert_eq!(folder.sh("gcis search huge.gcis -c a --timeout 1h"), format!("{}\n", 1u64 << 40));
}

#[test]
fn sorting_is_refused_past_its_memory() {
    let folder = Folder::new();
    folder.write("a.gcis", doubled(*b"ab", 30));
    folder.fails(&["suffix-array", "a.gcis", "-o", "sa"], "allow that with --memory");
    let capped = format!("{CAPS}; gcis suffix-array a.gcis -o sa --memory 1TB 2>&1 || test $? = 2");
    assert!(folder.sh(&capped).contains("sorting needs 12884901888 bytes"));
    assert_eq!(folder.names(), ["a.gcis"]);
}

#[test]
fn a_grammar_as_deep_as_its_text_is_long_needs_no_stack() {
    const DEPTH: u32 = 200_000;
    let (folder, x) = (Folder::new(), u32::from(b'x'));
    let shapes: [fn(u32, u32) -> [u32; 2]; 2] = [|rule, x| [rule, x], |rule, x| [x, rule]];
    for shape in shapes {
        let deeper = (256..256 + DEPTH).map(|rule| shape(rule, x));
        let rules = Vec::from_iter([[x, u32::from(b'\n')]].into_iter().chain(deeper));
        folder.write("a.gcis", archive_of_pairs(&rules));
        let commands = "gcis verify a.gcis; gcis decompress -c a.gcis | wc -c
            gcis extract a.gcis --lines 1- | wc -c; gcis suffix-array a.gcis -o - | wc -c
            gcis search a.gcis -c 'x*y|y' || true; gcis search a.gcis x | tr -cd x | wc -c
            gcis search a.gcis -c --offsets xy || true; gcis search a.gcis -c --offsets x";
        assert_eq!(
            folder.sh(&format!("{CAPS}; {commands}")),
            "\"a.gcis\": ok\n200002\n200002\n800008\n0\n200001\n0\n200001\n"
        );
    }
}

#[test]
fn a_deep_rule_that_is_met_again_and_again_is_searched_in_linear_time() {
    const DEPTH: u32 = 200_000;
    let (folder, deep) = (Folder::new(), 256 + DEPTH);
    let chain = [[u32::from(b'\n'), u32::from(b'x')]]
        .into_iter()
        .chain((256..deep).map(|rule| [rule, b'x'.into()]));
    let uses = (deep..deep + DEPTH).map(|rule| [rule, deep]);
    folder.write("a.gcis", archive_of_pairs(&Vec::from_iter(chain.chain(uses))));
    assert_eq!(folder.sh("gcis search a.gcis -c --offsets xy || true"), "0\n");
    assert_eq!(folder.sh("gcis search a.gcis x | head -c 3"), "2:x");
}
