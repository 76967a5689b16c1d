//! Importing folders, tars and git repositories, as the usual tools make them.

use std::io::Write;

use crate::process::Folder;
use crate::texts;

fn labels(folder: &Folder, collection: &str) -> Vec<String> {
    let log = folder.json(&["log", collection, "--json"]);
    log.as_array()
        .unwrap()
        .iter()
        .map(|version| version["label"].as_str().unwrap().to_owned())
        .collect()
}

fn history() -> Folder {
    let folder = Folder::new();
    for (seed, version) in (0..).zip(["v1", "v2", "v10"]) {
        folder.write(
            &format!("h/{version}/{}/é.txt", "long name\n".repeat(15)),
            texts::prose(seed, 70_000),
        );
        folder.write(&format!("h/{version}/empty"), "");
    }
    folder
        .sh("ln h/v1/*/é.txt h/v10/linked; printf end | dd of=h/v2/sparse bs=1 seek=3000000 2>&1");
    folder
}

fn assert_exports(folder: &Folder, collection: &str) {
    assert_eq!(labels(folder, collection), ["v1", "v2", "v10"]);
    for version in ["v1", "v2", "v10"] {
        folder.sh(&format!("rm -rf out; gcis export {collection} --version @{version} -o out; diff -r out h/{version}"));
    }
}

#[test]
fn a_folder_imports_in_natural_order_and_only_what_is_new() {
    let folder = history();
    folder.sh("mv h/v10 later; gcis import c h; mv later h/v10");
    assert_eq!(folder.ok(&["import", "c", "h"]), b"1 added, 2 already there\n");
    assert_exports(&folder, "c");
    let again = folder.sh("gcis rm c --version @v2; gcis import c h 2>&1");
    assert!(
        again.contains("skipped \"v2\": a version that was removed") && again.contains("0 added")
    );
}

#[test]
fn tars_are_recognised_by_content() {
    let folder = history();
    let makers = ["tar --sparse -c", "tar --format=pax -c", "tar -cz", "bsdtar -c"];
    for (number, maker) in makers.iter().enumerate() {
        // Some makers are not on every machine; CI installs them all.
        if folder.sh(&format!("command -v {} || true", maker.split(' ').next().unwrap())).is_empty()
        {
            continue;
        }
        folder.sh(&format!("{maker}f data -C h ./v1 ./v2 ./v10; gcis import c{number} data"));
        assert_exports(&folder, &format!("c{number}"));
    }
    folder.sh("tar -cf data -C h v1 v2 v10");
    let tar = folder.read("data");
    let in_members = |compress: &dyn Fn(&[u8]) -> Vec<u8>| {
        tar.chunks(60_000).flat_map(compress).collect::<Vec<_>>()
    };
    let gzip = in_members(&|bytes| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
    });
    let zstd = in_members(&|bytes| zstd::encode_all(bytes, 1).unwrap());
    let xz = in_members(&|bytes| liblzma::encode_all(bytes, 0).unwrap());
    for (name, bytes) in [("gzip", gzip), ("zstd", zstd), ("xz", xz)] {
        folder.piped(&["import", name, "-"], &bytes);
        assert_exports(&folder, name);
    }
}

#[test]
fn a_broken_or_hostile_tar_adds_nothing() {
    let folder = history();
    folder.sh(
        "tar -cf whole -C h v1; head -c 1024 whole > cut-between; head -c 40000 whole > cut-inside
               cat whole whole > joined; gzip < whole | head -c -4 > cut-checksum
               tar -cPf escaping --transform 's,^,v1/../../,' h/v1/empty",
    );
    let causes = [
        ("cut-between", "truncated"),
        ("cut-inside", "truncated"),
        ("joined", "more data follows"),
        ("cut-checksum", "cannot read"),
        ("escaping", "cannot be a path"),
    ];
    for (tar, cause) in causes {
        folder.fails(&["import", "c", tar], cause);
        folder.fails(&["add", "c", tar], cause);
    }
    folder.fails(&["import", "c", "h/v2/sparse"], "more data follows");
    folder.write("cut.tar.zst", &zstd::encode_all(&folder.read("whole")[..], 1).unwrap()[..300]);
    folder.fails(&["add", "c", "cut.tar.zst"], "cannot read");
    assert!(folder.ok(&["ls"]).is_empty());
    folder.sh(
        "echo text | gzip > plain.gz; gcis add c plain.gz; gcis cat c plain.gz | cmp - plain.gz",
    );
}

