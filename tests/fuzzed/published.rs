//! Whatever a host answers, a read over HTTP gives the right bytes or an error.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use gcis::store::{Http, NewVersion, Publishing, Selector, Store};

const TEXT: &str = "a grey wren\n";

/// The endings of the files whose answer an input can replace.
const FILES: [&str; 4] = ["entry.json", "collections.json", ".index", ".gcis"];

static REPLACED: Mutex<(&str, Vec<u8>)> = Mutex::new(("", Vec::new()));

/// The address of a host with one published collection.
static HOST: LazyLock<String> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let collection = Store::local(folder.path().join("store")).collection("c").unwrap();
    let mut writer = collection.writer().unwrap();
    let content = writer.store(TEXT.as_bytes()).unwrap();
    writer.push(NewVersion::empty().put("a", content)).and_then(|()| writer.commit()).unwrap();
    collection.publish_to(&Store::local(folder.path()), &Publishing::default()).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head = BufReader::new(&stream).lines().map_while(Result::ok);
            let head = Vec::from_iter(head.take_while(|line| !line.is_empty())).concat();
            let path = head.split([' ', '?']).nth(1).unwrap_or("/");
            let sound = std::fs::read(folder.path().join(&path[1..])).unwrap_or_default();
            let (ending, template) = &*REPLACED.lock().unwrap();
            let template = if path.ends_with(ending) { template } else { &b"200 OK\r\n\r\n$"[..] };
            stream.write_all(&answer(template, &sound)).ok();
        }
    });
    address
});

/// `$` stands for the sound file, and `^` for that without its first byte.
fn answer(template: &[u8], sound: &[u8]) -> Vec<u8> {
    let pieces = template.iter().map(|byte| match byte {
        b'$' => sound,
        b'^' => sound.get(1..).unwrap_or_default(),
        byte => std::slice::from_ref(byte),
    });
    std::iter::once(&b"HTTP/1.0 "[..]).chain(pieces).flatten().copied().collect()
}

/// The input's first byte chooses a file, and the rest is the answer for it, from its status on.
pub fn published(input: &[u8]) {
    let Some((&choice, template)) = input.split_first() else { return };
    // Nothing may lead the client off this host, or make it wait.
    let lower = template.to_ascii_lowercase();
    if ["location", "retry-after"]
        .iter()
        .any(|name| memchr::memmem::find(&lower, name.as_bytes()).is_some())
    {
        return;
    }
    *REPLACED.lock().unwrap() = (FILES[usize::from(choice) % FILES.len()], template.to_vec());
    let cache = tempfile::tempdir().unwrap();
    let store =
        Http::new(&*HOST).cache(cache.path(), 1 << 20).retry_for(Duration::ZERO).open().unwrap();
    let read = || {
        if FILES[usize::from(choice) % FILES.len()] == "collections.json" {
            store.collections()?;
        }
        let snapshot = store.collection("c")?.snapshot()?;
        let entry = snapshot.entry(&snapshot.version(&Selector::Latest)?, "a")?;
        snapshot.open(&entry)?.lines(1, 1)
    };
    match read() {
        Ok(bytes) => assert_eq!(bytes, TEXT.as_bytes()),
        Err(error) => assert!(template != b"200 OK\r\n\r\n$", "{error:?}"),
    }
}
