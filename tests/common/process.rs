//! Runs the built command in a scratch folder.
#![allow(dead_code, reason = "each test binary uses some")]

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Runs a shell script here, with `gcis` on its path, and returns its output.
    pub fn sh(&self, script: &str) -> String {
        let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_gcis")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell.args(["-ec", script]).current_dir(self.0.path()).env_clear();
        let output = shell.env("PATH", path).env("LC_ALL", "C.UTF-8").output().unwrap();
        assert!(
            output.status.success(),
            "{script}\n{}",
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat())
        );
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// What a script says on standard error, and its exit status if that is not 0.
    pub fn said(&self, script: &str) -> String {
        self.sh(&format!("({script}) 2>&1 >/dev/null || echo status $?"))
    }

    /// Writes `name`, and compresses it to `name.gcis`.
    pub fn compressed(&self, name: &str, bytes: impl AsRef<[u8]>) {
        self.write(name, bytes);
        self.ok(&["compress", name]);
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_gcis"));
        command.args(arguments).current_dir(self.0.path()).env_clear();
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &[&str], input: &[u8]) -> Output {
        let mut child = self.command(arguments).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap()
        })
    }

    /// The output of a command that must succeed without a message.
    pub fn piped(&self, arguments: &[&str], input: &[u8]) -> Vec<u8> {
        let output = self.run(arguments, input);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && message.is_empty(), "{arguments:?}: {message}");
        output.stdout
    }

    pub fn ok(&self, arguments: &[&str]) -> Vec<u8> {
        self.piped(arguments, b"")
    }

    pub fn json(&self, arguments: &[&str]) -> serde_json::Value {
        serde_json::from_slice(&self.ok(arguments)).unwrap()
    }

    /// Checks that a command fails with status 2 and a message that holds `cause`.
    pub fn fails(&self, arguments: &[&str], cause: &str) {
        let output = self.run(arguments, b"");
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains(cause),
            "{arguments:?}: {message}"
        );
    }
}
