//! A real server on a free loopback port, and a client for it.
#![allow(dead_code, reason = "each test binary uses some")]

use std::io::{BufRead, BufReader};
use std::process::{Child, ChildStdout};

use ureq::http::{HeaderMap, Request};

use crate::process::Folder;

pub struct Server {
    pub child: Child,
    pub output: BufReader<ChildStdout>,
    pub base: String,
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap()
    }
}

impl Server {
    pub fn start(folder: &Folder, arguments: &[&str]) -> Self {
        Self::with_env(folder, arguments, &[])
    }

    /// With a write token, and a store in the folder.
    pub fn writable(folder: &Folder, arguments: &[&str]) -> Self {
        Self::with_env(
            folder,
            arguments,
            &[("GCIS_WRITE_TOKEN", "secret-w"), ("GCIS_STORE", "gcis-store")],
        )
    }

    /// Its log goes to the file `log`.
    pub fn with_env(folder: &Folder, arguments: &[&str], variables: &[(&str, &str)]) -> Self {
        let mut command = folder.command(&["serve", "--listen", "127.0.0.1:0"]);
        command.env("TMPDIR", folder.path("")).envs(variables.iter().copied());
        let log = std::fs::File::create(folder.path("log")).unwrap();
        let mut child = command.args(arguments).stderr(log).spawn().unwrap();
        let (mut output, mut line) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        output.read_line(&mut line).unwrap();
        let base = line.trim().strip_prefix("listening on ").unwrap().to_owned();
        Self { child, output, base }
    }

    /// The same server as its sites' listener, which must have been asked for.
    pub fn turn_to_sites(&mut self) -> String {
        let mut line = String::new();
        self.output.read_line(&mut line).unwrap();
        std::mem::replace(&mut self.base, line.trim().strip_prefix("sites on ").unwrap().to_owned())
    }

    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Result<Reply, ureq::Error> {
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        let config = config.max_redirects(0).build();
        let mut request = Request::builder().method(method).uri(format!("{}{path}", self.base));
        for &(name, value) in headers {
            request = request.header(name, value);
        }
        let agent = config.new_agent();
        let response = match body {
            [] => agent.run(request.body(()).unwrap()),
            _ => agent.run(request.body(body).unwrap()),
        };
        let (parts, mut body) = response?.into_parts();
        let body = body.with_config().limit(u64::MAX).read_to_vec()?;
        Ok(Reply { status: parts.status.as_u16(), headers: parts.headers, body })
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)]) -> Reply {
        self.try_send(method, path, headers, b"").unwrap()
    }

    /// Sends a request with the write token.
    pub fn write(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        self.try_send(
            method,
            path,
            &[headers, &[("authorization", "Bearer secret-w")]].concat(),
            body,
        )
        .unwrap()
    }

    /// Opens a connection, and sends these bytes on it.
    pub fn raw(&self, bytes: &str) -> std::net::TcpStream {
        let mut stream = std::net::TcpStream::connect(&self.base["http://".len()..]).unwrap();
        stream.set_read_timeout(Some(std::time::Duration::from_secs(30))).unwrap();
        std::io::Write::write_all(&mut stream, bytes.as_bytes()).unwrap();
        stream
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[])
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// Waits for something that must come true; the limit only keeps a failure from hanging.
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let came_true = (0..1500).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        holds()
    });
    assert!(came_true);
}
