//! Zips and compressed streams that are cut, joined, prefixed or miscounted.

use crate::process::Folder;
use crate::texts;

/// With its members stored as they are, and their count cut to 16 bits.
fn zip(members: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    for (name, data) in members.iter().map(|(name, data)| (name.as_ref(), data.as_ref())) {
        let [checksum, length, offset] =
            [crc32fast::hash(data), data.len() as u32, file.len() as u32].map(u32::to_le_bytes);
        let fields = [
            &b"\x14\0\0\0\0\0\0\0\x21\x58"[..],
            &checksum,
            &length,
            &length,
            &(name.len() as u16).to_le_bytes(),
            &[0; 2],
        ]
        .concat();
        directory.extend([&b"PK\x01\x02\x14\0"[..], &fields, &[0; 10], &offset, name].concat());
        file.extend([b"PK\x03\x04", &fields[..], name, data].concat());
    }
    let (count, [size, start]) = (
        (members.len() as u16).to_le_bytes(),
        [directory.len(), file.len()].map(|n| (n as u32).to_le_bytes()),
    );
    [&file[..], &directory, b"PK\x05\x06\0\0\0\0", &count, &count, &size, &start, &[0; 2]].concat()
}

fn paths(folder: &Folder, collection: &str) -> String {
    folder.sh(&format!("gcis ls {collection} | cut -c 15- | tr '\\n' ' '"))
}

#[test]
fn a_zip_that_would_lose_members_is_refused() {
    let (folder, inner) = (Folder::new(), zip(&[("x", "x")]));
    let outer =
        zip(&[("a", b"a".to_vec()), ("inner.zip", inner.clone()), ("z", texts::noise(1, 9000))]);
    for damaged in [
        outer[..5000].to_vec(),
        [&outer[..], &inner].concat(),
        [&inner[..], &outer[..40]].concat(),
        [b"#!/bin/sh\n", &outer[..], &inner].concat(),
    ] {
        folder.write("a.zip", damaged);
        folder.fails(&["add", "c", "a.zip", "--unpack"], "truncated, or is several zips joined");
    }
}

#[test]
fn every_member_is_stored_whatever_the_count_says() {
    let folder = Folder::new();
    for (count, prefix) in [(65_536, ""), (65_540, "#!/bin/sh\n")] {
        let members = Vec::from_iter((0..count).map(|number| (format!("f{number}"), "")));
        folder.write("a.zip", [prefix.as_bytes(), &zip(&members)].concat());
        assert!(
            folder.sh("gcis add c a.zip --unpack --dry-run").contains(&format!(" {count} files"))
        );
    }
}

#[test]
fn what_a_zip_has_beside_its_members_is_named() {
    let folder = Folder::new();
    let plain = zip(&[("a", "1")]);
    let mut miscounted = zip(&[("a", "0"), ("b", ""), ("a", "1")]);
    let end = miscounted.len() - 22;
    (miscounted[end + 8], miscounted[end + 10]) = (2, 2);
    for (name, bytes, note) in [
        ("app.jar", [b"#!/bin/sh\n", &plain[..]].concat(), "10 bytes before"),
        ("after.zip", [&plain[..], b"junk"].concat(), "4 bytes after"),
        ("twice.zip", zip(&[("a", "0"), ("a", "1")]), "replaced by something later"),
        ("few.zip", miscounted, "replaced by something later"),
    ] {
        folder.write(name, bytes);
        assert!(folder.said(&format!("gcis add c {name} --unpack")).contains(note), "{name}");
        assert_eq!(folder.sh("gcis cat c a"), "1");
    }
    folder.sh("cp app.jar script; gcis add d script --unpack; gcis cat d script | cmp - script");
}

