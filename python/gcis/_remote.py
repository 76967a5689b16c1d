"""The store's tree, as a server's HTTP API gives it."""

import json
import re
from collections.abc import Iterator
from datetime import datetime
from http import HTTPStatus
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote, urlencode

from . import _native
from ._store import native_store

if TYPE_CHECKING:
    from ._native import _Details

ERRORS = {
    400: FileNotFoundError,
    401: PermissionError,
    403: PermissionError,
    404: FileNotFoundError,
}
COMMIT_ID = re.compile(r"[0-9a-fA-F]{40}|[0-9a-fA-F]{64}")


def _folder(version: dict[str, Any] | None = None) -> "_Details":
    time = version and version["time"] and datetime.fromisoformat(version["time"][:-1] + "+00:00")
    return {
        "is_folder": True,
        "size": 0,
        "mode": 0o755,
        "target": None,
        "version": version["version"] if version else None,
        "time": int(time.timestamp()) if time else None,
    }


def _leaf(item: dict[str, Any], folder: "_Details") -> "_Details":
    """A document or a link of a listing."""
    details = folder.copy()
    details["is_folder"], details["target"] = False, item.get("target")
    details["size"] = len(item["target"].encode()) if "target" in item else item["length"]
    details["mode"] = 0o777 if "target" in item else int(item.get("mode", "644"), 8)
    return details


class RemoteDocument:
    """Its address names its version by number, so all its parts are of one version."""

    def __init__(self, tree: "RemoteTree", address: str, length: int) -> None:
        self._tree, self._address, self._length = tree, address, length

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, part: slice) -> bytes:
        start, stop, _ = part.indices(self._length)
        return self._tree.get(self._address, l=start, r=stop - 1) if start < stop else b""


def _problem(body: bytes) -> str | None:
    """The cause that a gcis server gives for a refusal."""
    try:
        return str(json.loads(body)["detail"])
    except (ValueError, KeyError, TypeError):
        return None


def is_server(store: _native.Store) -> bool:
    """Whether a gcis server answers there, and not a static host."""
    status, body = store.get("v1/access")
    if status == HTTPStatus.OK:
        return b'"takes_writes"' in body
    # A proxy in front of a server may want another token.
    return _problem(body) is not None or status == HTTPStatus.UNAUTHORIZED


class RemoteTree:
    def __init__(self, server: str, token: str | None) -> None:
        self._store, self._arguments = native_store(server, None, token), (server, token)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), self._arguments

    def get(self, address: str, **parameters: object) -> bytes:
        status, body = self._store.get(f"v1/collections{address}?{urlencode(parameters)}")
        if status != HTTPStatus.OK:
            raise ERRORS.get(status, OSError)(_problem(body) or f"the server answers {status}")
        return body

    def _pages(self, address: str, **parameters: object) -> Iterator[dict[str, Any]]:
        while True:
            page = json.loads(self.get(address, **parameters))
            yield page
            if page["next_cursor"] is None:
                return
            parameters["cursor"] = page["next_cursor"]

    def _items(self, address: str, key: str, **parameters: object) -> list[Any]:
        return [item for page in self._pages(address, **parameters) for item in page.get(key, [])]

    def _version(self, collection: str, name: str) -> tuple[str, "_Details"]:
        """The address of a version by its number, and its details."""
        versions = f"/{quote(collection, safe='')}/versions"
        version = json.loads(self.get(f"{versions}/{quote(unquote(name), safe='')}"))
        return f"{versions}/{version['version']}", _folder(version)

    def _find(self, path: str) -> tuple[str, "_Details"]:
        collection, name, inner = [*path.split("/", 2), "", ""][:3]
        if not name:
            self.get(f"/{quote(collection, safe='')}" if collection else "")
            return "", _folder()
        address, folder = self._version(collection, name)
        if not inner:
            return address, folder
        for prefix in (inner, f"{inner}/"):
            for kind in ("documents", "links"):
                for item in next(self._pages(f"{address}/{kind}", prefix=prefix, limit=1))[kind]:
                    if item["path"] == inner:
                        return f"{address}/documents/{quote(inner)}", _leaf(item, folder)
                    if item["path"].startswith(f"{inner}/"):
                        return address, folder
        if not inner.endswith(".fai"):
            raise FileNotFoundError(path)
        # The server makes the index of a FASTA document, and lists it nowhere.
        address = f"{address}/documents/{quote(inner)}"
        return address, _leaf({"length": len(self.get(address))}, folder)

    def details(self, path: str) -> "_Details | None":
        try:
            return self._find(path)[1]
        except FileNotFoundError:
            return None

    def document(self, path: str) -> RemoteDocument:
        address, details = self._find(path)
        return RemoteDocument(self, address, details["size"])

    def _versions(self, collection: str) -> list[tuple[str, "_Details"]]:
        listed = []
        for version in self._items(
            f"/{quote(collection, safe='')}/versions", "versions", brief="true"
        ):
            label, details = version["label"], _folder(version)
            listed.append((str(version["version"]), details))
            if label is not None and not COMMIT_ID.fullmatch(label):
                listed.append((f"@{label.replace('%', '%25').replace('/', '%2F')}", details))
        return listed + [("latest", details) for _, details in listed[-1:]]

    def children(self, path: str) -> list[tuple[str, "_Details"]]:
        collection, name, inner = [*path.split("/", 2), "", ""][:3]
        if not collection:
            return [(item["name"], _folder()) for item in self._items("", "collections")]
        if not name:
            return self._versions(collection)
        (address, folder), prefix = self._version(collection, name), inner and f"{inner}/"
        items = self._items(f"{address}/links", "links", prefix=prefix)
        for page in self._pages(f"{address}/documents", prefix=prefix, shallow="true"):
            items += page["documents"] + [{"path": path} for path in page.get("folders", [])]
        listed = {}
        for item in items:
            name, slash, _ = item["path"][len(prefix) :].partition("/")
            listed[name] = folder if slash else _leaf(item, folder)
        return sorted(listed.items())
