//! `compress` and `decompress`, and how they treat files and pipes.

use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;

use crate::process::Folder;
use crate::texts;

#[test]
fn a_file_comes_back_under_its_name_and_mode() {
    let (folder, text) = (Folder::new(), texts::prose(1, 100_000));
    folder.write("é x.txt", &text);
    std::fs::set_permissions(folder.path("é x.txt"), PermissionsExt::from_mode(0o600)).unwrap();
    folder.ok(&["compress", "é x.txt"]);
    std::fs::remove_file(folder.path("é x.txt")).unwrap();
    folder.ok(&["decompress", "é x.txt.gcis"]);
    assert!(folder.read("é x.txt") == text);
    assert_eq!(folder.path("é x.txt").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(folder.names(), ["é x.txt", "é x.txt.gcis"]);
}

#[test]
fn pipes_work_in_both_directions() {
    let folder = Folder::new();
    for text in [Vec::new(), texts::prose(1, 3_000_000)] {
        let archive = folder.piped(&["compress", "-", "--threads", "3", "--memory", "64M"], &text);
        assert!(folder.piped(&["decompress", "-"], &archive) == text);
    }
    assert!(folder.names().is_empty());
}

#[test]
fn nothing_is_overwritten_without_force_and_the_input_never() {
    let folder = Folder::new();
    folder.compressed("a", "old");
    folder.write("a", "new");
    folder.fails(&["compress", "a"], "already exists; use -f");
    folder.fails(&["decompress", "a.gcis"], "already exists; use -f");
    std::os::unix::fs::symlink("a", folder.path("link")).unwrap();
    for output in ["a", "link"] {
        folder.fails(&["compress", "a", "-f", "-o", output], "is the input itself");
    }
    assert_eq!(folder.read("a"), b"new");
    folder.ok(&["decompress", "-f", "a.gcis"]);
    assert_eq!(folder.read("a"), b"old");
    folder.ok(&["decompress", "a.gcis", "-o", "/dev/null"]);
}

#[test]
fn a_failure_leaves_no_output_and_keeps_the_old_file() {
    let folder = Folder::new();
    folder.compressed("a", texts::noise(1, 1_000_000));
    let mut archive = folder.read("a.gcis");
    archive[700_000] ^= 1;
    folder.write("a.gcis", archive);
    folder.write("a", "precious");
    folder.fails(&["decompress", "a.gcis", "-o", "b"], "is damaged");
    folder.fails(&["decompress", "a.gcis", "-f"], "is damaged");
    folder.fails(&["verify", "a.gcis"], "fail their checksum");
    assert_eq!((folder.names().len(), folder.read("a")), (2, b"precious".to_vec()));
}

#[test]
fn a_terminated_run_leaves_nothing() {
    let folder = Folder::new();
    let mut child = folder.command(&["compress", "-o", "out", "--memory", "16M"]).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(&texts::noise(1, 20_000_000)).unwrap();
    let kill = format!("kill {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    assert!(!child.wait().unwrap().success());
    assert!(folder.names().is_empty());
}

#[test]
fn a_closed_pipe_is_quiet() {
    let folder = Folder::new();
    folder.compressed("a", texts::noise(1, 3_000_000));
    for arguments in [
        &["decompress", "-c", "a.gcis"][..],
        &["extract", "a.gcis", "0", "2999999"],
        &["compress", "-c", "a"],
    ] {
        let mut child = folder.command(arguments).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments:?}");
    }
}

#[test]
fn errors_name_their_cause() {
    let folder = Folder::new();
    folder.compressed("a", "text");
    folder.write("cut.gcis", &folder.read("a.gcis")[..40]);
    folder.write("unnamed", folder.read("a.gcis"));
    folder.fails(&["compress", "missing\x1B[2J"], r#"cannot open "missing\u{1b}[2J""#);
    folder.fails(&["compress", "."], "is a directory");
    folder.fails(&["compress", "a", "-o", "no/folder"], "cannot create \"no/folder\"");
    folder.fails(&["compress", "a", "-o", "b", "--memory", "1k"], "too low");
    folder.fails(&["decompress", "a"], "\"a\" is not a gcis archive");
    folder.fails(&["decompress", "unnamed"], "name the output with -o");
    folder.fails(&["info", "cut.gcis"], "\"cut.gcis\" is truncated");
    folder.fails(&["info", "/dev/zero"], "is not a gcis archive");
    if cfg!(target_os = "linux") {
        folder.fails(&["compress", "a", "-o", "/dev/full"], "No space left");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn memory_stays_within_the_limit_however_long_the_input() {
    let folder = Folder::new();
    let letters: Vec<u8> = (32..127).collect();
    let arguments = ["compress", "-o", "out", "-f", "--memory", "48M"];
    for text in [
        texts::noise(1, 120_000_000),
        texts::prose(2, 20_000_000),
        texts::over(&letters, 3, 10_000_000),
    ] {
        let mut child = folder.command(&arguments).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(&text).unwrap();
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let field = |name| {
            status
                .split_whitespace()
                .skip_while(|&word| word != name)
                .nth(1)
                .unwrap()
                .parse::<u64>()
                .unwrap()
        };
        // The code of a test build is far larger than that of a release.
        let peak = field("VmHWM:") - field("RssFile:");
        assert!(child.wait().unwrap().success());
        assert!(peak * 1024 <= 43_000_000, "{peak} KiB");
    }
}
