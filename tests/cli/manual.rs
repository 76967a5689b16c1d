use crate::process::Folder;

#[test]
fn completions_know_the_commands_and_their_flags() {
    let folder = Folder::new();
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = String::from_utf8(folder.ok(&["completions", shell])).unwrap();
        assert!(script.contains("suffix-array") && script.contains("max-upload"), "{shell}");
    }
    // zsh ends a value's name at a colon, and runs what follows.
    let with_a_colon = regex::Regex::new(r"\]:[^:'\\\n]*:[^:'\\\n]*:").unwrap();
    assert_eq!(with_a_colon.find(&folder.sh("gcis completions zsh")), None);
}

#[test]
fn every_command_has_a_man_page() {
    let folder = Folder::new();
    folder.ok(&["man", "-o", "man1"]);
    assert_eq!(folder.read("man1/gcis.1"), folder.ok(&["man"]));
    assert!(folder.sh("cat man1/gcis-serve.1").contains("default: 75s"));
    let commands =
        folder.sh("gcis --help | sed -n 's/^  \\([a-z][a-z-]*\\) .*/\\1/p' | grep -vx help");
    assert!(commands.lines().count() > 20);
    for command in commands.lines() {
        let page = String::from_utf8(folder.read(&format!("man1/gcis-{command}.1"))).unwrap();
        assert!(page.contains(".SH SYNOPSIS"), "{command}");
    }
}
