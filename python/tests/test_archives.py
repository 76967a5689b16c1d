import io
import itertools
import os
import random
import threading
from pathlib import Path

import pytest

import gcis

TEXT = b"".join(b"line %d\n" % (n % 700) for n in range(30_000))


def test_a_document_slices_like_bytes():
    text = b"a grey wren"
    document = gcis.open(gcis.compress(text))
    ends = [None, -99, -3, 0, 2, 11, 99]
    for key in itertools.starmap(slice, itertools.product(ends, ends, [None, 2, -1, -3])):
        assert document[key] == text[key], key
    assert (len(document), bytes(document), list(document)) == (11, text, list(text))
    assert document[-1] == text[-1] and bytes(gcis.open(gcis.compress(b""))) == b""
    with pytest.raises(IndexError):
        document[11]
    with pytest.raises(TypeError):
        document["a"]


def test_ranges_lines_and_files():
    Path("text").write_bytes(TEXT)
    gcis.compress("text", Path("text.gcis"))
    document = gcis.open("text.gcis")
    assert document.ranges((a, a + 9) for a in (5, 0, 70_000)) == [
        TEXT[a : a + 9] for a in (5, 0, 70_000)
    ]
    assert (document.lines(2, 3), document.line_count()) == (b"line 1\nline 2\n", 30_000)
    with document.open() as file:
        assert list(file) == TEXT.splitlines(keepends=True)
        file.seek(-5, io.SEEK_END)
        assert (file.read(), file.read(1), file.tell()) == (TEXT[-5:], b"", len(TEXT))


def test_regions():
    document = gcis.open(gcis.compress(b">one x\nGATT\nACA\n>two\nCC\n"))
    assert document.sequences() == {"one": 7, "two": 2}
    assert [document.region("one:3-6"), *document.regions(["two"])] == ["TTAC", "CC"]
    with pytest.raises(KeyError):
        document.region("three")


def test_errors_are_ordinary_and_nothing_is_lost():
    gcis.compress(random.Random(1).randbytes(99_000), "a.gcis")
    archive = Path("a.gcis").read_bytes()
    damaged = archive[:50_000] + b"rot" + archive[50_003:]
    for error, call in [
        (FileNotFoundError, lambda: gcis.open("missing")),
        (FileNotFoundError, lambda: gcis.compress("missing", "a.gcis", replace=True)),
        (FileExistsError, lambda: gcis.compress(b"other", "a.gcis")),
        (ValueError, lambda: gcis.open(b"not an archive at all, by any means" * 9)),
        (IndexError, lambda: gcis.open(archive, document=1)),
        (IndexError, lambda: gcis.open(archive).ranges([(0, 99_001)])),
        (ValueError, lambda: gcis.open(archive).ranges([(2, 1)])),
        (gcis.DamagedError, lambda: bytes(gcis.open(damaged))),
    ]:
        with pytest.raises(error):
            call()
    assert [path.read_bytes() for path in Path().iterdir()] == [archive]


def test_other_threads_run_while_it_works():
    """The call ends only once another thread has fed it."""
    os.mkfifo("pipe")
    feeder = threading.Timer(0.2, Path("pipe").write_bytes, [TEXT])
    feeder.start()
    assert bytes(gcis.open(gcis.compress("pipe"))) == TEXT
