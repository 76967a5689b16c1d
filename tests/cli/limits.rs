//! The refusal of each fixed limit in `docs/limits.md` that no other test meets.

use crate::forge::{self, Segment};
use crate::process::Folder;

#[test]
fn names_are_taken_up_to_their_length() {
    let folder = Folder::new();
    folder.write("f", "text");
    let long = |length| "N".repeat(length);
    folder.ok(&["add", &long(80), "f", "--label", &long(255), "--as", &long(4096)]);
    assert_eq!(
        folder.ok(&["cat", &long(80), &long(4096), "--version", &format!("@{}", long(255))]),
        b"text"
    );
    folder.fails(&["add", &long(81), "f"], "over 80 bytes");
    folder.fails(&["add", "c", "f", "--label", &long(256)], "over 255 bytes");
    folder.fails(&["add", "c", "f", "--as", &long(4097)], "over 4096 bytes");
    folder.fails(&["add", "c", "f", "--glob", &long(17_000)], "over 16 KiB");

    let collection = gcis::store::Store::local(folder.path("s")).collection("c").unwrap();
    let push =
        |length| collection.writer()?.push(gcis::store::NewVersion::empty().message(long(length)));
    assert!(
        push(1 << 20).is_ok() && push(1 + (1 << 20)).unwrap_err().to_string().contains("1 MiB")
    );
}

#[test]
fn an_archive_that_claims_too_long_a_text_is_damaged() {
    let folder = Folder::new();
    let claims = [
        (forge::DEFAULT_PROFILE, 1, (1 << 48) + 1, "out of range"),
        (forge::DEFAULT_PROFILE, 256, 1 << 48, "longer than the format allows"),
        (forge::PAPER_PROFILE, 1, 1 << 31, "longer than the paper profile allows"),
    ];
    for (profile, count, length, cause) in claims {
        let segments = Vec::from_iter((0..count).map(|_| Segment {
            body: vec![0],
            length,
            newlines: 0,
            is_patchwork: false,
        }));
        let directory = forge::directory(&segments, &[count * length], &[0]);
        folder.write("a.gcis", forge::archive(profile, &segments, &directory));
        folder.fails(&["extract", "a.gcis", "0", "0"], cause);
    }
}

#[test]
fn an_extract_that_no_memory_holds_is_an_error() {
    let text = gcis::Archive::from_bytes(forge::doubled(*b"ab", 47)).unwrap().text();
    assert!(matches!(text.extract(0, text.len() - 1), Err(gcis::Error::ExtractTooLarge { .. })));
}

#[test]
fn documents_too_large_to_compare_only_differ() {
    let folder = Folder::new();
    for large in ["head -c 134217729 /dev/zero | tr '\\0' x", "yes | head -n 4194305"] {
        let script = format!(
            "rm -rf gcis-store; echo x | gcis add c - --as a; {large} | gcis add c - --as a
            gcis diff c 1 2 || test $? = 1"
        );
        assert!(folder.sh(&script).contains("too large to compare"));
    }
}

fn tar_of(members: &[(tar::EntryType, &[u8])]) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for &(kind, data) in members {
        let mut header = tar::Header::new_ustar();
        header.set_entry_type(kind);
        header.set_size(data.len() as u64);
        tar.append_data(&mut header, "a", data).unwrap();
    }
    tar.into_inner().unwrap()
}

#[test]
fn a_tar_whose_headers_would_fill_memory_is_refused() {
    use tar::EntryType::{GNULongName, Regular, XHeader};
    let folder = Folder::new();
    folder.write("name", tar_of(&[(GNULongName, &vec![b'n'; 17 << 20]), (Regular, b"")]));
    folder.fails(&["add", "c", "name"], "over 16 MiB");

    let sparse = b"22 GNU.sparse.major=1\n25 GNU.sparse.realsize=9\n";
    let map = format!("1048577\n{}", "0\n0\n".repeat(1_048_577));
    folder.write("map", tar_of(&[(XHeader, sparse), (Regular, map.as_bytes())]));
    folder.fails(&["add", "c", "map"], "too many holes");

    folder.write("holes", [&[1; 512][..], &[0; 512]].concat().repeat(11_000));
    folder.sh("truncate -s 20M holes; tar -cSf gnu --hole-detection=raw holes");
    folder.fails(&["add", "c", "gnu"], "too many holes");
    assert!(folder.ok(&["ls"]).is_empty());
}

#[test]
fn a_load_test_has_bounds() {
    let flags =
        [("--length=2GiB", "1 GiB"), ("--duration=31d", "30 days"), ("--connections=4097", "4096")];
    for (flag, cause) in flags {
        Folder::new().fails(&["loadtest", "http://127.0.0.1:1", flag], cause);
    }
}
