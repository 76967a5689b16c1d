"""One streamed batch of short parts of random documents, beside nginx serving single ranges.

Usage: python3 benches/batches.py STORE COLLECTION [--parts N] [--under FOLDER]

The documents are up to 100 of each of 1,000 random versions. Each server has one core, and its
client the other. Every stream gets a new server, so its cache is cold. All results are compared
with Python's slices. Needs a release build, curl, nginx and wrk.
"""

import argparse
import base64
import contextlib
import http.client
import json
import os
import random
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

GCIS = os.environ.get("GCIS", str(Path(__file__).resolve().parents[1] / "target/release/gcis"))
VERSIONS, PATHS_EACH, LENGTH, RUNS = 1000, 100, 200, 3

RANGES = """
local files = {}
for line in io.lines("%s") do files[#files + 1] = {line:match("(%%S+) (%%d+)")} end
request = function()
    local file = files[math.random(#files)]
    local at = math.random(0, file[2] - %d)
    return wrk.format("GET", "/" .. file[1], {Range = "bytes=" .. at .. "-" .. (at + %d - 1)})
end
"""


@dataclass
class Document:
    version: int
    path: str
    sha256: str


@contextlib.contextmanager
def running(command: Callable[[int], list[str]]) -> Iterator[tuple[int, int]]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    quiet = subprocess.DEVNULL
    child = subprocess.Popen(["taskset", "-c", "0", *command(port)], stdout=quiet, stderr=quiet)
    try:
        for _ in range(200):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.05)
        yield port, child.pid
    finally:
        child.terminate()
        child.wait()


def fetch(connection: http.client.HTTPConnection, route: str) -> bytes:
    connection.request("GET", route)
    return connection.getresponse().read()


