//! `--profile paper` and `suffix-array`.

use crate::process::Folder;
use crate::texts;

#[test]
fn every_reading_command_takes_the_paper_profile() {
    let (folder, text) = (Folder::new(), texts::revisions(texts::prose(1, 20_000), 2, 20).concat());
    folder.write("a", &text);
    folder.ok(&["compress", "a", "--profile", "paper"]);
    assert!(folder.ok(&["decompress", "-c", "a.gcis"]) == text);
    assert_eq!(folder.ok(&["extract", "a.gcis", "70000", "70099"]), text[70_000..70_100]);
    let line = text.split_inclusive(|&byte| byte == b'\n').nth(499).unwrap();
    assert_eq!(folder.ok(&["extract", "a.gcis", "--lines", "500"]), line);
    let info = folder.json(&["info", "a.gcis", "--json"]);
    assert_eq!(
        (&info["profile"], &info["stages"][2]["name"]),
        (&"paper".into(), &"level 2".into())
    );
    assert!(info["stored_bytes"].as_u64().unwrap() < 40_000);
    folder.ok(&["verify", "a.gcis"]);
}

#[test]
fn input_past_the_limit_is_refused() {
    let folder = Folder::new();
    std::fs::File::create(folder.path("sparse")).unwrap().set_len(1 << 31).unwrap();
    folder.fails(&["compress", "sparse", "--profile", "paper"], "longer than 2147483647 bytes");
    folder.fails(
        &["compress", "/dev/zero", "-o", "z", "--profile", "paper", "--memory", "20M"],
        "5.5 bytes of memory",
    );
    assert_eq!(folder.names(), ["sparse"]);
}

#[test]
fn suffix_and_lcp_arrays_are_little_endian_integers() {
    let folder = Folder::new();
    folder.write("a", "banana");
    for profile in ["default", "paper"] {
        folder.ok(&["compress", "-f", "a", "--profile", profile]);
        folder.ok(&["suffix-array", "a.gcis", "-f", "-o", "sa", "--lcp", "lcp"]);
        assert_eq!(folder.read("sa"), [5, 3, 1, 0, 4, 2].map(u32::to_le_bytes).concat());
        assert_eq!(folder.read("lcp"), [0, 1, 3, 0, 0, 2].map(u32::to_le_bytes).concat());
    }
    folder.fails(&["suffix-array", "a.gcis", "-o", "sa"], "already exists");
    folder.fails(&["suffix-array", "a.gcis", "-o", "new", "--lcp", "./new"], "different files");
    folder.compressed("empty", "");
    assert!(folder.ok(&["suffix-array", "empty.gcis", "-o", "-"]).is_empty());
}
