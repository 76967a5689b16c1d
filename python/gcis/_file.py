"""A document as a seekable file."""

import errno
import io
from typing import TYPE_CHECKING, SupportsIndex

from ._native import Document

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

BUFFER = 1 << 16


class RawDocument(io.RawIOBase):
    def __init__(self, document: Document) -> None:
        self._document, self._position = document, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, len(self._document))[whence]
        if position < 0:
            raise OSError(errno.EINVAL, f"cannot seek to {position}")
        self._position = position
        return position

    def _take(self, stop: int | None) -> bytes:
        part = self._document[self._position : stop]
        self._position += len(part)
        return part

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        part = self._take(self._position + len(view))
        view[: len(part)] = part
        return len(part)

    def readall(self) -> bytes:
        return self._take(None)


class DocumentFile(io.BufferedReader):
    def __init__(self, document: Document, position: int = 0) -> None:
        super().__init__(RawDocument(document), BUFFER)
        self._document = document
        self.seek(position)

    def __reduce_ex__(self, _: SupportsIndex) -> tuple[object, ...]:
        return DocumentFile, (self._document, self.tell())


def file_of(document: Document) -> io.BufferedReader:
    return DocumentFile(document)