class Benchmark:
    def __init__(self, store: str, collection: str, under: str, folder: Path) -> None:
        self.store, self.folder, self.random = store, folder, random.Random(1)
        self.route = f"/v1/collections/{quote(collection)}"
        self.documents: list[Document] = []
        self.texts: dict[str, str] = {}
        self.bytes: dict[str, bytes] = {}
        versions = self.listed("log", collection)
        with running(self.ours) as (port, _):
            connection = http.client.HTTPConnection("127.0.0.1", port)
            for version in self.random.sample(versions, min(VERSIONS, len(versions))):
                self.sample(connection, collection, version["version"], under)

    def ours(self, port: int) -> list[str]:
        return [GCIS, "serve", "--store", self.store, "--listen", f"127.0.0.1:{port}"]

    def nginx(self, port: int) -> list[str]:
        (self.folder / "nginx.conf").write_text(
            f"daemon off; user root; pid {self.folder}/pid; error_log {self.folder}/errors;"
            " events {} http { access_log off; sendfile on; keepalive_requests 100000000;"
            f" server {{ listen 127.0.0.1:{port}; root {self.folder}; }} }}"
        )
        return ["nginx", "-c", str(self.folder / "nginx.conf")]

    def listed(self, *words: str) -> list[dict[str, Any]]:
        command = [GCIS, *words, "--store", self.store, "--json"]
        return list(json.loads(subprocess.check_output(command)))

    def sample(
        self, connection: http.client.HTTPConnection, collection: str, version: int, under: str
    ) -> None:
        listed = self.listed("ls", collection, "--version", str(version))
        wanted = [one for one in listed if one["path"].startswith(under)]
        for one in self.random.sample(wanted, min(PATHS_EACH, len(wanted))):
            digest = one["sha256"]
            if digest not in self.bytes:
                address = f"{self.route}/versions/{version}/documents/{quote(one['path'])}"
                self.bytes[digest] = fetch(connection, address)
                with contextlib.suppress(UnicodeDecodeError):
                    self.texts[digest] = self.bytes[digest].decode()
            if len(self.texts.get(digest, "")) >= LENGTH:
                self.documents.append(Document(version, one["path"], digest))

    def write_files(self) -> None:
        for digest in {document.sha256 for document in self.documents}:
            (self.folder / digest).write_bytes(self.bytes[digest])
        files = "".join(f"{one.sha256} {len(self.bytes[one.sha256])}\n" for one in self.documents)
        (self.folder / "files").write_text(files)
        (self.folder / "ranges.lua").write_text(RANGES % (self.folder / "files", LENGTH, LENGTH))
        os.sync()

    def nginx_rate(self) -> float:
        # An idle file may have left the page cache, which would slow nginx.
        for digest in {document.sha256 for document in self.documents}:
            (self.folder / digest).read_bytes()
        with running(self.nginx) as (port, _):
            wrk = ["taskset", "-c", "1", "wrk", "-t1", "-c16", "-d2s", f"http://127.0.0.1:{port}"]
            report = subprocess.check_output([*wrk, "-s", self.folder / "ranges.lua"], text=True)
        assert "Non-2xx" not in report, report
        return float(report.split("Requests/sec:")[1].split()[0])

    def write_parts(self, count: int, by_character: bool) -> list[bytes]:
        """Returns the right results."""
        expected = []
        with (self.folder / "parts").open("w") as parts:
            for one in self.random.choices(self.documents, k=count):
                whole = (self.texts if by_character else self.bytes)[one.sha256]
                first = self.random.randrange(len(whole) - LENGTH + 1)
                last, part = first + LENGTH - 1, whole[first : first + LENGTH]
                span = {"chars": f"{first}-{last}"} if by_character else {"l": first, "r": last}
                print(json.dumps({"version": one.version, "path": one.path, **span}), file=parts)
                expected.append(part.encode() if isinstance(part, str) else part)
        return expected

    def stream(self, output: str, *flags: str) -> tuple[float, float]:
        """The seconds, and the server's peak memory beside its cache in MiB."""
        with running(self.ours) as (port, process):
            curl = ["taskset", "-c", "1", "curl", "-fsS", "-XPOST", "-o", output, *flags]
            curl += ["-T", str(self.folder / "parts"), "-H", "Content-Type: application/x-ndjson"]
            began = time.perf_counter()
            subprocess.check_call([*curl, f"http://127.0.0.1:{port}{self.route}/extract"])
            seconds = time.perf_counter() - began
            metrics = fetch(http.client.HTTPConnection("127.0.0.1", port), "/metrics").decode()
            cached = float(metrics.split("\ngcis_cache_bytes ")[1].split()[0])
            peak = Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0]
        return seconds, int(peak) / 2**10 - cached / 2**20

    def report(self, count: int) -> None:
        self.write_files()
        print(f"{len(self.bytes):,} contents")
        print("| parts | a second | nginx | times nginx | MiB beside the cache |")
        print("|---|--:|--:|--:|--:|")
        for unit in ["bytes", "characters"]:
            expected = self.write_parts(count, unit == "characters")
            self.stream(str(self.folder / "results"))
            with (self.folder / "results").open() as results:
                for line, part in zip(results, expected, strict=True):
                    assert base64.b64decode(json.loads(line)["data"]) == part, line
            for coding in ["identity", "zstd", "gzip"] if unit == "bytes" else ["identity"]:
                accept = f"-HAccept-Encoding: {coding}"
                runs = [(*self.stream(os.devnull, accept), self.nginx_rate()) for _ in range(RUNS)]
                seconds, memory, peer = map(statistics.median, zip(*runs, strict=True))
                rates = f"{count / seconds:,.0f} | {peer:,.0f} | {count / seconds / peer:.1f}"
                print(f"| {unit}, {coding} | {rates} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store")
    parser.add_argument("collection")
    parser.add_argument("--parts", type=int, default=1_000_000)
    parser.add_argument("--under", default="", help="only the paths that start so")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        Benchmark(given.store, given.collection, given.under, Path(scratch)).report(given.parts)
