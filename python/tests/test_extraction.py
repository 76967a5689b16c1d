"""Characters, batches and exports."""

import datetime
import itertools
import random
import zipfile
from pathlib import Path

import numpy
import pytest

import gcis

TEXT = "\ufeffnaïve 😀 日本語\r\n" * 9000


def test_characters_are_slices_of_the_text():
    document, rng = gcis.open(gcis.compress(TEXT.encode())), random.Random(1)
    ends = [None, 0, -1, len(TEXT), len(TEXT) + 5, -len(TEXT) - 5]
    ends += [rng.randrange(-len(TEXT), len(TEXT)) for _ in range(8)]
    for start, stop in itertools.product(ends, ends):
        assert document.chars(start, stop) == TEXT[start:stop]
    assert (document.char_count(), document.utf16_count()) == (len(TEXT), len(TEXT) + 9000)
    assert document.utf16(7, 10) == "😀 " and document.utf16(-5) == "日本語\r\n"
    assert document.tail(2).decode() == TEXT[: len(TEXT) // 4500]
    with pytest.raises(ValueError, match="surrogate pair at UTF-16 units 7-8"):
        document.utf16(0, 8)
    with pytest.raises(ValueError, match="not UTF-8 at byte 3"):
        gcis.open(gcis.compress(b"caf\xe9")).chars(1)


def test_a_batch_is_in_order_and_from_one_state(store, location):
    writer = store.collection("c")
    first = writer.add(TEXT.encode(), "a", label="one", time=datetime.datetime(2024, 3, 1))
    writer.add(b"two\nlines\n", "a")
    collection = gcis.Store(location).collection("c")
    names = itertools.cycle([1, numpy.int64(1), "@one", first, datetime.date(2024, 3, 2)])
    rows = ((next(names), "a", at, at + 7) for at in range(20_000))
    assert list(collection.extract(rows, "chars")) == [TEXT[at : at + 7] for at in range(20_000)]

    rows = [("latest", "a", 2, 2), (2, "none", 1, 1), (2, "a", -1, 1), (2, "a"), (2, "a", 1, 9)]
    results = collection.extract(rows, "lines", return_exceptions=True)
    writer.add(b"later", "a")
    line, missing, negative, short, whole = results
    assert (line, whole) == (b"lines\n", b"two\nlines\n")
    assert [type(one) for one in (missing, negative, short)] == [
        FileNotFoundError,
        *[ValueError] * 2,
    ]
    with pytest.raises(ValueError, match="not UTF-8 at byte 1"):
        list(collection.extract([(1, "a", 1, 5)], text=True))


def test_exports(store, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    collection = store.collection("c")
    for text, path in [(b"1", "d/a"), (b"1", "b"), (b"2", "d/a"), (b"2", "b")]:
        collection.add(text, path)
    collection.export("d.zip", prefix="d", format="zip")
    assert zipfile.ZipFile("d.zip").namelist() == ["d/a"]
    with pytest.raises(FileExistsError):
        collection.export("d.zip", format="tar")
    collection.export("out", 2)
    Path("out/b").write_text("mine")
    assert collection.update_export("out") == gcis.Updated(1, 0, ("b",), ())
    assert Path("out/d/a").read_text() + Path("out/b").read_text() == "2mine"
