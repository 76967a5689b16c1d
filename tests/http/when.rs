//! Blame, and the listings that let a client load only what it shows.

use serde_json::{Value, json};

use crate::process::Folder;
use crate::server::Server;

fn serving() -> (Server, Folder) {
    let folder = Folder::new();
    folder.sh(
        "mkdir -p d/src/deep d/src.d; echo x > d/src/deep/Main.c; echo x > d/src.d/y; echo x > d/z
        for n in 1 2 3 4 5 6; do echo \"line $n\" >> d/a; echo $((n / 3)) > d/src/b
            gcis add c d --label release-$n.0 --time 2024-0$n-01 -m \"subject $n\nbody\"; done",
    );
    (Server::start(&folder, &[]), folder)
}

/// One field of every item of a listing, through pages of two.
fn all(server: &Server, listing: &str, key: &str, field: &str) -> Value {
    let (mut found, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = server.get(&format!("/v1/collections/c/{listing}&limit=2{cursor}")).json();
        found.extend(page["folders"].as_array().into_iter().flatten().cloned());
        found.extend(page[key].as_array().expect(listing).iter().map(|item| item[field].clone()));
        let Some(next) = page["next_cursor"].as_str() else { return found.into() };
        cursor = format!("&cursor={next}");
    }
}

#[test]
fn versions_are_listed_from_anywhere_in_either_direction() {
    let (server, _folder) = serving();
    for (query, expected) in [
        ("reverse=true", json!([6, 5, 4, 3, 2, 1])),
        ("from=2024-04-15", json!([4, 5, 6])),
        ("from=@release-4.0~1&reverse=true", json!([3, 2, 1])),
        ("path=src&reverse=true", json!([6, 3, 1])),
        ("step=2", json!([1, 3, 5])),
        ("like=relaese-3.0", json!([3, 6])),
        ("like=unheard-of", json!([])),
    ] {
        assert_eq!(
            all(&server, &format!("versions?{query}"), "versions", "version"),
            expected,
            "{query}"
        );
    }
    let subjects = all(&server, "history/src/b?reverse=true&brief=true", "history", "message");
    assert_eq!(subjects, json!(["subject 6", "subject 3", "subject 1"]));
    assert_eq!(server.get("/v1/collections/c/versions?step=0").status, 400);
    let by_date = server.get("/v1/collections/c/versions/2024-02-29/documents/a");
    assert_eq!(
        (by_date.header("gcis-version"), &by_date.body[..]),
        ("2", &b"line 1\nline 2\n"[..])
    );
}

#[test]
fn documents_are_listed_by_folder_or_found_by_words() {
    let (server, _folder) = serving();
    let paths = |query| all(&server, &format!("versions/1/documents?{query}"), "documents", "path");
    assert_eq!(paths("shallow=true"), json!(["src.d/", "a", "src/", "z"]));
    assert_eq!(paths("shallow=true&prefix=src/"), json!(["src/deep/", "src/b"]));
    assert_eq!(paths("contains=main+SRC"), json!(["src/deep/Main.c"]));
}

#[test]
fn blame_counts_and_dates() {
    let (server, _folder) = serving();
    let get = |path: &str| server.get(&format!("/v1/collections/c/{path}"));
    assert_eq!(
        all(&server, "versions/5/blame/a?lines=2-", "lines", "version"),
        json!([2, 3, 4, 5])
    );
    assert_eq!(
        get("versions/latest/blame/a?lines=6&max_columns=4").json()["lines"],
        json!([{ "line": 6, "version": 6, "label": "release-6.0", "time": "2024-06-01T00:00:00Z",
                 "text": "line", "truncated": true }])
    );
    let refused = ["a?lines=7", "a?lines=x", "a?cursor=x", "nothing"];
    assert_eq!(
        refused.map(|rest| get(&format!("versions/6/blame/{rest}")).status),
        [416, 400, 400, 404]
    );

    assert_eq!(all(&server, "changes?from=1&to=6&stat=true", "changes", "added"), json!([5, 1]));
    let hit = &get("search?q=ne+5&history=true&dates=true&only_matching=true").json()["hits"][0];
    assert_eq!((&hit["label"], &hit["texts"]), (&json!("release-5.0"), &json!(["ne 5"])));
    assert_eq!(hit["dates"][0][1]["time"], "2024-06-01T00:00:00Z");
}
