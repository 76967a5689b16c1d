"""The results of many parts, read a list at a time."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from . import _native

ROWS = 16_384
"""The rows that are read at once. More put more parts of one document together."""


def results_of(
    batch: _native.Batch, rows: Iterable[object], name_of: Callable[[Any], str], may_raise: bool
) -> Iterator[bytes | str | Exception]:
    rest = iter(rows)
    while some := list(islice(rest, ROWS)):
        results = batch.read(some, name_of)
        while taken := results.take():
            for result in taken:
                if may_raise and isinstance(result, Exception):
                    raise result
                yield result
