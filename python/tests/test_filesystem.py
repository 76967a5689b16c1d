import pickle
from datetime import datetime, timezone
from pathlib import Path

import duckdb
import fsspec
import pandas
import polars
import pyarrow.parquet
import pytest
from conftest import serving
from fsspec.tests.abstract import AbstractFixtures, AbstractGetTests

import gcis
from gcis.filesystem import FileSystem


class Filled(FileSystem):
    """fsspec's tests make their files through the file system, so this one commits them."""

    def pipe_file(self, path, value, **_):
        self.collection.add(value, path.removeprefix("c/latest/"))

    def touch(self, path, **_):
        self.pipe_file(path, b"")

    def open(self, path, mode="rb", **options):
        assert "r" in mode
        return super().open(path, mode, **options)

    def write_text(self, path, value, **_):
        self.pipe_file(path, value.encode())

    def mkdir(self, path, **_):
        """A folder exists by having files."""

    makedirs = rm = mkdir


class TestGet(AbstractGetTests, AbstractFixtures):
    @pytest.fixture
    def fs(self, store, location):
        fs = Filled(store=location)
        fs.collection = store.collection("c")
        return fs

    @pytest.fixture
    def fs_path(self):
        return "c/latest"

    @pytest.fixture
    def supports_empty_directories(self):
        return False


@pytest.fixture
def fs(store, location):
    Path("d/links").mkdir(parents=True)
    Path("d/a b#é").write_bytes(b"0123456789")
    Path("d/a b#é").chmod(0o750)
    for name, target in [("in", "../a b#é"), ("out", "../../latest/a b#é"), ("loop", "loop")]:
        Path("d/links", name).symlink_to(target)
    store.collection("c").add("d", label="release/1", time=datetime(2024, 3, 1))
    return fsspec.filesystem("gcis", store=location)


def test_the_tree(fs):
    assert fs.ls("", detail=False) == ["c"]
    assert fs.ls("gcis://c", detail=False) == ["c/1", "c/@release%2F1", "c/latest"]
    listed = [(info["name"], info["type"], info["mode"]) for info in fs.ls("c/@release%2F1/")]
    assert listed == [
        ("c/@release%2F1/a b#é", "file", 0o750),
        ("c/@release%2F1/links", "directory", 0o755),
    ]
    assert fs.modified("c/2024-03-01/a b#é") == datetime(2024, 3, 1, tzinfo=timezone.utc)
    assert fs.cat_file("c/1/links/in", -4, -1) == b"678"
    assert not any(map(fs.exists, ["d", "c/2", "c/nonsense", "c/1/a", "c/1/a b#é/x"]))
    assert pickle.loads(pickle.dumps(fs)).size("c/1/a b#é") == 10


def test_errors(fs):
    for error, path in [
        (FileNotFoundError, "c/1/missing"),
        (FileNotFoundError, "c/1/links/out"),
        (IsADirectoryError, "c/1/links"),
        (OSError, "c/1/links/loop"),
    ]:
        with pytest.raises(error):
            fs.open(path)
    for change in [lambda: fs.pipe("c/1/new", b""), lambda: fs.rm("c/1/a b#é")]:
        with pytest.raises(OSError, match="Read-only"):
            change()


def test_an_open_file_keeps_its_version(fs, store):
    with fs.open("c/latest/a b#é", block_size=2) as file:
        store.collection("c").add(b"changed", "a b#é")
        assert (file.read(), fs.cat("c/latest/a b#é")) == (b"0123456789", b"changed")


def test_a_server_that_needs_a_token(store):
    store.collection("c").add(b"private", "a")
    with serving(store, GCIS_READ_TOKEN="reader") as url:
        assert FileSystem(store=url, token="reader").cat("c/1/a") == b"private"
        with pytest.raises(PermissionError):
            FileSystem(store=url).cat("c/1/a")
    with pytest.raises(ConnectionError):
        FileSystem(store=url).ls("")


