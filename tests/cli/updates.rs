//! `export --update`.

use crate::process::Folder;

/// Three versions, between which paths change in every way. `up V` updates `out`, and `same V`
/// compares it with a new export, modes and links too.
fn run(script: &str) -> String {
    Folder::new().sh(&format!(
        r#"export GCIS_DISK_CACHE=cache
        mkdir -p d/gone/deep d/becomes-file d/becomes-link; cd d
        echo kept > kept; echo one > a; echo one > b; echo x > gone/deep/x; echo x > mode
        echo x > becomes-file/x; echo x > becomes-link/x; echo x > becomes-folder; ln -s a link
        add() {{ gcis add c . --store ../gcis-store > /dev/null; }}; add
        rm -r gone becomes-* link; echo two > a; echo two > b; chmod 755 mode; ln -s b link
        mkdir becomes-folder new; echo y > becomes-folder/y; echo y > new/y
        echo y > becomes-file; ln -s new becomes-link; add
        echo three > a; echo three > b; rm link; echo file > link; add; cd ..
        up() {{ v=$1; shift; gcis export c --version $v -o out --update "$@" 2>&1 || echo status $?; }}
        list() {{ (cd $1; find . -printf '%p %y %m %l\n' | sort); }}
        same() {{
            rm -rf fresh; gcis export c --version $1 -o fresh; diff -r --no-dereference out fresh
            test "$(list out)" = "$(list fresh)"
        }}
        {script}"#
    ))
}

#[test]
fn an_export_goes_forward_and_back_and_only_what_differs_is_written() {
    for forget in ["", "rm -r cache"] {
        let said = run(&format!(
            "gcis export c --version 1 -o out; before=$(stat -c '%i %y' out/kept)
            for v in 2 2 3 1 3 2 1; do up $v; same $v; {forget}
            done; test \"$before\" = \"$(stat -c '%i %y' out/kept)\"
            rm out/kept; up 1; same 1; rm -r out; umask 027; up 2; up 1; same 1"
        ));
        let counts = Vec::from_iter(said.lines().map(|line| line.split(' ').nth(2).unwrap()));
        assert_eq!(counts, ["8", "0", "3", "8", "8", "3", "8", "1", "9", "8"], "{said}");
    }
}

#[test]
fn what_the_user_has_added_or_edited_stays() {
    let said = run("gcis export c --version 1 -o out; mkdir outside; echo one > outside/y
        cp -p out/a stamp; echo ONE > out/a; touch -r stamp out/a; chmod 600 out/b
        echo mine >> out/kept; echo mine > out/gone/mine; echo mine > out/becomes-file/mine
        echo mine > out/becomes-folder; ln -s ../outside out/new
        up 2; cat out/a out/b out/kept out/gone/mine out/becomes-folder outside/y; stat -c %a out/b
        ls -A out/gone; echo one > out/a; echo kept > out/kept; chmod 644 out/b
        rm -r out/gone out/becomes-file out/becomes-folder out/new; up 2; same 2");
    let kept =
        said.lines().filter_map(|line| line.strip_prefix("gcis: kept \"")?.split('"').next());
    let expected = ["a", "becomes-file", "becomes-folder", "becomes-folder/y", "new/y"];
    assert_eq!(Vec::from_iter(kept), expected, "{said}");
    assert!(said.starts_with("gcis: left \"kept\" as edited"), "{said}");
    let rest = "status 1\nONE\ntwo\nkept\nmine\nmine\nmine\none\n600\nmine\nversion 2: 4 files written, 0 removed\n";
    assert!(said.ends_with(rest), "{said}");
}

#[test]
fn a_file_that_the_user_took_from_another_version_is_an_edit() {
    // With no record, `a` speaks for version 1 and the rest for 2. With one, nothing is guessed.
    for first in ["gcis export c --version 2 -o out", "up 2 > /dev/null"] {
        let said = run(&format!("{first}; echo one > out/a; up 3; up 3; cat out/a out/b"));
        assert_eq!(said.matches("gcis: kept \"a\"").count(), 2, "{said}");
        assert!(said.ends_with("one\nthree\n"), "{said}");
    }
    let tie = run("echo four | gcis add c - --as a; echo four | gcis add c - --as b
        gcis export c --version 3 -o out; echo four > out/b; up 3; cat out/b");
    assert!(tie.ends_with("status 1\nfour\n"), "{tie}");
}

#[test]
fn a_record_is_of_one_folder_and_one_collection_and_gives_way_to_a_whole_version() {
    let said = run(
        "up 1; echo x | gcis add other - --as x; gcis export other -o out --update 2>&1 || true
        same 1; rm -r out/*; gcis export c --version 2 -o - | tar -xC out; up 3; same 3
        rm -r gcis-store; echo rebuilt > d/kept; gcis add c d; up 1; same 1
        mv out old; mkdir out; echo mine > out/kept; up 1; ls -A out",
    );
    assert_eq!(said.matches("no unedited file").count(), 2, "{said}");
    assert!(!said.contains("status 1") && said.ends_with("status 2\nkept\n"), "{said}");
}

#[test]
fn an_export_of_a_removed_version_is_updated_by_its_record_or_else_reported() {
    let said =
        run("up 1; cp -a out copy; gcis rm c --version 1; gcis rm c --version 2; up 3; same 3
        rm -r out; mv copy out; rm -r cache; up 3; cat out/a");
    let (by_record, without) = said.split_once("gcis: kept \"a\"").unwrap();
    assert!(!by_record.contains("status") && without.ends_with("status 1\none\n"), "{said}");
}

#[test]
fn an_update_that_is_killed_can_go_on_to_any_version() {
    // The limit on a file's size kills it at the long file, when the others are done.
    let said = run("seq 200000 > d/long; gcis add c d
        for next in 4 1 2; do
            rm -rf out cache; gcis export c --version 1 -o out
            (ulimit -f 100; up 4) > /dev/null 2>&1; test -d out/.gcis-update; test ! -e out/long
            up $next; same $next
        done");
    assert!(!said.contains("status"), "{said}");
}

#[test]
fn a_prefix_limits_an_export_and_an_update_and_a_strange_folder_is_refused() {
    let said = run("gcis export c --version 2 --prefix new -o part; find part -type f
        gcis export c --version 1 -o out; up 2 --prefix becomes-folder/; cat out/a; up 2; same 2
        up 1 --prefix new; test ! -e out/new; rm -r out; mv part out; up 3; same 3
        up 2 --prefix ne; rm -r out cache; mkdir out; echo mine > out/other; up 1; ls -A out
        rm out/other; flock out gcis export c -o out --update 2>&1 || true");
    let expected =
        ["part/new/y\n", "1 file written, 1 removed\none\n", "such a folder", "no unedited file"];
    assert!(expected.iter().all(|part| said.contains(part)), "{said}");
    assert!(said.contains("status 2\nother\n") && said.contains("another update"), "{said}");
}
