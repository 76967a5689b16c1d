import os
from datetime import date, datetime, timezone
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import fsspec
import pytest
from conftest import serving

import gcis


@pytest.fixture
def pets(store):
    pets = store.collection("pets")
    for day, text in enumerate([b"cat\ndog\n", b"dog\n", b"dog\ncat\n"], 1):
        pets.add(text, "d/list", label=f"v{day}", time=datetime(2024, 1, day, 12))
    return pets


def test_versions_by_any_name(store, pets):
    first = gcis.Version(1, "v1", "", datetime(2024, 1, 1, 12, tzinfo=timezone.utc), 1, 8, 1)
    for name in [1, "@v1", "latest~2", date(2024, 1, 1), datetime(2024, 1, 2, 11), first]:
        assert pets.version(name) == first
        assert bytes(pets.document("d/list", name)) == b"cat\ndog\n"
    assert [version.label for version in pets.log("d", newest=2)] == ["v2", "v3"]
    assert (store.collections(), pets.ls(version=2)) == (["pets"], {"d/list": 4})


def test_search_diff_and_blame(pets):
    assert [(hit.version, hit.line) for hit in pets.search("C.T", ignore_case=True)] == [
        (1, 1),
        (3, 2),
    ]
    spans = (range(1, 2), range(3, 4))
    assert pets.search("cat", history=True) == [gcis.Hit(1, "d/list", 1, "cat", spans)]
    assert [hit.version for hit in pets.search("dog", first=2, limit=1, glob="list")] == [2]
    assert pets.search(".", fixed=True) == []
    assert pets.diff(2).endswith(" dog\n+cat\n") and pets.blame("d/list") == [1, 3]


def test_a_folder_is_added_with_a_warning_for_what_is_left_out(store):
    Path("d").mkdir()
    Path("d/a").write_text("a")
    os.mkfifo("d/pipe")
    with pytest.warns(UserWarning, match="pipe"):
        assert store.collection("c").add("d").documents == 1


def test_errors(store, pets):
    for error, call in [
        (FileNotFoundError, lambda: store.collection("none").log()),
        (FileNotFoundError, lambda: pets.document("d/list", 4)),
        (FileNotFoundError, lambda: pets.document("list")),
        (FileNotFoundError, lambda: pets.diff(1, 2, "lsit")),
        (FileNotFoundError, lambda: pets.add("missing")),
        (FileExistsError, lambda: pets.add(b"", "a", label="v1")),
        (ValueError, lambda: pets.add(b"no path")),
        (ValueError, lambda: pets.search("(")),
        (ValueError, lambda: pets.version("yesterday")),
        (ValueError, lambda: store.collection("a/b")),
    ]:
        with pytest.raises(error):
            call()
    assert len(pets.log()) == 3


def test_an_index_finds_the_same(pets):
    pets.index()
    pets.add(b"a grey heron\n", "birds")
    for pattern in ["heron", "dog|heron", "egret"]:
        assert pets.search(pattern) == pets.search(pattern, no_index=True)
    pets.index(drop=True)
    assert [hit.version for hit in pets.search("heron")] == [4]


def test_a_folder_a_link_and_a_removal(pets):
    Path("new").mkdir()
    Path("new/a").write_text("a")
    assert pets.add("new", "2.0").documents == 2
    assert pets.link("2.0", "stable", label="alias").label == "alias"
    assert pets.remove("d", message="Old").message == "Old"
    assert pets.ls() == {"2.0/a": 1}
    with pytest.raises(FileNotFoundError):
        pets.remove("d")


def test_a_published_store_is_read_from_a_static_host(pets, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert pets.publish("public") > 0
    handler = partial(SimpleHTTPRequestHandler, directory="public")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as host:
        Thread(target=host.serve_forever).start()
        try:
            address = f"http://127.0.0.1:{host.server_port}"
            assert fsspec.filesystem("gcis", store=address).cat("pets/@v2/d/list") == b"dog\n"
            remote = gcis.Store(address).collection("pets")
            assert remote.log() == pets.log()
            with pytest.raises(PermissionError):
                remote.add(b"", "a")
        finally:
            host.shutdown()


def test_search_has_the_options_of_the_command(store):
    texts = store.collection("texts")
    texts.add("café\r\n".encode("latin1"), "a")
    assert texts.search("café$") == texts.search("café$", encoding="latin1") == []
    assert [hit.line for hit in texts.search("café$", encoding="latin1", crlf=True)] == [1]
    with pytest.raises(TimeoutError):
        texts.search("caf", timeout=0)


def test_a_server_takes_writes(store, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with serving(store, GCIS_WRITE_TOKEN="secret-w") as url:
        for token in (None, "wrong"):
            with pytest.raises(PermissionError):
                gcis.Store(url, write_token=token).collection("c").add(b"", "a")
        remote = gcis.Store(url, write_token="secret-w").collection("c")
        added = remote.add(b"wren\n", "a", label="first", message="One")
        assert added == store.collection("c").version()
        with pytest.raises(FileExistsError):
            remote.add(b"", "b", label="first")
        assert [remote.link("a", "b").number, remote.remove("b").number] == [2, 3]
        remote.compact()
        remote.index()
        assert [hit.version for hit in remote.search("wren")] == [1, 2, 3]
