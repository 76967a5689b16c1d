//! `gcis mount`, on a real mount. Whether a machine can mount is known only when the tests run, so
//! they have a harness of their own, which shows them as ignored if it cannot.

#[path = "common/process.rs"]
mod process;
#[path = "common/texts.rs"]
mod texts;

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, ChildStderr};

use libtest_mimic::{Arguments, Trial};
use process::Folder;

struct Mount<'a> {
    folder: &'a Folder,
    child: Child,
    messages: BufReader<ChildStderr>,
}

impl<'a> Mount<'a> {
    /// On `m`. None on a machine without FUSE.
    fn start(folder: &'a Folder) -> Option<Self> {
        folder.sh("mkdir -p m");
        let mut command = folder.command(&["mount", "m"]);
        let mut child = command.env("PATH", "/usr/bin:/bin").spawn().unwrap();
        let (mut messages, mut line) =
            (BufReader::new(child.stderr.take().unwrap()), String::new());
        messages.read_line(&mut line).unwrap();
        let mount = Self { folder, child, messages };
        if line.contains("install the package fuse3") {
            return None;
        }
        assert!(line.contains("mounted on"), "{line}");
        Some(mount)
    }

    fn stop(&mut self, signal: &str) -> bool {
        self.folder.sh(&format!("kill -{signal} {}", self.child.id()));
        self.child.wait().unwrap().success()
    }
}

impl Drop for Mount<'_> {
    fn drop(&mut self) {
        if self.child.try_wait().unwrap().is_none() {
            self.stop("TERM");
        }
    }
}

/// The limit only keeps a failure from hanging.
fn eventually(folder: &Folder, test: &str) {
    folder.sh(&format!("for _ in $(seq 600); do {test} && exit; sleep 0.05; done; exit 1"));
}

fn every_name_of_a_version_shows_its_files_modes_links_and_time() {
    let folder = Folder::new();
    folder.sh("mkdir -p d/src/deep d/links d/many; echo one > d/src/deep/a; : > 'd/é mpty'; seq 99999 > d/src.txt
        echo 'echo ran' > d/run; chmod 750 d/run; ln -s ../src/deep/a d/links/only
        for n in $(seq 400); do echo $n > d/many/file-$n; done
        gcis add c d --label release/1 --time 2024-03-01T12:00:00Z; cp -a d first
        echo two > d/src/deep/a; gcis add c d --label 1a3e64c6c4a623626ff0687008732a8e007e2a1c");
    let _mount = Mount::start(&folder).unwrap();
    folder.sh("for name in 1 @release%2F1 2024-03-01 latest~1; do diff -r --no-dereference first m/c/$name; done
        for name in 2 latest @1a3e64c; do diff -r --no-dereference d m/c/$name; done");
    assert_eq!(folder.sh("ls m m/c | tr '\\n' ' '"), "m: c  m/c: 1 2 @release%2F1 latest ");
    assert_eq!(
        folder.sh("cd m/c/1; stat -c '%a %Y' run; ./run; cat links/only"),
        "750 1709294400\nran\none\n"
    );
    for refused in
        ["cat m/c/3/run", "ls m/c/nonsense", "ls m/other", "cat m/c/1/sr", "touch m/c/1/run"]
    {
        folder.sh(&format!("if {refused}; then exit 1; fi"));
    }
}

fn commits_appear_and_an_open_file_outlives_its_version() {
    let (folder, text) = (Folder::new(), texts::noise(1, 3_000_000));
    folder.write("a", &text);
    folder.sh("gcis add c a");
    let mut mount = Mount::start(&folder).unwrap();
    let mut open = std::fs::File::open(folder.path("m/c/latest/a")).unwrap();
    folder.sh("echo new > a; echo secret > b; gcis add c b; gcis add c a; gcis add d a");
    eventually(&folder, "cmp -s a m/c/latest/a && cmp -s b m/c/3/b && test -d m/d");
    folder.sh("gcis rm c --version 1; gcis rm c --version 2; gcis rm c --purge b; gcis compact c");
    eventually(&folder, "! test -e m/c/1 && ! test -e m/c/3/b");
    let mut read = Vec::new();
    assert!(open.read_to_end(&mut read).is_ok() && read == text);

    assert!(mount.stop("INT"), "it unmounts though a file is open");
    assert_eq!(folder.sh("ls m"), "");
}

fn damage_is_an_io_error_with_its_cause_on_standard_error() {
    let folder = Folder::new();
    folder.write("a", texts::noise(1, 500_000));
    folder.sh("gcis add c a; printf rot | dd of=$(ls gcis-store/c/data/*.gcis) bs=1 seek=250000 conv=notrunc");
    let mut mount = Mount::start(&folder).unwrap();
    assert_eq!(std::fs::read(folder.path("m/c/1/a")).unwrap_err().raw_os_error(), Some(5));
    assert!(mount.stop("TERM"));
    let mut messages = String::new();
    mount.messages.read_to_string(&mut messages).unwrap();
    assert!(messages.contains("damaged"), "{messages}");
}

fn a_mount_that_cannot_work_is_refused() {
    let folder = Folder::new();
    folder.fails(&["mount", "."], "there is no store");
    folder.sh("echo a > a; gcis add c a");
    folder.fails(&["mount", "."], "would hide");
    folder.fails(&["mount", "a"], "not a folder");
    folder.fails(&["mount", "missing"], "No such file");
}

fn programs_find_what_they_expect_of_a_folder() {
    let folder = Folder::new();
    folder.sh("mkdir d; printf '>a\nACGT\nAC\n' > d/g.fa; echo '#!/bin/sh' > d/run; chmod 755 d/run; gcis add c d");
    let _mount = Mount::start(&folder).unwrap();
    assert_eq!(
        folder.sh("cd m/c/1; find . -type f -executable; cat g.fa.fai; ls; test ! -e run.fai"),
        "./run\na\t6\t3\t4\t5\ng.fa\nrun\n"
    );

    let mut versions =
        rustix::fs::Dir::read_from(std::fs::File::open(folder.path("m/c")).unwrap()).unwrap();
    let before = versions.by_ref().count();
    let script =
        "top=$PWD; cd m/c/current; echo new | gcis add c - --as run --store $top/gcis-store >&2
        for _ in $(seq 600); do grep -q new $top/m/c/current/run && break; sleep 0.05; done
        cat run; basename $(/bin/pwd -P); readlink $top/m/c/current";
    assert_eq!(folder.sh(script), "#!/bin/sh\n1\n2\n");
    versions.rewind();
    assert_eq!(versions.count(), before + 1);
}

fn can_mount() -> bool {
    let folder = Folder::new();
    folder.sh("echo a | gcis add c - --as a");
    cfg!(target_os = "linux") && Mount::start(&folder).is_some()
}

fn main() {
    macro_rules! named {
        ($($test:ident),*) => { [$((stringify!($test), $test as fn())),*] };
    }
    let is_ignored = !can_mount();
    let tests = named![
        every_name_of_a_version_shows_its_files_modes_links_and_time,
        commits_appear_and_an_open_file_outlives_its_version,
        damage_is_an_io_error_with_its_cause_on_standard_error,
        a_mount_that_cannot_work_is_refused,
        programs_find_what_they_expect_of_a_folder
    ];
    let trials = tests.map(|(name, test)| {
        let run = move || {
            test();
            Ok(())
        };
        Trial::test(name, run).with_ignored_flag(is_ignored)
    });
    libtest_mimic::run(&Arguments::from_args(), trials.into()).exit()
}
