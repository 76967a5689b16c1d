"""Writing and opening archives."""

from os import PathLike
from os.path import abspath
from typing import TypeAlias, overload

from . import _native

Path: TypeAlias = str | PathLike[str]
Source: TypeAlias = bytes | bytearray | Path


@overload
def compress(source: Source, *, threads: int | None = None, memory: int | None = None) -> bytes: ...
@overload
def compress(
    source: Source,
    output: Path,
    *,
    replace: bool = False,
    threads: int | None = None,
    memory: int | None = None,
) -> None: ...
def compress(
    source: Source,
    output: Path | None = None,
    *,
    replace: bool = False,
    threads: int | None = None,
    memory: int | None = None,
) -> bytes | None:
    """Compresses bytes, or the file at a path. Without an output, it returns the archive.

    An existing file is kept unless `replace` is given. `memory` is in bytes.
    """
    if output is None:
        return _native.compress_to_bytes(source, threads, memory)
    _native.compress_to_file(source, output, replace, threads, memory)
    return None


def open(archive: Source, document: int | None = None) -> _native.Document:
    """The text of an archive, given as a path or as bytes; or one of its documents, from 0."""
    lasting = bytes(archive) if isinstance(archive, bytes | bytearray) else abspath(archive)
    return _native.open(archive, document)._reopened_by((open, (lasting, document)))