def test_data_frame_libraries(store, location):
    table = pandas.DataFrame({"n": range(50_000), "bird": ["wren", "grèbe"] * 25_000})
    store.collection("c").add(table.to_csv(index=False).encode(), "t.csv")
    store.collection("c").add(table.to_parquet(), "t.parquet", label="v")
    csv, parquet = "gcis://c/@v/t.csv", "gcis://c/@v/t.parquet"
    options, fs = {"storage_options": {"store": location}}, FileSystem(store=location)
    assert pandas.read_csv(csv, **options).equals(table)
    assert pandas.read_parquet(parquet, **options).equals(table)
    assert pyarrow.parquet.read_table("c/@v/t.parquet", filesystem=fs).num_rows == 50_000
    assert polars.read_csv(fs.open(csv)).height == polars.read_parquet(fs.open(parquet)).height
    assert polars.read_csv(fsspec.open(csv, store=location).open()).height == 50_000
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    database.register_filesystem(fs)
    for address in (csv, parquet):
        assert database.sql(f"select sum(n) from '{address}'").fetchall() == [(table.n.sum(),)]


@pytest.fixture
def linked(store, location):
    Path("s/2024").mkdir(parents=True)
    Path("s/2024/t.csv").write_text("n\n1\n2\n")
    Path("s/g.fa").write_text(">a\nACGT\n")
    for name, target in [("now.csv", "year/t.csv"), ("year", "2024"), ("2024/up", "..")]:
        Path("s", name).symlink_to(target)
    store.collection("c").add("s", label="one")
    return FileSystem(store=location)


def test_a_link_shows_as_what_it_leads_to(linked):
    shown = {
        info["name"]: (info["type"], info["size"], info["islink"]) for info in linked.ls("c/1")
    }
    assert shown["c/1/now.csv"] == ("file", 6, True)
    assert shown["c/1/year"] == ("directory", 0, True)
    assert linked.info("c/latest/year/up/year/t.csv")["size"] == 6
    assert linked.ls("c/1/year", detail=False) == ["c/1/year/t.csv", "c/1/year/up"]
    linked.get("c/1", "out", recursive=True)
    assert Path("out/year/t.csv").read_text() == Path("out/now.csv").read_text() == "n\n1\n2\n"
    assert linked.cat("c/1/g.fa.fai") == b"a\t4\t3\t4\t5\n"
    assert not linked.exists("c/1/now.csv.fai")


def test_a_wildcard_takes_each_version_once(linked, store):
    store.collection("c").add(b"n\n3\n", "2024/t.csv", label="two")
    assert linked.glob("c/*/2024/t.csv") == ["c/1/2024/t.csv", "c/2/2024/t.csv"]
    assert linked.glob("c/@*/g.fa") == ["c/@one/g.fa", "c/@two/g.fa"]
    assert len(linked.ls("c")) == 5


def test_a_pickle_keeps_its_version_and_its_store(linked, store, monkeypatch):
    gcis.compress(b"n\n1\n2\n", "a.gcis")
    relative = gcis.Store("store").collection("c").document("2024/t.csv")
    documents = [relative, linked.document("c/latest/now.csv"), gcis.open("a.gcis")]
    files = [linked.open("c/latest/now.csv"), relative.open()]
    files.append(FileSystem(store="store").open("c/latest/now.csv"))
    assert [file.read(2) for file in files] == [b"n\n"] * 3
    sent = pickle.dumps((documents, files))
    store.collection("c").add(b"newer", "2024/t.csv")
    monkeypatch.chdir("/")
    documents, files = pickle.loads(sent)
    assert [document[:] for document in documents] == [b"n\n1\n2\n"] * 3
    assert [file.read() for file in files] == [b"1\n2\n"] * 3
    assert [part in relative for part in [b"1\n2", b"21", ord("n"), b""]] == [
        True,
        False,
        True,
        True,
    ]
