"""Stores, their collections, and the values that these give."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from . import _native
from ._archive import Path, Source
from ._batch import results_of
from ._executor import Client, run_all

if TYPE_CHECKING:
    from ._native import _VersionRow


@dataclass(frozen=True, slots=True)
class Version:
    """One state of a collection. `size` is the bytes of its documents together."""

    number: int
    label: str | None
    message: str
    time: datetime
    documents: int
    size: int
    changes: int


@dataclass(frozen=True, slots=True)
class Hit:
    """A matching line. In a history, `version` and `line` are where it first appears."""

    version: int
    path: str
    line: int
    text: str
    versions: tuple[range, ...]
    """The numbers of the versions that hold it."""


@dataclass(frozen=True, slots=True)
class PlannedVersion:
    """A version that an import would add, with the number of its files and links."""

    label: str | None
    time: datetime
    files: int
    first_paths: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Imported:
    """How many versions an import added, and how many were there already."""

    added: int
    present: int
    planned: tuple[PlannedVersion, ...] = ()
    """In a dry run, the versions that would be added."""


@dataclass(frozen=True, slots=True)
class Updated:
    """How many files an update of an export wrote and removed."""

    written: int
    removed: int
    kept: tuple[str, ...]
    """The paths that it could not bring to the version, since something of the user's is there."""
    edited: tuple[str, ...]
    """Files that the version does not change, and that the user was seen to have edited."""


Progress: TypeAlias = bool | Callable[[str, int, int | None], object]
"""Whether to draw a bar on a terminal, or a function of the stage, the bytes done and the total."""

Name: TypeAlias = int | str | date | Version
"""Names a version: `12`, `"latest~1"`, `"@label"`, a date, or a time, which is UTC if naive."""


def _text(name: Name) -> str:
    if isinstance(name, Version):
        return str(name.number)
    return name.isoformat() if isinstance(name, date) else str(name)


def _version(row: "_VersionRow") -> Version:
    number, label, message, seconds, documents, size, changes = row
    time = datetime.fromtimestamp(seconds, timezone.utc)
    return Version(number, label, message, time, documents, size, changes)


def _seconds(time: datetime) -> int:
    seconds = int(time.replace(tzinfo=time.tzinfo or timezone.utc).timestamp())
    if seconds < 0:
        raise ValueError(f"{time} is before 1970")
    return seconds


def _about(label: str | None, message: str, time: datetime | None) -> dict[str, object]:
    return {"label": label, "message": message, "time": None if time is None else _seconds(time)}


def _committed(row: "_VersionRow", notes: list[str]) -> Version:
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return _version(row)


def _globs(globs: str | Iterable[str]) -> list[str]:
    return [globs] if isinstance(globs, str) else list(globs)


def location_of(location: Path | None) -> str:
    return os.fspath(location or os.environ.get("GCIS_STORE") or "gcis-store")


def lasting(location: str) -> str:
    """The same store, whatever the working folder."""
    return location if "://" in location else os.path.abspath(location)


def native_store(
    location: str,
    settings: Mapping[str, str] | None,
    token: str | None,
    write_token: str | None = None,
) -> _native.Store:
    token = token or os.environ.get("GCIS_READ_TOKEN") or None
    write_token = write_token or os.environ.get("GCIS_WRITE_TOKEN") or None
    return _native.Store(location, None if settings is None else dict(settings), token, write_token)


