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
