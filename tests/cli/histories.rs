//! Histories as people keep them: their order, their shapes, and what is said about them.

use crate::process::Folder;

const GIT: &str = "export GIT_AUTHOR_NAME=t GIT_AUTHOR_EMAIL=t@example.org GIT_COMMITTER_NAME=t GIT_COMMITTER_EMAIL=t@example.org
    commit() { git -C r add -A; git -C r commit -q --allow-empty -m \"$1\"; }
    git init -q -b main r;";

fn labels(folder: &Folder, collection: &str) -> String {
    let log = folder.json(&["log", collection, "--json"]);
    Vec::from_iter(log.as_array().unwrap().iter().map(|v| v["label"].as_str().unwrap())).join(" ")
}

fn paths(folder: &Folder, collection: &str) -> String {
    let listed = folder.json(&["ls", collection, "--json"]);
    Vec::from_iter(listed.as_array().unwrap().iter().map(|d| d["path"].as_str().unwrap())).join(" ")
}

/// What a command that succeeds says on standard error.
fn said(folder: &Folder, command: &str) -> String {
    folder.sh(&format!("{command} 2>&1 > /dev/null"))
}

fn assert_says(folder: &Folder, command: &str, part: &str) {
    let said = said(folder, command);
    assert!(said.contains(part), "{command}: {said}");
}

fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        let options = zip::write::SimpleFileOptions::default().unix_permissions(0o750);
        match name.split_once(" -> ") {
            Some((name, target)) => zip.add_symlink(name, target, options).unwrap(),
            None => zip.start_file(*name, options).unwrap(),
        }
        std::io::Write::write_all(&mut zip, bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn releases() -> Folder {
    let folder = Folder::new();
    folder.sh("mkdir rel; day=9; for v in 2.0rc1 2.0 2.0.1; do mkdir owl-$v; echo $v > owl-$v/NEWS
        touch -d 2021-03-0$day owl-$v/NEWS; day=$((day - 1)); tar -czf rel/owl-$v.tar.gz owl-$v; done");
    folder
}

#[test]
fn releases_come_in_order_and_lose_their_top_folder_when_asked() {
    let folder = releases();
    let plan = folder.sh("gcis import c rel --strip-components 1 --dry-run; test ! -e gcis-store");
    assert!(plan.starts_with("2021-03-09T") && plan.contains("@owl-2.0.tar.gz  1 file: NEWS\n"));
    assert!(plan.ends_with("3 would be added, 0 already there\n"));
    assert_says(&folder, "gcis import kept rel", "--strip-components 1");
    assert_eq!(paths(&folder, "kept"), "owl-2.0.1/NEWS");
    assert_eq!(said(&folder, "gcis import c rel --strip-components 1"), "");
    assert_eq!(labels(&folder, "c"), "owl-2.0rc1.tar.gz owl-2.0.tar.gz owl-2.0.1.tar.gz");
    assert_eq!(folder.sh("gcis cat c NEWS"), "2.0.1\n");
    folder.sh("gcis import dated rel --order time; tar -cf all.tar owl-2.0.1 owl-2.0");
    assert_eq!(labels(&folder, "dated"), "owl-2.0.1.tar.gz owl-2.0.tar.gz owl-2.0rc1.tar.gz");
    assert_says(&folder, "gcis import own all.tar", "--order version");
    folder.sh("gcis import sorted all.tar --order version");
    assert_eq!(labels(&folder, "sorted"), "owl-2.0 owl-2.0.1");
    assert_says(&folder, "tar -c ./owl-2.0 | gcis add dotted -", "--strip-components 2");
    folder.fails(&["add", "c", "rel/owl-2.0.tar.gz", "--strip-components", "2"], "no file is left");
}

#[test]
fn a_late_version_and_a_changed_one_are_named() {
    let folder = Folder::new();
    folder.sh("mkdir -p d/5 d/7; echo five > d/5/f; echo seven > d/7/f; gcis import c d; tar -cC d 5 7 | gcis import t -");
    assert_eq!(said(&folder, "gcis import c d"), "");
    folder.sh("mkdir d/6; echo six > d/6/f; echo FIVE > d/5/f");
    for command in ["gcis import c d", "tar -cC d 5 6 7 | gcis import t -"] {
        let said = said(&folder, command);
        assert!(
            said.contains("\"6\" is added after a newer")
                && said.contains("\"5\" is passed over, but differs")
        );
        assert_eq!(said.lines().count(), 2, "{said}");
    }
    assert_eq!(folder.sh("gcis cat c f --version @5"), "five\n");
}

#[test]
fn strays_are_versions_only_until_they_are_left_out() {
    let folder = releases();
    folder.sh("echo 0 > rel/owl-2.0.1.tar.gz.asc; mkdir rel/__MACOSX; echo 0 > rel/__MACOSX/._owl");
    assert_says(&folder, "gcis import all rel", "--labels");
    folder.sh("gcis import a rel --labels '*.gz'; gcis import b rel -g '!*.asc' -g '!__MACOSX'; gcis import c rel -g NEWS");
    assert!(["a", "b", "c"].iter().all(|name| labels(&folder, name).split(' ').count() == 3));
    folder.fails(&["import", "d", "rel", "--labels", "*.zip"], "matches --labels");
}

#[test]
fn snapshots_are_unpacked_into_one_document_when_asked() {
    let folder = Folder::new();
    folder.write("s/tides-2022-01-01.tsv.zst", zstd::encode_all(&b"low\n"[..], 1).unwrap());
    folder.write("s/tides-2022-01-02.tsv.xz", liblzma::encode_all(&b"high\n"[..], 0).unwrap());
    folder.write(
        "s/tides-2022-01-03.zip",
        zipped(&[("t.tsv", b"ebb\n"), ("__MACOSX/._t.tsv", b"0")]),
    );
    assert_says(&folder, "gcis import a s", "--unpack");
    assert_says(&folder, "gcis import b s --unpack", "--as");
    assert_eq!(said(&folder, "gcis import c s --unpack --as tides"), "");
    folder.sh("tar -cC s . | gcis import t - --unpack --as tides --order version");
    for name in ["c", "t"] {
        assert_eq!(
            folder.sh(&format!("gcis search {name} .")),
            "1:tides:1:low\n2:tides:1:high\n3:tides:1:ebb\n"
        );
    }
    folder.sh("gcis add tree s --unpack -g '*.tsv' -g '!__MACOSX' --time 2001-02-03");
    assert_eq!(
        paths(&folder, "tree"),
        "tides-2022-01-01.tsv tides-2022-01-02.tsv tides-2022-01-03/t.tsv"
    );
    assert!(folder.sh("gcis log tree").contains("2001-02-03T00:00:00Z"));
    folder.sh("echo other > s/tides-2022-01-01.tsv; head -c 30 s/*.xz > cut.xz");
    folder.fails(&["add", "tree", "s", "--unpack"], "would both be stored as");
    folder.fails(&["add", "tree", "cut.xz", "--unpack"], "cut.xz");
}

#[test]
fn a_zip_is_a_tree_with_modes_and_links_and_is_checked() {
    let folder = Folder::new();
    let mut zip = zipped(&[("p/é", b"some text"), ("p/l -> é", b"")]);
    folder.write("p.whl", &zip);
    folder.sh("gcis add c p.whl --unpack --strip-components 1; gcis add piped - --unpack < p.whl");
    assert_eq!(folder.sh("gcis ls c -l | xargs"), "750 9 é link l -> é\n");
    assert_eq!(paths(&folder, "piped"), "p/é");
    zip[36] ^= 1;
    folder.write("spoiled.zip", zip);
    folder.fails(&["add", "c", "spoiled.zip", "--unpack"], "p/é");
    folder.write("escaping.zip", zipped(&[("../x", b"x")]));
    folder.fails(&["add", "c", "escaping.zip", "--unpack"], "cannot be a path");
}

#[test]
fn what_is_no_tar_or_cannot_be_read_is_named() {
    let folder = Folder::new();
    folder.sh(r"echo 'Access denied' | gzip > a.tgz; : > b.tar; printf '\004\042\115\030 rest' > c.tar.lz4");
    for (name, cause) in
        [("a.tgz", "not a tar"), ("b.tar", "empty"), ("c.tar.lz4", "compressed with lz4")]
    {
        assert_says(&folder, &format!("gcis add c {name}"), cause);
        folder.fails(&["import", "d", name], cause);
    }
}

#[test]
fn modes_and_links_are_kept_shown_and_restored() {
    let folder = Folder::new();
    let listing = |name: &str| {
        folder.sh(&format!("cd {name}; find . ! -type d -printf '%p %m %l\\n' | sort"))
    };
    folder.sh(&format!("umask 022; mkdir -p d/sub; echo 1 > d/run; echo 2 > d/ours; echo 3 > d/swap; chmod 755 d/run; chmod 664 d/ours
        ln -s ..//./run d/sub/near; ln -s /{} d/far; cp -a d first; gcis add c d
        chmod 700 d/run; rm d/swap d/far; ln -s sub d/swap; echo 4 > d/far; ln -sf ../ours d/sub/near; tar -cC d . | gcis add c -", "long/".repeat(30)));
    folder.sh("umask 022; gcis compact c; gcis verify c; gcis export c --version 1 -o one; mkdir tar; gcis export c --version 1 -o - | tar -xpC tar; gcis export c -o two");
    assert_eq!(
        [listing("one"), listing("tar"), listing("two")],
        [listing("first"), listing("first"), listing("d")]
    );
    assert_eq!(paths(&folder, "c"), "far ours run");
    folder.fails(&["cat", "c", "swap"], "symbolic link to \"sub\"");

    let patch = folder.sh("gcis diff c 1 2 > patch || cat patch");
    assert!(
        patch.contains("old mode 100755\nnew mode 100700\n")
            && patch.contains("new file mode 120000\n")
    );
    folder.sh("cd one; git apply ../patch 2>&1; diff -r --no-dereference . ../d");

    folder.sh("echo 5 | gcis add c - --as run; echo 6 | gcis add c - --as swap/inside; gcis rm c --version 2; gcis rm c --purge sub; gcis verify c");
    assert_eq!(
        folder.sh("gcis ls c -l | xargs"),
        "644 2 far 664 2 ours 700 2 run 644 2 swap/inside\n"
    );
    folder.fails(&["export", "c", "-o", "out.ZIP"], "only a plain tar");
}

#[test]
fn an_export_never_writes_through_a_link() {
    let folder = Folder::new();
    folder.sh("mkdir outside a b b/door; ln -s $PWD/outside a/door; echo x > b/door/file; ln -s x b/door/link
        tar -cf t.tar -C a door; tar -rf t.tar -C b door/file door/link; tar -rf t.tar -C a door
        gcis add c t.tar 2>&1; gcis export c -o out; test -d out/door -a ! -L out/door; rmdir outside");
    assert_eq!(paths(&folder, "c"), "door/file");
}

#[cfg(target_os = "linux")]
#[test]
fn what_is_excluded_is_neither_opened_nor_judged() {
    let folder = Folder::new();
    // Nobody, root included, can open a folder whose path is this long.
    folder.sh(r"mkdir -p d/deep d/odd; echo 1 > d/f; echo 2 > d/odd/$(printf '\377'); tar -cf t.tar -C d f odd
        name=$(printf 'n%.0s' $(seq 200)); cd d/deep; for _ in $(seq 22); do mkdir $name; cd -P $name; done");
    folder.fails(&["add", "c", "d", "-g", "!odd"], "cannot read");
    folder.sh(
        "gcis add c d -g '!deep' -g '!odd'; gcis add c d -g /f; gcis add c t.tar -g f; rm -r d",
    );
    assert_eq!(paths(&folder, "c"), "f");
}

#[test]
fn a_tar_is_taken_as_tar_extracts_it() {
    let folder = Folder::new();
    folder.sh("mkdir v; cd v; echo old > a; ln a b; ln -s a s; ln -P s t; echo 1 > gone; touch -d 1955-11-05 a; touch -d 2002-02-02T12:00 gone
        tar -cf ../t.tar a b s t gone; rm a gone; echo new > a; mkdir gone; echo 2 > gone/in; tar -rf ../t.tar a gone");
    assert_says(&folder, "gcis add c t.tar", "\"a\": replaced");
    folder.sh("gcis export c -o out; diff -r --no-dereference out v");
    for source in ["t.tar", "- < t.tar"] {
        folder.sh(&format!("gcis add some {source} -g b -g t"));
        assert_eq!(
            folder.sh("gcis cat some b; gcis ls some -l | tail -n 1 | xargs"),
            "old\nlink t -> a\n"
        );
    }
    for format in ["gnu", "pax"] {
        folder.sh(&format!("touch -d 2002-02-02T12:00 v/a v/gone/in; tar --format={format} -c v | gcis import {format} -"));
        assert!(folder.sh(&format!("gcis log {format}")).contains("2002-02-02"));
    }

    folder.sh("tar -cf one.tar -C v a; head -c 1024 one.tar > bare; (gzip < one.tar; echo) > blank; (xz < one.tar; echo signed) > signed");
    assert_says(&folder, "gcis add c blank", "trailing");
    folder.fails(&["add", "c", "signed"], "trailing");
    folder.fails(&["add", "c", "bare"], "no end marker");
    assert_says(&folder, "gzip < bare | gcis add c -", "no end marker");
    assert_eq!(folder.sh("gcis cat c a"), "new\n");
}

#[test]
fn a_file_that_changes_is_not_compressed_as_if_whole() {
    let folder = Folder::new();
    folder.write("log", crate::texts::noise(1, 40_000_000));
    // The archive is written as the file is read, and waits for the pipe to be emptied.
    let said = folder.sh("(gcis compress -T 1 --memory 100MB -c log 2> said || true) | (head -c 100; echo more >> log; cat) > cut; cat said");
    assert!(said.contains("changed while it was read"), "{said}");
    folder.fails(&["verify", "./cut"], "");
}

#[test]
fn tags_sort_by_version_and_a_moved_one_is_named() {
    let folder = Folder::new();
    folder.sh(&format!("{GIT} for v in 3.0 4.0-rc1 4.0 3.1 wip; do echo $v > r/f; commit $v; git -C r tag $v; done; git -C r tag 4.0-rc2 4.0"));
    assert_says(&folder, "gcis import dated r --tags --labels '!wip'", "--order version");
    let import = "gcis import c r --tags --order version --labels '[0-9]*'";
    assert_eq!(said(&folder, import), "");
    assert_eq!(labels(&folder, "c"), "3.0 3.1 4.0-rc1 4.0-rc2 4.0");
    folder.sh("git -C r tag -f 3.0 wip; git -C r tag 3.2");
    let said = said(&folder, import);
    assert!(
        said.contains("\"3.0\" is passed over")
            && said.contains("\"3.2\" is added after")
            && said.lines().count() == 2
    );
}

#[test]
fn odd_repositories_are_read_or_explained() {
    let folder = Folder::new();
    folder.sh(&format!(r#"{GIT} git -C r config i18n.commitEncoding ISO-8859-1; git -C r config uploadpack.allowFilter true
        mkdir r/src; printf 'version https://git-lfs.github.com/spec/v1\nsize 9\n' > r/src/big; chmod +x r/src/big; commit "$(printf 'gr\374n')"
        git clone -q --bare --filter=blob:none file://$PWD/r partial; git clone -q --bare r headless; git -C headless symbolic-ref HEAD refs/heads/trunk
        git clone -q --bare r table; mkdir table/reftable; touch table/reftable/tables.list"#));
    assert_says(&folder, "gcis import c r --strip-components 1", "LFS pointer");
    assert_eq!(folder.json(&["log", "c", "--json"])[0]["message"], "grün");
    assert_eq!(folder.sh("gcis ls c -l | xargs"), "755 50 big\n");
    for (name, cause) in
        [("partial", "partial clone"), ("headless", "\"trunk\""), ("table", "reftable")]
    {
        folder.fails(&["import", "d", name], cause);
    }
    // Only root can give a repository away. For others this is a plain import.
    folder.sh(&format!("{GIT} head -c 18000000 /dev/zero > r/zeros; commit zeros; chown -R 4321 r 2>&1 || true; gcis import large r 2>&1"));
    assert_eq!(folder.sh("gcis cat large zeros | wc -c").trim(), "18000000");
}

#[test]
fn search_honours_marks_line_ends_and_encodings() {
    let folder = Folder::new();
    let text = format!("上ਊ\r\n{}key,ü\r\nlast", "filler\r\n".repeat(20_000));
    let wide = |to_bytes: fn(u16) -> [u8; 2]| {
        Vec::from_iter(format!("\u{FEFF}{text}").encode_utf16().flat_map(to_bytes))
    };
    folder.write("d/be", wide(u16::to_be_bytes));
    folder.write("d/le", wide(u16::to_le_bytes));
    folder.write("d/u8", format!("\u{FEFF}{text}"));
    folder.write("bare", &wide(u16::to_le_bytes)[2..]);
    folder.write("latin", b"key,\xFC\n");
    folder.sh("gcis add c d; gcis add bare bare; gcis add latin latin");
    let each = |lines: &str| ["be", "le", "u8"].map(|name| lines.replace("N", name)).join("--\n");
    assert_eq!(
        folder.sh("gcis search c --crlf -C 1 ',ü$'"),
        each("1-N-20001-filler\r\n1:N:20002:key,ü\r\n1-N-20003-last\n")
    );
    assert_eq!(folder.sh("gcis search c --history ^上"), each("1:N:上ਊ\r\n").replace("--\n", ""));
    assert_eq!(
        folder.json(&["search", "c", "-g", "le", "--json", "ü"])["snippet"]["matches"][0][0],
        4
    );
    assert_eq!(
        folder.sh("gcis search bare -E utf-16le -c key; gcis search latin -E latin1 ü"),
        "1\n1:latin:1:key,ü\n"
    );
    for (search, advice) in
        [("c 'ü$'", "--crlf"), ("bare key", "-E utf-16le"), ("latin ü", "-E latin1")]
    {
        assert_says(&folder, &format!("! gcis search {search}"), advice);
    }
    for search in ["c --crlf '^$'", "c -E none -g u8 ^上", "latin 'nothing$'"] {
        assert_eq!(said(&folder, &format!("! gcis search {search}")), "");
    }
    folder.fails(&["search", "c", "-E", "klingon", "x"], "text encoding");
}

#[test]
fn a_store_that_is_not_there_is_named() {
    let folder = Folder::new();
    assert_says(&folder, "gcis ls --store stoer", "no store at \"stoer\"");
    folder.fails(&["log", "c", "--store", "stoer"], "does not exist");
}

#[test]
fn an_import_that_fails_midway_keeps_the_versions_before() {
    let folder = Folder::new();
    let text_of =
        |version: usize, file: usize| format!("file {file}\n").repeat(30) + &version.to_string();
    for (version, file) in (1..=12).flat_map(|version| (0..900).map(move |file| (version, file))) {
        folder.write(&format!("history/v{version}/{file}.txt"), text_of(version, file));
    }
    folder.write("history/v13.tar.gz", b"\x1f\x8b and then no gzip");
    // The list of so many files goes to the disk in this memory.
    let import = ["import", "c", "history", "--memory", "16MB"];
    folder.fails(&import, "v13.tar.gz");
    folder.sh("rm history/v13.tar.gz");
    assert_eq!(folder.ok(&import), b"0 added, 12 already there\n");
    // A tar keeps all but the entry in which it breaks off.
    let cut =
        "tar -cf all.tar -C history $(ls -v history); head -c -20000 all.tar | gcis import d -";
    assert!(folder.said(cut).contains("the 11 versions before the error are stored"));
    // One that mixes its entries may have more of any of them.
    let mixed = "cd history; ls */* | sort -t/ -k2 | tar -cf ../all.tar -T -; cd ..
        head -c -20000 all.tar | gcis import e - || gcis log e";
    assert!(folder.said(mixed).contains("no collection"));
    folder.ok(&["compact", "c", "--best"]);
    folder.ok(&["verify", "c"]);
    assert_eq!(folder.ok(&["cat", "c", "7.txt", "--version", "@v12"]), text_of(12, 7).as_bytes());
}
