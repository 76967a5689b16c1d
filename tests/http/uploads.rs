//! What keeps an upload from being stored wrongly, or its outcome from being reported wrongly.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc;

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256, Sha512};

use crate::process::Folder;
use crate::server::Server;
use crate::texts;

const DOCUMENT: &str = "/v1/collections/c/documents/f";

fn sha256(bytes: &[u8]) -> String {
    format!("sha-256=:{}:", BASE64_STANDARD.encode(Sha256::digest(bytes)))
}

#[test]
fn a_digest_is_checked_before_the_commit() {
    let folder = Folder::new();
    let server = Server::writable(&folder, &[]);
    let sha512 =
        |bytes: &[u8]| format!("sha-512=:{}:", BASE64_STANDARD.encode(Sha512::digest(bytes)));
    for (name, digest, status) in [
        ("content-digest", sha256(b"other"), 400),
        ("repr-digest", sha256(b"other"), 400),
        ("content-digest", format!("{}, {}", sha256(b"wren"), sha512(b"other")), 400),
        ("content-digest", "sha-256=abcd".to_owned(), 400),
        ("content-digest", format!("md5=:AAAA:, {}", sha256(b"wren")), 201),
        ("content-digest", sha512(b"wren"), 200),
    ] {
        assert_eq!(
            server.write("PUT", DOCUMENT, &[(name, &digest)], b"wren").status,
            status,
            "{digest}"
        );
    }
    let unknown = server.write("PUT", DOCUMENT, &[("content-digest", "md5=:AAAA:")], b"wren");
    assert!(unknown.json()["notes"][0].as_str().unwrap().contains("not checked"));
    assert_eq!(folder.sh("gcis log c | wc -l"), "3\n");
}

/// The body's end comes last, long after a tar's own end could have been read.
#[test]
fn a_digest_in_a_trailer_is_checked_whatever_the_body_holds() {
    let folder = Folder::new();
    folder.sh("echo wren > f; tar -cf t f; gzip -k t; gzip -k f");
    folder.write("t.zst", zstd::encode_all(&folder.read("t")[..], 0).unwrap());
    let server = Server::writable(&folder, &[]);
    let versions = "POST /v1/collections/c/versions";
    let unpacking = format!("PUT {DOCUMENT}?unpack=true");
    for (route, file) in
        [(versions, "t"), (versions, "t.gz"), (versions, "t.zst"), (&unpacking, "f.gz")]
    {
        let body = folder.read(file);
        for (digest, expected) in [(sha256(b"other"), "400"), (sha256(&body), "20")] {
            let mut stream = server.raw(&format!(
                "{route} HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer secret-w\r\n\
                 transfer-encoding: chunked\r\ntrailer: Content-Digest\r\n\r\n{:x}\r\n",
                body.len()
            ));
            stream.write_all(&body).unwrap();
            std::thread::sleep(std::time::Duration::from_millis(100));
            write!(stream, "\r\n0\r\ncontent-digest: {digest}\r\n\r\n").unwrap();
            let status = BufReader::new(stream).lines().next().unwrap().unwrap();
            assert!(status.starts_with(&format!("HTTP/1.1 {expected}")), "{file}: {status}");
        }
    }
    assert_eq!(folder.sh("gcis log c | wc -l"), "4\n");
}

#[test]
fn a_form_is_refused() {
    let folder = Folder::new();
    let server = Server::writable(&folder, &[]);
    let form = [("content-type", "Multipart/Form-Data; boundary=x")];
    for (method, route) in [("PUT", DOCUMENT), ("POST", "/v1/collections/c/versions")] {
        let reply = server.write(method, route, &form, b"--x\r\n\r\nhi\r\n--x--\r\n");
        assert!(reply.status == 415 && reply.json()["detail"].as_str().unwrap().contains("form"));
    }
    assert_eq!(
        server.write("PUT", DOCUMENT, &[("content-type", "multipart/form-data")], b"hi").status,
        201
    );
}

#[test]
fn a_server_that_has_read_a_file_still_notices_its_damage() {
    let (folder, text) = (Folder::new(), texts::noise(1, 100_000));
    let edited = [&text[..], b"more"].concat();
    for again in [&text, &edited] {
        folder.sh("rm -rf gcis-store");
        let server = Server::writable(&folder, &[]);
        server.write("PUT", DOCUMENT, &[], &text);
        (0..3).for_each(|_| drop(server.get("/v1/collections/c/versions/1/documents/f")));
        folder.sh(
            "printf XXXX | dd of=$(ls gcis-store/c/data/*.gcis) bs=1 seek=50000 conv=notrunc 2>&1",
        );
        assert_eq!(server.write("PUT", DOCUMENT, &[], again).status, 200);
        assert!(folder.ok(&["cat", "c", "f"]) == *again);
    }
}

/// A gateway that lets writers in, and gives each write this answer. It passes on their heads.
fn gateway(answer: &'static str) -> (String, mpsc::Receiver<String>) {
    let (listener, (sender, heads)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten().map(BufReader::new) {
            let lines = stream.by_ref().lines().map_while(Result::ok);
            let head = Vec::from_iter(lines.take_while(|line| !line.is_empty())).join("\n");
            let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
            stream.read_exact(&mut vec![0; length.map_or(0, |it| it.parse().unwrap())]).unwrap();
            let (status, body) = match head.starts_with("GET") {
                true => ("200", r#"{"takes_writes":true,"may_write":true}"#),
                false => answer.split_once(' ').unwrap(),
            };
            sender.send(head).ok();
            write!(stream.get_mut(), "HTTP/1.1 {status} X\r\nconnection: close\r\n\r\n{body}")
                .unwrap();
        }
    });
    (url, heads)
}

#[test]
fn an_outcome_that_a_gateway_hides_is_reported_as_unknown() {
    let folder = Folder::new();
    folder.write("f", "wren");
    for (answer, is_unknown) in [
        ("504 <html>", true),
        ("502 {\"detail\":\"upstream reset\"}", true),
        ("503 no healthy upstream", true),
        ("200 <html>Sign in</html>", true),
        ("413 <html>", false),
        ("507 {\"detail\":\"the store is full\"}", false),
    ] {
        let (url, heads) = gateway(answer);
        for command in ["add c f", "rm c --purge f", "compact c"] {
            let said = folder.said(&format!("gcis {command} --store {url} --disk-cache cache"));
            assert!(said.contains("status 2") && said.contains("may have") == is_unknown, "{said}");
        }
        let upload = heads.iter().find(|head| head.starts_with("PUT")).unwrap();
        assert!(upload.contains(&format!("content-digest: {}", sha256(b"wren"))));
    }
}