#[test]
fn nothing_is_skipped_in_silence() {
    let folder = Folder::new();
    folder.sh("mkdir -p d/hollow; echo x > d/file; ln -s /etc/passwd d/link; mkfifo d/pipe; tar -cf d.tar -C d .");
    for source in ["d", "d.tar"] {
        let messages = folder.sh(&format!("gcis add c {source} 2>&1"));
        for skipped in ["pipe\": a special file", "hollow\": an empty folder"] {
            assert!(messages.contains(skipped), "{messages}");
        }
        assert_eq!(folder.json(&["ls", "c", "--json"]).as_array().unwrap().len(), 1);
    }
    assert!(folder.sh("gcis add c . 2>&1").contains("the store itself"));
    if cfg!(target_os = "linux") {
        folder.sh(r"echo x > d/$(printf 'caf\351'); tar -cf d.tar d");
        ["d", "d.tar"].iter().for_each(|source| folder.fails(&["add", "c", source], r"caf\\xe9"));
    }
}

#[test]
fn git_histories_of_every_kind() {
    let folder = Folder::new();
    folder.sh("git init -q -b main r; cd r; git config user.name Test; git config user.email test@example.com
               commit() { git add -A; git commit -qm \"$1\"; }
               mkdir d; echo 1 > d/a.md; echo 1 > b.c; ln -s b.c link; commit first; git tag v9
               git checkout -qb side; echo side > s.md; commit side; git checkout -q main
               rm -r d; echo 2 > d; commit second; git merge -q --no-edit side; git tag -am note v10
               git update-index --add --cacheinfo 160000,$(git rev-parse HEAD),module; git commit -qm module
               cd ..; git clone -q --bare r bare; git clone -q --depth 2 file://$PWD/r shallow");
    let messages = folder.sh("gcis import c r 2>&1");
    assert!(messages.contains("\"module\": a submodule"));
    let commits = folder.sh("git -C r rev-list --first-parent --reverse HEAD");
    assert!(labels(&folder, "c").iter().eq(commits.lines()));
    for commit in commits.lines() {
        folder.sh(&format!("git -C r archive {commit} | gcis add tars -; rm -rf a b
                            gcis export tars -o a; gcis export c --version @{commit} -o b; diff -r a b"));
    }
    assert_eq!(folder.json(&["log", "c", "--json"])[1]["message"], "second");
    folder.sh("gcis import bare bare --tags --glob '*.md'; gcis import shallow shallow");
    assert_eq!(
        (labels(&folder, "bare"), labels(&folder, "shallow").len()),
        (vec!["v9".into(), "v10".into()], 2)
    );
    assert_eq!(
        folder.sh("gcis ls bare --version 1").split_whitespace().collect::<Vec<_>>(),
        ["2", "d/a.md"]
    );
    assert!(
        folder
            .sh("cd r; echo 3 > d; git commit -qam third; cd ..; gcis import c r")
            .starts_with("1 added, 4 already")
    );
}

#[test]
fn padded_labelled_and_bzip2_tars_are_read() {
    let folder = history();
    folder.sh("tar -V label -cf data -C h v1 v2 v10");
    let tar = folder.read("data");
    let (mut gzip, mut bzip2) = (Vec::new(), Vec::new());
    flate2::write::GzEncoder::new(&mut gzip, Default::default()).write_all(&tar).unwrap();
    bzip2::write::BzEncoder::new(&mut bzip2, Default::default()).write_all(&tar).unwrap();
    for (name, bytes) in
        [("gz", gzip), ("bz", bzip2), ("zst", zstd::encode_all(&tar[..], 1).unwrap())]
    {
        folder.write(name, [&bytes[..], &[0; 777]].concat());
        folder.ok(&["import", name, name]);
        assert_exports(&folder, name);
        folder.write("cut", &bytes[..bytes.len() - 3]);
        folder.write("followed", [&bytes[..], b"\0\0more"].concat());
        folder.sh("! gcis import bad cut 2>&1 && ! gcis import bad followed 2>&1");
    }
}

#[test]
fn globs_leave_out_with_a_bang_and_must_match_something() {
    let folder = history();
    assert!(folder.sh("! gcis import c h --glob '*.nope' 2>&1").contains("no file matches"));
    folder.sh("gcis import c h --glob '!*.txt'");
    assert_eq!(
        folder.sh("gcis ls c").split_whitespace().collect::<Vec<_>>(),
        ["0", "empty", "70000", "linked"]
    );
}

#[test]
fn tags_from_one_second_follow_their_ancestry() {
    let folder = Folder::new();
    folder.sh("git init -q r; cd r; export GIT_COMMITTER_DATE=2024-01-01T00:00:00Z
        for tag in v1.0-rc1 v1.0 a; do
            git -c user.name=t -c user.email=t@example.org commit -q --allow-empty -m $tag; git tag $tag
        done");
    folder.ok(&["import", "c", "r", "--tags"]);
    assert_eq!(labels(&folder, "c"), ["v1.0-rc1", "v1.0", "a"]);
}
