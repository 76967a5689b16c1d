"""The fsspec file system behind `gcis://COLLECTION/VERSION/PATH`."""

import errno
import os
import posixpath
from collections.abc import Iterator, Mapping
from datetime import datetime, timezone
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

from fsspec.spec import AbstractBufferedFile, AbstractFileSystem

from . import _native
from ._archive import Path
from ._remote import RemoteDocument, RemoteTree, is_server
from ._store import lasting, location_of, native_store

if TYPE_CHECKING:
    from ._native import _Details

BLOCK = 1 << 18
MOST_LINKS = 40


def _error(number: int, path: str) -> OSError:
    return OSError(number, os.strerror(number), path)


class File(AbstractBufferedFile):
    """It goes on reading the version that it was opened in, and so does a pickle of it."""

    def __init__(self, fs: "FileSystem", path: str, **options: Any) -> None:
        self._lasting_path, self._document = fs._opened(path)
        self._options = options
        super().__init__(fs, path, size=len(self._document), **options)

    def _fetch_range(self, start: int, end: int) -> bytes:
        return self._document[start:end]

    def __reduce__(self) -> tuple[object, ...]:
        return _reopen, (self.fs, self._lasting_path, self.path, self.loc, self._options)


def _reopen(fs: "FileSystem", lasting_path: str, path: str, at: int, options: Any) -> File:
    file = File(fs, lasting_path, **options)
    file.path = path
    file.seek(at)
    return file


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
        # A pickle must mean the same store, whatever the working folder and the environment.
        self._arguments = (lasting(self._location), token, settings)
        self._token = token
        self._store = native_store(self._location, settings, token)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), self._arguments

    @cached_property
    def _tree(self) -> RemoteTree | _native.Tree:
        """A server is asked through its API, which needs no download of the store's files."""
        if self._location.startswith(("http://", "https://")) and is_server(self._store):
            return RemoteTree(self._location, self._token)
        return _native.Tree(self._store)

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        stripped = super()._strip_protocol(path)
        return stripped.lstrip("/") if isinstance(stripped, str) else stripped

    def _details(self, path: str) -> "_Details":
        details = self._tree.details(path)
        if details is None:
            raise _error(errno.ENOENT, path)
        return details

    def _follow(self, path: str) -> tuple[str, "_Details"]:
        """What a path leads to, with its version by number. Links never lead out of that."""
        collection, name, inner = [*path.split("/", 2), "", ""][:3]
        details = self._tree.details(path) if inner else self._details(path)
        if details and details["target"] is None:
            parts = [collection, details["version"], inner] if name else [path]
            return "/".join(map(str, parts)).rstrip("/"), details
        details = self._details(f"{collection}/{name}")
        walked, ahead, links = [collection, str(details["version"])], inner.split("/")[::-1], 0
        while ahead:
            if (part := ahead.pop()) in ("", "."):
                continue
            walked = walked[:-1] if part == ".." else [*walked, part]
            found = self._tree.details("/".join(walked)) if walked[1:] else None
            if found is None or (found["target"] or "").startswith("/"):
                raise _error(errno.ENOENT, path)
            if found["target"] is not None:
                if (links := links + 1) > MOST_LINKS:
                    raise _error(errno.ELOOP, path)
                walked.pop()
                ahead += found["target"].split("/")[::-1]
        return "/".join(walked), self._details("/".join(walked))

    def _own_details(self, path: str) -> "_Details | None":
        """Of the last part of a path itself, though links may lead to its folder."""
        details = self._tree.details(path)
        folder, name = posixpath.split(path)
        if details or "/" not in folder.partition("/")[2]:
            return details
        followed = self._follow_if_possible(folder)
        return followed and self._tree.details(f"{followed[0]}/{name}")

    def _follow_if_possible(self, path: str) -> "tuple[str, _Details] | None":
        try:
            return self._follow(path)
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ELOOP):
                return None
            raise

    def _info(self, path: str, own: "_Details") -> dict[str, Any]:
        """A link shows as what it leads to, unless that is nothing."""
        followed = None if own["target"] is None else self._follow_if_possible(path)
        details = followed[1] if followed else own
        kind = "file" if details["target"] is None else "link"
        return {
            "name": path,
            "type": "directory" if details["is_folder"] else kind,
            "size": details["size"],
            "mode": details["mode"],
            "mtime": details["time"],
            "version": details["version"],
            "islink": own["target"] is not None,
            "destination": own["target"],
        }

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        path = self._strip_protocol(path)
        details = self._own_details(path)
        if details is None:
            raise _error(errno.ENOENT, path)
        return self._info(path, details)

    def exists(self, path: str, **_: Any) -> bool:
        """Unlike fsspec's own, it does not take damage or an outage for absence."""
        return self._own_details(self._strip_protocol(path)) is not None

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Any]:
        listed = [self.info(path)]
        if listed[0]["type"] == "directory":
            folder = listed[0]["name"]
            children = self._tree.children(self._follow(folder)[0])
            listed = [self._info(posixpath.join(folder, name), own) for name, own in children]
        return listed if detail else [info["name"] for info in listed]

    def walk(self, path: str, *arguments: Any, **options: Any) -> Iterator[Any]:
        """A link back to a folder that the walk is in shows as empty, or the walk would not end."""
        path, entered = self._strip_protocol(path), options.pop("_entered", ())
        followed = self._follow_if_possible(path)
        real = followed[0] if followed else path
        if any(f"{folder}/".startswith(f"{real}/") for folder in entered):
            yield (path, {}, {}) if options.get("detail") else (path, [], [])
        else:
            yield from super().walk(path, *arguments, _entered=(*entered, real), **options)

    def glob(self, path: str, maxdepth: int | None = None, **options: Any) -> Any:
        """A wildcard takes only the first of a version's names: its number, if it can."""
        wants_details = options.pop("detail", False)
        firsts: dict[tuple[object, ...], tuple[str, Any]] = {}
        for name, info in sorted(super().glob(path, maxdepth, detail=True, **options).items()):
            collection, _, inner = [*name.split("/", 2), "", ""][:3]
            firsts.setdefault((collection, info["version"], inner), (name, info))
        found = dict(firsts.values())
        return found if wants_details else list(found)

    def modified(self, path: str) -> datetime:
        return datetime.fromtimestamp(self.info(path)["mtime"] or 0, timezone.utc)

    def _opened(self, path: str) -> tuple[str, _native.Document | RemoteDocument]:
        real, details = self._follow(self._strip_protocol(path))
        if details["is_folder"]:
            raise _error(errno.EISDIR, path)
        document = self._tree.document(real)
        if document is None:
            raise _error(errno.ENOENT, path)
        return real, document

    def document(self, path: str) -> _native.Document | RemoteDocument:
        """What a path names, to be sliced. A link is followed, but never out of its version."""
        real, document = self._opened(path)
        if isinstance(document, RemoteDocument):
            return document
        return document._reopened_by((FileSystem.document, (self, real)))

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
