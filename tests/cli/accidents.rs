//! Input that is probably not what was meant, and the flags that take it better.

use crate::process::Folder;

#[test]
fn a_latest_that_is_probably_an_accident_is_named() {
    let folder = Folder::new();
    folder.sh("echo heron | gcis add c - --as t.csv; mkdir links empty; ln -s ../cache/1 links/a; ln -s /cache/2 links/b; echo a > f");
    for (command, note) in [
        ("gcis add c - --as t.csv < /dev/null", "is empty"),
        ("gcis add c f --time 2024-03-02", "dated before version 2"),
        ("gcis add c empty", "is empty"),
        ("gcis add c links", "links that lead outside"),
    ] {
        let said = folder.said(command);
        assert!(said.contains(note) && said.lines().count() == 1, "{command}: {said}");
    }
    for (name, text) in [
        ("2.csv.part", "who"),
        ("2.csv.crdownload", "who"),
        (".2.csv.Qw81zT", "who"),
        ("2.csv", ""),
    ] {
        let said = folder.said(&format!("rm -rf d gcis-store; mkdir d; echo whole > d/1.csv; printf '{text}' > d/{name}; gcis import c d --as t.csv"));
        assert!(said.contains(name), "{said}");
    }
}

#[test]
fn a_versions_time_can_come_from_the_entry_or_its_name() {
    let folder = Folder::new();
    folder.sh("mkdir rel package d; for n in 1 2 3; do
        echo $n > package/v; tar --mtime=1985-10-26 -czf rel/p-1.0.$n.tgz -C package v; touch -d 202$n-01-01 rel/p-1.0.$n.tgz
        echo $n > d/counts-2024-03-0${n}T12+01.csv; done; tar -cf rel.tar -C rel $(ls rel); tar -cf d.tar -C d $(ls d)");
    assert!(folder.said("gcis import a rel").contains("--time-from file"));
    assert!(folder.said("gcis import b d --as v").contains("--time-from name"));
    for (flags, time) in [
        ("rel --time-from file", "2022-01-01T00:00:00Z"),
        ("rel.tar --unpack --time-from file", "2022-01-01T00:00:00Z"),
        ("d --as v --time-from name --order time", "2024-03-02T11:00:00Z"),
        ("d.tar --as v --time-from name", "2024-03-02T11:00:00Z"),
    ] {
        assert_eq!(folder.said(&format!("rm -r gcis-store; gcis import c {flags}")), "");
        assert_eq!(folder.json(&["log", "c", "--json"])[1]["time"], time, "{flags}");
    }
    assert_eq!(folder.sh("gcis cat c v --version '2024-03-02 12:00:00 +0100'; gcis cat c v --version '2024-03-02T11:59:59[Europe/Berlin]'"), "2\n1\n");
    folder.fails(&["import", "e", "rel", "--time-from", "name"], "no date in its name");
}

#[test]
fn globs_may_start_with_a_dot_and_say_when_they_leave_nothing() {
    let folder = Folder::new();
    folder.sh("mkdir -p s/private s/d/private; for f in a private/b d/private/c; do echo text > s/$f; done; gcis add c s -g '!./private'");
    for glob in ["{./private,x}", "./private/.", "d//private", "d/./private"] {
        let listed = folder.sh(&format!("gcis add other s -g '!{glob}' >&2; gcis ls other"));
        assert_eq!(listed.lines().count(), 2, "{glob}");
    }
    assert_eq!(
        folder.sh("gcis search c -l text; gcis search c -l text -g ./d/"),
        "1:a\n1:d/private/c\n1:d/private/c\n"
    );
    for _ in 0..2 {
        assert!(
            folder.said("gcis search c text -g '*.md'").contains("the globs leave no document")
        );
        assert_eq!(folder.said("gcis search c other -g a"), "status 1\n");
        folder.sh("gcis index c");
    }
}

#[test]
fn a_sequence_that_only_line_ends_hide_gets_a_hint() {
    for ending in ["\n", "\r\n", "\r"] {
        let folder = Folder::new();
        folder.write("g.fa", [">a", "CCGATT", "ACAGGG", ""].join(ending));
        for command in ["add c g.fa", "index c"] {
            folder.sh(&format!("gcis {command}"));
            for flags in ["GATTACA", "-i gattaca", "--offsets GATTACA"] {
                assert!(
                    folder.said(&format!("gcis search c {flags}")).contains("--fasta"),
                    "{ending:?} {flags}"
                );
            }
            assert_eq!(folder.said("gcis search c GATTTACA"), "status 1\n");
        }
    }
}

#[test]
fn positions_as_other_programs_print_them() {
    let folder = Folder::new();
    folder.sh("(echo '>a'; yes ACGTTGCAAC | head -n 200) > g.fa; gcis add c g.fa");
    let bases =
        |region: &str| folder.sh(&format!("gcis cat c g.fa --region a:{region} | tail -n 1"));
    assert!(
        ["990.0-1e+03", "9.9E2-1,000.7", "0.99k-1e3"]
            .into_iter()
            .all(|region| bases(region) == bases("990-1000"))
    );
}

#[test]
fn a_new_volume_is_empty_and_a_renamed_folder_is_explained() {
    let folder = Folder::new();
    folder.sh("echo a | gcis add c - --as f; mkdir -p volume/lost+found; gcis export c -o volume; test -f volume/f -a -d volume/lost+found");
    folder
        .sh("echo a | gcis add c - --as lost+found/f; rm volume/f; mv gcis-store/c gcis-store/CDC");
    assert!(
        ["ls", "log CDC"]
            .iter()
            .all(|command| folder.said(&format!("gcis {command}")).contains("\"=43=44=43\""))
    );
    assert!(
        folder
            .said("mv gcis-store/CDC gcis-store/=43=44=43; gcis export CDC -o volume")
            .contains("not empty")
    );
}

#[test]
fn a_store_a_version_or_a_path_that_cannot_be_used_is_explained() {
    let folder = Folder::new();
    folder.sh("echo a | gcis add c - --as 1.0/a; gcis ln c 1.0 stable
        echo d | gcis add c - --as d; gcis rm c --version 3");
    for (command, cause) in [
        ("copy c --to gcis-store/", "the store that the collection is in"),
        ("publish c --to http://127.0.0.1:9", "give --to a folder"),
        ("ls c --version 3", "it has been removed"),
        ("cat c stable/a", r#""stable" is a symbolic link to "1.0""#),
    ] {
        folder.fails(&Vec::from_iter(command.split(' ')), cause);
    }
}

#[test]
fn an_explicit_format_settles_the_order_and_the_times_of_ambiguous_names() {
    let folder = Folder::new();
    folder.sh("mkdir d; for day in 01-02 02-01 01-03; do echo $day > d/r7_$day-2024.csv; done");
    assert!(folder.said("gcis import guessed d --as t").contains("--time-format"));
    for (format, order, last) in [
        ("%m-%d-%Y", "01-02 01-03 02-01", "2024-02-01"),
        ("%d-%m-%Y", "02-01 01-02 01-03", "2024-03-01"),
        ("%m-%Y.csv", "02-01 01-02 01-03", "2024-03-01"),
    ] {
        assert_eq!(
            folder
                .said(&format!("rm -r gcis-store; gcis import c d --as t --time-format {format}")),
            ""
        );
        assert_eq!(
            folder.sh("for v in 1 2 3; do gcis cat c t --version $v; done | xargs").trim(),
            order
        );
        assert!(folder.sh("gcis log c").contains(last));
    }
    folder.fails(&["import", "e", "d", "--time-format", "%Y%m%d"], "has no time like");
}
