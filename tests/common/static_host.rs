//! A static host on loopback, with the habits that real ones have.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Habit {
    #[default]
    Proper,
    IgnoresRange,
    GzipsThePart,
    GivesAPartOfTheGzip,
    ForbidsMissing,
    GivesAPageForMissing,
    /// Answers its first two requests with 429.
    Busy,
    CutsDownloads,
    AltersData,
    RedirectsTo(String),
    /// As a cache in front of it would, it goes on giving this entry. With `true`, for any query too.
    KeepsEntry(Vec<u8>, bool),
}

#[derive(Default)]
pub struct State {
    pub habit: Habit,
    /// The head of each, in lower case.
    pub requests: Vec<String>,
    pub bytes_sent: usize,
}

pub struct StaticHost {
    pub url: String,
    pub state: Arc<Mutex<State>>,
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut compressor = libdeflater::Compressor::default();
    let mut out = vec![0; compressor.gzip_compress_bound(bytes.len())];
    let length = compressor.gzip_compress(bytes, &mut out).unwrap();
    out[..length].to_vec()
}

/// The status, the headers and the body.
fn answer(root: &Path, head: &str, state: &State) -> (u16, String, Vec<u8>) {
    let target = head.split(' ').nth(1).unwrap();
    // A request to a proxy names the host too.
    let target =
        target.strip_prefix("http://").map_or(target, |rest| &rest[rest.find('/').unwrap()..]);
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let mut body = match (&state.habit, std::fs::read(root.join(&path[1..]))) {
        (Habit::RedirectsTo(url), _) => {
            return (302, format!("location: {url}{target}\r\n"), Vec::new());
        }
        (Habit::Busy, _) if state.requests.len() < 2 => {
            return (429, "retry-after: 1\r\n".into(), Vec::new());
        }
        (Habit::KeepsEntry(entry, always), _)
            if path.ends_with("entry.json") && (*always || query.is_empty()) =>
        {
            entry.clone()
        }
        (Habit::AltersData, Ok(bytes)) if path.ends_with(".gcis") => {
            bytes.iter().map(|byte| byte.rotate_left(1)).collect()
        }
        (_, Ok(bytes)) => bytes,
        (Habit::ForbidsMissing, _) => return (403, String::new(), b"<Error/>".to_vec()),
        (Habit::GivesAPageForMissing, _) => {
            return (200, "content-type: text/html\r\n".into(), b"<h1>Oops</h1>".to_vec());
        }
        _ => return (404, String::new(), Vec::new()),
    };
    let (mut status, mut headers) = (200, String::new());
    if state.habit == Habit::GivesAPartOfTheGzip {
        body = gzip(&body);
    }
    let range = head.lines().find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-'));
    if let Some((first, last)) = range.filter(|_| state.habit != Habit::IgnoresRange) {
        let (first, last) =
            (first.parse::<usize>().unwrap(), last.parse::<usize>().unwrap().min(body.len() - 1));
        if first > last {
            return (416, String::new(), Vec::new());
        }
        headers += &format!("content-range: bytes {first}-{last}/{}\r\n", body.len());
        (status, body) = (206, body[first..=last].to_vec());
    }
    if state.habit == Habit::GzipsThePart {
        body = gzip(&body);
    }
    if matches!(state.habit, Habit::GzipsThePart | Habit::GivesAPartOfTheGzip) {
        headers += "content-encoding: gzip\r\n";
    }
    (status, headers, body)
}

fn serve(root: &Path, mut stream: TcpStream, state: &Mutex<State>) {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let head = Vec::from_iter(lines.take_while(|line| !line.is_empty())).join("\n").to_lowercase();
    let mut state = state.lock().unwrap();
    let (status, headers, mut body) = answer(root, &head, &state);
    let length = body.len();
    body.truncate(if state.habit == Habit::CutsDownloads { 20_000 } else { length });
    state.requests.push(head);
    state.bytes_sent += body.len();
    drop(state);
    let head = format!(
        "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {length}\r\n{headers}\r\n"
    );
    stream.write_all(&[head.as_bytes(), &body].concat()).ok();
}

impl StaticHost {
    pub fn start(root: PathBuf, habit: Habit) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::new(State { habit, ..State::default() }));
        let shared = Arc::clone(&state);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (root, state) = (root.clone(), Arc::clone(&shared));
                std::thread::spawn(move || serve(&root, stream, &state));
            }
        });
        Self { url, state }
    }

    /// Since this was last asked.
    pub fn take_bytes_sent(&self) -> usize {
        std::mem::take(&mut self.state.lock().unwrap().bytes_sent)
    }
}
