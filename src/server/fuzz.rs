//! The fuzzers' checks of requests. They are here because the router is private. Their test is
//! outside the crate, so that the unit tests need not compile the server a second time.

use std::sync::{Arc, LazyLock};

use axum::Router;
use axum::body::{Body, Bytes};
use axum::http::{Request, Response};
use clap::{Args, FromArgMatches};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use serde_json::Value;
use tokio::runtime::{Builder, Runtime};
use tower::Service as _;

use super::{Flags, Service, http};
use crate::Archive;
use crate::store::{NewVersion, Selector, Store};

const TEXT: &str = "one wren\ntwo wrens\n\nthree";

/// The collection `c`, which is also a site, and the archives `a` and `empty`.
static SERVER: LazyLock<(Runtime, Router, Arc<Service>, tempfile::TempDir)> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::local(folder.path());
    let mut writer = store.collection("c").unwrap().writer().unwrap();
    for (number, path) in (1..).zip(["a", "b/c", "a", "é"]) {
        let content = writer.store(TEXT.repeat(number).as_bytes()).unwrap();
        let genome = writer.store(&b">one\nGATT\nACA\n>a:2\nCC\n"[..]).unwrap();
        let label = if number < 3 { format!("v{number}") } else { format!("{number:a>40}") };
        let version =
            NewVersion::from_latest().put(path, content).put("genome", genome).link("link", "b");
        writer.push(version.label(label).time(number as u64 * 400_000_000)).unwrap();
    }
    writer.commit().unwrap();
    let archives = [("a", TEXT), ("empty", "")].map(|(name, text)| {
        let bytes = crate::compress(text.as_bytes(), Vec::new(), &crate::Options::new());
        let served = |archive| super::ServedArchive { archive, modified: Some(0) };
        (name.to_owned(), bytes.and_then(Archive::from_bytes).map(served))
    });
    let flags =
        Flags::augment_args(clap::Command::new("gcis")).get_matches_from(["gcis", "--site=c"]);
    let config = Flags::from_arg_matches(&flags).unwrap().resolve(None).unwrap();
    let service: Arc<Service> = Service::new(config, Some(store), archives.into());
    let runtime = Builder::new_current_thread().enable_time().build().unwrap();
    (runtime, http::router(service.clone()).unwrap(), service, folder)
});

/// None if the input is not valid in a request. Asserts that the status is not 5xx.
fn get(path: &str, range: &[u8]) -> Option<Response<Bytes>> {
    let request = Request::get(format!("/v1/collections{path}")).header("range", range);
    let request = request.body(Body::empty()).ok()?;
    let response = SERVER.0.block_on(async {
        let (head, body) = SERVER.1.clone().call(request).await.unwrap().into_parts();
        Response::from_parts(head, axum::body::to_bytes(body, usize::MAX).await.unwrap())
    });
    assert!(!response.status().is_server_error(), "{response:?}");
    Some(response)
}

/// The input is a `Range` header. Every part of the answer is the bytes that it says it is.
pub fn range(input: &[u8]) {
    for (name, text) in [("a", TEXT), ("empty", "")] {
        let Some(answer) = get(&format!("/{name}/versions/1/documents/{name}"), input) else {
            return;
        };
        let (body, headers) = (str::from_utf8(answer.body()).unwrap(), answer.headers());
        let described = |range: &str| {
            let range = range.strip_suffix(&format!("/{}", text.len())).unwrap();
            let (l, r) = range.strip_prefix("bytes ").unwrap().split_once('-').unwrap();
            &text[l.parse().unwrap()..=r.parse().unwrap()]
        };
        match (answer.status().as_u16(), headers.get("content-range")) {
            (200, None) => assert_eq!(body, text),
            (206, Some(range)) => assert_eq!(body, described(range.to_str().unwrap())),
            (206, None) => body.split("Content-Range: ").skip(1).for_each(|part| {
                let (range, rest) = part.split_once("\r\n\r\n").unwrap();
                assert_eq!(rest.split_once("\r\n--").unwrap().0, described(range));
            }),
            (status, range) => {
                assert_eq!(status, 416);
                assert_eq!(range.unwrap(), &format!("bytes */{}", text.len()));
            }
        }
        assert!(answer.status() == 416 || headers["content-length"] == body.len().to_string());
    }
}

/// The input's first byte chooses a place in a URL, and the rest is the selector, cursor or span
/// that goes there. Any page reached by a cursor must be a suffix of the whole listing.
pub fn selector(input: &[u8]) {
    const PLACES: [&str; 27] = [
        "/c/versions/*/documents/a",
        "/a/versions/*/documents",
        "/c/diff?from=1&to=*",
        "/c/search?q=e&from=*&to=3",
        "/c/versions/3/documents/a?lines=*",
        "/c/versions/3/documents/a?locate=true&l=*&r=30",
        "/c/versions?limit=*",
        "?cursor=*",
        "/c/versions?cursor=*",
        "/c/versions/4/documents?cursor=*",
        "/c/history/a?cursor=*",
        "/c/changes?from=1&to=4&cursor=*",
        "/c/search?q=wren&cursor=*",
        "/c/search?q=e&offsets=true&cursor=*",
        "/a/search?q=wren&history=true&cursor=*",
        "/c/versions/*/blame/a",
        "/c/versions/3/blame/a?lines=*",
        "/c/versions/3/blame/a?cursor=*",
        "/c/versions?like=*",
        "/c/versions?from=*&reverse=true",
        "/c/versions?step=*",
        "/c/versions?reverse=true&path=*",
        "/c/versions/4/documents?shallow=true&prefix=*",
        "/c/versions/4/documents/*",
        "/c/versions/4/documents/genome?region=*",
        "/c/refget/sequence/*",
        "/c/search?q=wren&history=true&dates=true&encoding=*",
    ];
    let Some((&choice, text)) = input.split_first() else { return };
    if let Ok(Ok(selector)) = str::from_utf8(text).map(str::parse::<Selector>) {
        assert_eq!(selector.to_string().parse::<Selector>().unwrap(), selector);
    }
    let place = PLACES[usize::from(choice) % PLACES.len()];
    let answer = get(&place.replace('*', &percent_encode(text, NON_ALPHANUMERIC).to_string()), b"");
    if let Some(whole) = place.strip_suffix("cursor=*")
        && let Some(page) = answer.filter(|answer| answer.status() == 200)
    {
        let [page, whole] = [page, get(whole, b"").unwrap()].map(|answer| {
            let json: Value = serde_json::from_slice(answer.body()).unwrap();
            json.as_object().unwrap().values().find_map(Value::as_array).unwrap().clone()
        });
        assert!(whole.ends_with(&page));
    }
}

/// The input is a site's address, a line end and `Accept-Encoding`. No redirect leaves the host.
pub fn site(input: &[u8]) {
    let mut lines = input.splitn(2, |&byte| byte == b'\n');
    let address = [b"/", lines.next().unwrap_or_default()].concat();
    let request = Request::get(address).header("accept-encoding", lines.next().unwrap_or_default());
    let Ok(request) = request.body(()) else { return };
    let (site, request) = (http::Site::new(&SERVER.2.config), request.into_parts().0);
    let response = SERVER.0.block_on(site.answer(&SERVER.2, "localhost", &request));
    assert!(matches!(response.status().as_u16(), 200 | 301 | 404), "{response:?}");
    if let Some(location) = response.headers().get("location") {
        let asked = url::Url::parse(&format!("http://localhost{}", request.uri)).unwrap();
        let next = asked.join(&String::from_utf8_lossy(location.as_bytes())).unwrap();
        assert_eq!(next.origin(), asked.origin());
    }
}