class Collection:
    """A linear history of versions, each of which maps paths to documents."""

    def __init__(self, name: str, native: _native.Collection, store: "Store") -> None:
        self.name, self._native, self._store = name, native, store

    def __reduce__(self) -> tuple[object, ...]:
        return Store.collection, (self._store, self.name)

    def __repr__(self) -> str:
        return f"<gcis.Collection {self.name!r}>"

    def add(
        self,
        source: Source,
        path: str | None = None,
        *,
        label: str | None = None,
        message: str = "",
        time: datetime | None = None,
        unpack: bool | Literal["outer"] = False,
        name_encoding: str | None = None,
        strip_components: int = 0,
    ) -> Version:
        """Adds a version, as `gcis add` does: a folder, a tar or a file, or bytes at `path`.

        A folder with a `path` replaces that folder of the latest version, and so does a tar if
        `path` ends in a slash. What it leaves out is told as a warning.
        """
        addition = {
            "path": path,
            "unpack": bool(unpack),
            "is_outer_only": unpack == "outer",
            "name_encoding": name_encoding,
            "strip_components": strip_components,
        }
        return _committed(*self._native.add(source, addition, _about(label, message, time)))

    def link(
        self,
        target: Path,
        path: str,
        *,
        label: str | None = None,
        message: str = "",
        time: datetime | None = None,
    ) -> Version:
        """Adds a version with a symbolic link at `path`, as `gcis ln` does."""
        return _committed(*self._native.link(target, path, _about(label, message, time)))

    def remove(
        self,
        path: str,
        *,
        label: str | None = None,
        message: str = "",
        time: datetime | None = None,
    ) -> Version:
        """Adds a version without a document, link or folder, as `gcis rm --path` does."""
        return _committed(*self._native.remove(path, _about(label, message, time)))

    def import_history(
        self,
        source: Path,
        *,
        executor: Executor | Client | None = None,
        parts: int | None = None,
        tags: bool = False,
        branch: str | None = None,
        time_from: Literal["newest", "file", "name"] = "newest",
        time_format: str | None = None,
        path: str | None = None,
        labels: str | Iterable[str] = (),
        order: Literal["version", "time"] | None = None,
        glob: str | Iterable[str] = (),
        strip_components: int = 0,
        unpack: bool | Literal["outer"] = False,
        name_encoding: str | None = None,
        dry_run: bool = False,
        threads: int | None = None,
        memory: int | None = None,
        progress: Progress = True,
    ) -> Imported:
        """Imports a folder, a git repository or a tar, as `gcis import` does. `path` is its `--as`.

        With an `executor`, its workers read and compress the text in so many `parts`, and all is
        committed at once. They must reach the source, which is then no tar, and the store by the
        same paths. `threads` and `memory` are then for each task. Messages come as warnings.
        """
        flags = {
            "source": source,
            "tags": tags,
            "branch": branch,
            "time_from": time_from,
            "time_format": time_format,
            "path": path,
            "labels": _globs(labels),
            "order": order,
            "globs": _globs(glob),
            "strip_components": strip_components,
            "unpack": bool(unpack),
            "is_outer_only": unpack == "outer",
            "name_encoding": name_encoding,
            "dry_run": dry_run,
            "warn": partial(warnings.warn, stacklevel=2),
        }
        execution = self._execution(executor, parts, threads, memory, progress)
        added, present, rows = self._native.import_history(flags, execution)
        planned = (
            PlannedVersion(label, datetime.fromtimestamp(time, timezone.utc), files, tuple(paths))
            for label, time, files, paths in rows
        )
        return Imported(added, present, tuple(planned))

    def compact(
        self,
        *,
        executor: Executor | Client | None = None,
        parts: int | None = None,
        best: bool = False,
        threads: int | None = None,
        memory: int | None = None,
        progress: Progress = True,
    ) -> None:
        """Lays the collection out anew and erases what was removed, as `gcis compact` does.

        An `executor` is used as by `import_history`. If the collection grows, a warning says why.
        """
        execution = self._execution(executor, parts, threads, memory, progress)
        for note in self._native.compact(best, execution):
            warnings.warn(note, stacklevel=2)

    def _execution(
        self,
        executor: Executor | Client | None,
        parts: int | None,
        threads: int | None,
        memory: int | None,
        progress: Progress,
    ) -> dict[str, object]:
        if parts is not None and (executor is None or parts < 1):
            raise ValueError("parts must be at least 1, and needs an executor")
        execution: dict[str, object] = {"parts": parts, "memory": memory, "progress": progress}
        if executor is None:
            return execution | {"run_all": None, "threads": threads}
        location, settings, *_ = self._store._arguments
        return execution | {
            "run_all": partial(run_all, executor, location, self.name, settings),
            # An executor runs as many tasks at once as it has cores.
            "threads": 1 if threads is None else threads,
        }

    def version(self, name: Name = "latest") -> Version:
        """The version that a name stands for."""
        return _version(self._native.version(_text(name)))

    def log(self, path: str = "", *, newest: int | None = None) -> list[Version]:
        """The versions, oldest first; with a document or a folder, those that changed it."""
        return [_version(row) for row in self._native.log(path, newest)]

    def ls(self, folder: str = "", version: Name = "latest") -> dict[str, int]:
        """The length of each document, by its path."""
        return dict(self._native.sizes(_text(version), folder))

    def document(self, path: str, version: Name = "latest") -> _native.Document:
        """One document. Later commits do not change it."""
        document, number = self._native.document(path, _text(version))
        return document._reopened_by((Collection.document, (self, path, number)))

    def extract(
        self,
        parts: Iterable[tuple[Name, str, int, int]],
        unit: Literal["bytes", "chars", "utf16", "lines"] = "bytes",
        *,
        text: bool | None = None,
        return_exceptions: bool = False,
    ) -> Iterator[Any]:
        """A result for each `(version, path, start, stop)`, in order, all from the present state.

        There may be any number. They are slices, except that lines count from 1 and include their
        end. Results are `str` with `text`, which is the default for characters, or else `bytes`.
        A bad part raises its error, or with `return_exceptions` has that as its result.
        """
        batch = self._native.batch(unit, unit in ("chars", "utf16") if text is None else text)
        return results_of(batch, parts, _text, not return_exceptions)

    def export(
        self,
        output: Path,
        version: Name = "latest",
        *,
        prefix: str = "",
        format: Literal["tar", "tar.gz", "tar.zst", "zip"] | None = None,
        replace: bool = False,
    ) -> None:
        """Writes a version, or the folder `prefix` of it, into a folder that is new or empty.

        With a `format` it writes one file, and keeps an existing one unless `replace` is given.
        """
        self._native.export(_text(version), prefix, output, format, replace)

    def update_export(self, folder: Path, version: Name = "latest", *, prefix: str = "") -> Updated:
        """Brings an earlier export to a version, as `gcis export --update` does."""
        written, removed, kept, edited = self._native.update(_text(version), prefix, folder)
        return Updated(written, removed, tuple(kept), tuple(edited))

    def search(
        self,
        pattern: str,
        *,
        fixed: bool = False,
        ignore_case: bool = False,
        history: bool = False,
        first: Name | None = None,
        last: Name | None = None,
        glob: str | Iterable[str] = (),
        limit: int | None = None,
        no_index: bool = False,
        crlf: bool = False,
        encoding: str | None = None,
        timeout: float | None = None,
        memory: int | None = None,
    ) -> list[Hit]:
        """The lines that match, in every version from `first` to `last`.

        The pattern is in ripgrep's syntax. With `history`, each distinct line comes once.
        The other options are the flags of `gcis search`, with `timeout` in seconds.
        """
        question = {
            "pattern": pattern,
            "fixed": fixed,
            "ignore_case": ignore_case,
            "history": history,
            "first": None if first is None else _text(first),
            "last": None if last is None else _text(last),
            "globs": _globs(glob),
            "limit": limit,
            "no_index": no_index,
            "crlf": crlf,
            "encoding": encoding,
            "timeout": None if timeout is None else timedelta(seconds=timeout),
            "memory": memory,
        }
        return [
            Hit(spans[0][0], path, line, text, tuple(range(a, b + 1) for a, b in spans))
            for path, line, text, spans in self._native.search(question)
        ]

    def index(self, *, drop: bool = False) -> None:
        """Builds the search index, which later commits keep up, or drops it."""
        self._native.index(drop)

    def publish(
        self, to: "Path | Store", *, max_file_size: int | None = None, verify: bool = False
    ) -> int:
        """Writes it for a static host, as `gcis publish` does, and returns the bytes written."""
        target = to if isinstance(to, Store) else Store(to)
        return self._native.publish(target._native, max_file_size, verify)

    def diff(self, old: Name, new: Name = "latest", path: str = "") -> str:
        """A patch. Encoding it with `errors="surrogateescape"` gives its exact bytes."""
        return self._native.diff(_text(old), _text(new), path).decode(errors="surrogateescape")

    def blame(self, path: str, version: Name = "latest", *, follow: bool = False) -> list[int]:
        """For each line, the number of the version that brought it."""
        return self._native.blame(path, _text(version), follow)


