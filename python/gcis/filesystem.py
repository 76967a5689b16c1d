"""The fsspec file system behind `gcis://COLLECTION/VERSION/PATH`."""

import errno
import os
import posixpath
from collections.abc import Mapping
from datetime import datetime, timezone
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

from fsspec.spec import AbstractBufferedFile, AbstractFileSystem

from . import _native
from ._archive import Path
from ._remote import RemoteDocument, RemoteTree, is_server
from ._store import location_of, native_store

if TYPE_CHECKING:
    from ._native import _Details

BLOCK = 1 << 18
MOST_LINKS = 40


def _error(number: int, path: str) -> OSError:
    return OSError(number, os.strerror(number), path)


def _info(path: str, details: "_Details") -> dict[str, Any]:
    kind = "directory" if details["is_folder"] else "file" if details["target"] is None else "link"
    return {
        "name": path,
        "type": kind,
        "size": details["size"],
        "mode": details["mode"],
        "mtime": details["time"],
        "version": details["version"],
        "islink": kind == "link",
        "destination": details["target"],
    }


class File(AbstractBufferedFile):
    """It goes on reading the version that it was opened in."""

    def __init__(self, fs: "FileSystem", path: str, **options: Any) -> None:
        self._document = fs.document(path)
        super().__init__(fs, path, size=len(self._document), **options)

    def _fetch_range(self, start: int, end: int) -> bytes:
        return self._document[start:end]


class FileSystem(AbstractFileSystem):
    """A store, read-only.

    `store` is a folder, `s3://bucket/prefix` with its `settings`, or the `http(s)://` address of
    a server with its `token`, or of a published store. By default it is `$GCIS_STORE`, or else
    `./gcis-store`.
    """

    protocol = "gcis"
    # The default store depends on the working folder and the environment.
    cachable = False

    def __init__(
        self,
        store: Path | None = None,
        token: str | None = None,
        settings: Mapping[str, str] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self._location = location_of(store)
        self._token = token or os.environ.get("GCIS_READ_TOKEN")
        self._native = _native.Tree(native_store(self._location, settings, self._token))

    @cached_property
    def _tree(self) -> RemoteTree | _native.Tree:
        """A server is asked through its API, which needs no download of the store's files."""
        if self._location.startswith(("http://", "https://")) and is_server(self._location):
            return RemoteTree(self._location, self._token)
        return self._native

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        stripped = super()._strip_protocol(path)
        return stripped.lstrip("/") if isinstance(stripped, str) else stripped

    def _details(self, path: str) -> "_Details":
        details = self._tree.details(path)
        if details is None:
            raise _error(errno.ENOENT, path)
        return details

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        path = self._strip_protocol(path)
        return _info(path, self._details(path))

    def exists(self, path: str, **_: Any) -> bool:
        """Unlike fsspec's own, it does not take damage or an outage for absence."""
        return self._tree.details(self._strip_protocol(path)) is not None

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Any]:
        listed = [self.info(path)]
        if listed[0]["type"] == "directory":
            folder = listed[0]["name"]
            children = self._tree.children(folder)
            listed = [_info(posixpath.join(folder, name), details) for name, details in children]
        return listed if detail else [info["name"] for info in listed]

    def modified(self, path: str) -> datetime:
        return datetime.fromtimestamp(self.info(path)["mtime"] or 0, timezone.utc)

    def document(self, path: str) -> _native.Document | RemoteDocument:
        """What a path names, to be sliced. A link is followed, but never out of its version."""
        path = self._strip_protocol(path)
        for _ in range(MOST_LINKS):
            details = self._details(path)
            if details["is_folder"]:
                raise _error(errno.EISDIR, path)
            collection, _name, inner = path.split("/", 2)
            version = f"{collection}/{details['version']}"
            if details["target"] is None:
                document = self._tree.document(f"{version}/{inner}")
                if document is None:
                    raise _error(errno.ENOENT, path)
                return document
            inner = posixpath.normpath(posixpath.join(posixpath.dirname(inner), details["target"]))
            if inner.split("/")[0] in ("", ".."):
                raise _error(errno.ENOENT, path)
            path = version if inner == "." else f"{version}/{inner}"
        raise _error(errno.ELOOP, path)

    def cat_file(
        self, path: str, start: int | None = None, end: int | None = None, **_: Any
    ) -> bytes:
        return self.document(path)[start:end]

    def _open(
        self, path: str, mode: str = "rb", block_size: int | None = None, **options: Any
    ) -> File:
        if mode != "rb":
            self._refuse(path)
        caching = {key: options[key] for key in ("cache_type", "cache_options") if key in options}
        return File(self, path, block_size=block_size or BLOCK, **caching)

    def _refuse(self, path: str, *_: Any, **__: Any) -> NoReturn:
        raise _error(errno.EROFS, path)

    mkdir = makedirs = rmdir = rm_file = _rm = cp_file = _refuse