#[test]
fn names_in_a_code_page() {
    let folder = Folder::new();
    folder.write("a.zip", zip(&[(b"\x95\x5C\x8E\xA6\\a.txt", "x")]));
    assert!(folder.said("gcis add hint a.zip --unpack").contains("--name-encoding"));
    folder.ok(&["add", "c", "a.zip", "--unpack", "--name-encoding", "cp932"]);
    assert_eq!(paths(&folder, "c"), "表示/a.txt ");
    folder.fails(&["add", "c", "a.zip", "--unpack", "--name-encoding", "utf-8"], "is not in UTF-8");
    folder.fails(&["add", "c", "a.zip", "--unpack", "--name-encoding", "utf-16"], "no encoding");
}

#[test]
fn members_can_stay_compressed() {
    let folder = Folder::new();
    folder
        .sh("mkdir p; seq 100 > p/app.js; gzip -k p/app.js; tar -czf p.tgz -C p app.js app.js.gz");
    folder.write(
        "p.whl",
        zip(&["app.js", "app.js.gz"].map(|name| (name, folder.read(&format!("p/{name}"))))),
    );
    for package in ["p.whl", "p.tgz"] {
        let said = folder.said(&format!("gcis add all {package} --unpack"));
        assert!(said.contains("app.js.gz") && said.contains("--unpack=outer"), "{said}");
        folder.ok(&["add", "c", package, "--unpack=outer"]);
        folder.sh("rm -rf out; gcis export c -o out; diff -r p out");
    }
}

fn bgzf(blocks: &[&[u8]]) -> Vec<u8> {
    let block = |data: &&[u8]| {
        let length = data.len() as u16;
        let deflated = [&[1][..], &length.to_le_bytes(), &(!length).to_le_bytes(), data].concat();
        let trailer = [crc32fast::hash(data), length.into()].map(u32::to_le_bytes).concat();
        [
            &b"\x1F\x8B\x08\x04\0\0\0\0\0\xFF\x06\0BC\x02\0"[..],
            &(length + 30).to_le_bytes(),
            &deflated,
            &trailer,
        ]
        .concat()
    };
    blocks.iter().flat_map(block).collect()
}

#[test]
fn bgzf_is_whole_only_with_its_marker_or_a_tars() {
    let folder = Folder::new();
    folder.sh("echo a > a; echo b > b; tar -cf t.tar a b");
    let tar = folder.read("t.tar");
    for (name, blocks, is_whole) in [
        ("g.fa.gz", &[&b">a\n"[..], b"ACGT\n", b""][..], true),
        ("g.fa.gz", &[b">a\n", b"", b"ACGT\n"], false),
        ("t.tar.gz", &[&tar[..1024]], false),
        ("t.tar.gz", &[&tar[..1024], b""], true),
        ("t.tar.gz", &[&tar], true),
    ] {
        folder.write(name, bgzf(blocks));
        let said = folder.said(&format!("gcis add c {name} --unpack"));
        assert_eq!(said.contains("truncated") && said.contains("status 2"), !is_whole, "{said}");
    }
}

#[test]
fn skippable_frames_may_be_of_any_length() {
    let folder = Folder::new();
    folder.sh("echo a > a; tar -cf t.tar a");
    let frame =
        |length: u32| [&b"P*M\x18"[..], &length.to_le_bytes(), &vec![7; length as usize]].concat();
    let behind =
        |data: &[u8]| [frame(3_000_000), frame(0), zstd::encode_all(data, 1).unwrap()].concat();
    folder.write("t.tar.zst", behind(&folder.read("t.tar")));
    folder.write("plain.zst", behind(b"no tar"));
    folder.sh("gcis add c - < t.tar.zst; gcis add c plain.zst; gcis cat c plain.zst | cmp - plain.zst; gcis add c plain.zst --unpack");
    assert_eq!(folder.sh("gcis cat c a; gcis cat c plain"), "a\nno tar");
}

#[test]
fn a_missing_temporary_folder_gets_the_blame() {
    let folder = Folder::new();
    folder.compressed("a", "text");
    folder.write("a.zip", zip(&[("a", "1")]));
    for command in ["cat a.gcis | gcis info -", "gcis add c a.zip --unpack --dry-run"] {
        let said = folder.said(&format!("export TMPDIR=nowhere; {command}"));
        assert!(said.contains("temporary file in \"nowhere\""), "{said}");
    }
}