class Store:
    """A folder, `s3://bucket/prefix`, or the `http(s)://` address of a server or a published store.

    By default it is `$GCIS_STORE`, or else `./gcis-store`. `settings` take the place of the
    environment's `AWS_*` variables, `token` that of `$GCIS_READ_TOKEN`, and `write_token` that of
    `$GCIS_WRITE_TOKEN`, with which a server takes writes.
    """

    def __init__(
        self,
        location: Path | None = None,
        settings: Mapping[str, str] | None = None,
        *,
        token: str | None = None,
        write_token: str | None = None,
    ) -> None:
        self.location = location_of(location)
        self._native = native_store(self.location, settings, token, write_token)
        self._arguments = (lasting(self.location), settings and dict(settings), token, write_token)

    def __reduce__(self) -> tuple[object, ...]:
        """Credentials from the environment are not pickled: the other process uses its own."""
        location, settings, token, write_token = self._arguments
        return partial(Store, token=token, write_token=write_token), (location, settings)

    def __repr__(self) -> str:
        return f"gcis.Store({self.location!r})"

    def collections(self) -> list[str]:
        """Their names, sorted."""
        return self._native.names()

    def collection(self, name: str) -> Collection:
        """It need not exist yet: the first `add` creates it."""
        return Collection(name, self._native.collection(name), self)
