"""Serves random documents of random versions, beside nginx on the same documents as files.

Usage: python3 benches/histories.py STORE COLLECTION [--wide] [--warm SECONDS] [--repo REPOSITORY]
                                    [--points FILE]

The usual sample is a few paths of many versions, and fits the read cache. The wide one is what
random versions changed, and is several times too large for it. Each server has one core, and wrk
another. Needs a release build, nginx, wrk, taskset and two cores.
"""

import argparse
import hashlib
import http.client
import json
import os
import random
import resource
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

HERE = Path(__file__).resolve().parent
GCIS = os.environ.get("GCIS", str(HERE.parent / "target/release/gcis"))
DOCUMENTS, MOST_VERSIONS, WIDE_BYTES = 20_000, 2000, 1_400_000_000
ROUNDS, SECONDS = 3, 4


class Document(NamedTuple):
    version: int
    label: str
    path: str
    length: int


class Server:
    def __init__(self, port: int, pid: int) -> None:
        self.port, self.pid = port, pid
        self.connection = http.client.HTTPConnection("127.0.0.1", port)

    def get(self, address: str) -> tuple[bytes, str]:
        """The body and the ETag."""
        self.connection.request("GET", address)
        response = self.connection.getresponse()
        body = response.read()
        if response.status != 200:
            raise SystemExit(f"{address}: {response.status} {body!r}")
        return body, response.getheader("ETag", "")

    def listing(self, address: str, key: str, **query: int) -> Iterator[Any]:
        cursor: dict[str, str] = {}
        while True:
            page = json.loads(self.get(f"{address}?{urlencode(query | cursor)}&limit=1000")[0])
            yield from page[key]
            if not page["next_cursor"]:
                return
            cursor = {"cursor": page["next_cursor"]}

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def status(self, name: str) -> int:
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:"))


@contextmanager
def started(command: Callable[[int], list[str]]) -> Iterator[Server]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen(["taskset", "-c", "0", *command(port)], stdout=subprocess.DEVNULL) as run:
        try:
            deadline = time.monotonic() + 10
            while not is_listening(port) and time.monotonic() < deadline:
                time.sleep(0.02)
            yield Server(port, run.pid)
        finally:
            run.terminate()


def is_listening(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def nginx_command(folder: Path, port: int) -> list[str]:
    folder.chmod(0o755)
    (folder / "nginx.conf").write_text(
        "daemon off; worker_processes 1; pid nginx.pid; error_log stderr; events {}\n"
        "http { access_log off; sendfile on; keepalive_requests 100000000;\n"
        f"server {{ listen 127.0.0.1:{port}; root {folder}; }} }}\n"
    )
    return ["nginx", "-p", str(folder), "-c", "nginx.conf"]


def usual_sample(server: Server, base: str, rng: random.Random) -> Iterator[Document]:
    versions = list(server.listing(f"{base}/versions", "versions"))
    chosen = rng.sample(versions, min(len(versions), MOST_VERSIONS))
    for version in chosen:
        number = version["version"]
        listed = server.listing(f"{base}/versions/{number}/documents", "documents")
        documents = [document for document in listed if document["length"]]
        for document in rng.sample(documents, min(len(documents), DOCUMENTS // len(chosen))):
            yield Document(number, version["label"], document["path"], document["length"])


def wide_sample(server: Server, base: str, rng: random.Random) -> Iterator[Document]:
    versions = sorted(server.listing(f"{base}/versions", "versions"), key=lambda v: v["version"])
    total = 0
    for place in rng.sample(range(1, len(versions)), len(versions) - 1):
        old, new = versions[place - 1], versions[place]
        ends = {"from": old["version"], "to": new["version"]}
        for change in server.listing(f"{base}/changes", "changes", **ends):
            if length := change.get("to_length"):
                yield Document(new["version"], new["label"], change["path"], length)
                total += length
        if total >= WIDE_BYTES:
            return


def git_seconds(repository: str, documents: list[Document]) -> float:
    names = "".join(f"{document.label}:{document.path}\n" for document in documents).encode()
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = ["git", "-C", repository, "cat-file", "--batch"]
    subprocess.run(command, input=names, stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def requests_per_second(
    server: Server, listing: Path, length: int, seconds: int = SECONDS
) -> float:
    load = [
        "wrk",
        "-t1",
        "-c16",
        "--timeout=30s",
        f"-d{seconds}s",
        "-s",
        str(HERE / "documents.lua"),
    ]
    target = [f"http://127.0.0.1:{server.port}", "--", str(listing), str(length)]
    report = subprocess.check_output(["taskset", "-c", "1", *load, *target], text=True)
    if "Non-2xx" in report or "Socket errors" in report:
        raise SystemExit(report)
    return float(report.partition("Requests/sec:")[2].split()[0])


def stored_sizes(store: str, collection: str, repo: str | None) -> dict[str, int]:
    """The bytes that each program needs for the whole history. nginx needs its distinct files."""
    manifest = max(Path(store, collection, "manifests").iterdir()).read_text().partition("\n")[2]
    archives = [one for layer in json.loads(manifest)["layers"] for one in layer["archives"]]
    info = subprocess.check_output([GCIS, "info", collection, "--store", store, "--json"])
    sizes = {"gcis": json.loads(info)["stored_bytes"]}
    sizes["nginx"] = sum(archive["text_bytes"] for archive in archives)
    if repo:
        listing = ["rev-list", "--first-parent", "--objects", "--disk-usage", "HEAD"]
        sizes["git cat-file"] = int(subprocess.check_output(["git", "-C", repo, *listing]))
    return sizes


def main(
    store: str,
    collection: str,
    wide: bool,
    warm: int,
    repo: str | None,
    points: str | None,
    folder: Path,
) -> None:
    def gcis(port: int) -> list[str]:
        listen = ["--listen", f"127.0.0.1:{port}", "--log-level", "warn"]
        return [GCIS, "serve", "--store", store, *listen]

    base, rng = f"/v1/collections/{quote(collection)}", random.Random(0)
    with started(gcis) as server:
        documents = list((wide_sample if wide else usual_sample)(server, base, rng))
    rng.shuffle(documents)

    ours, theirs = folder / "gcis.list", folder / "nginx.list"
    with started(gcis) as server, ours.open("w") as addresses, theirs.open("w") as files:
        for document in documents:
            address = f"{base}/versions/{document.version}/documents/{quote(document.path)}"
            text, tag = server.get(address)
            digest = hashlib.sha256(text).hexdigest()
            if tag != f'"{digest}"':
                raise SystemExit(f"{address} does not have its SHA-256")
            (folder / digest).write_bytes(text)
            print(address, document.length, file=addresses)
            print(f"/{digest}", document.length, file=files)
        first_pass = server.cpu_seconds()
    size = sum(file.stat().st_size for file in folder.iterdir())
    print(f"{len(documents):,} documents, {size / 1e6:,.0f} MB distinct")
    rates = {}
    if repo:
        seconds = git_seconds(repo, documents)
        rates["git cat-file"] = len(documents) / seconds
        print(f"first pass: {first_pass / seconds:.2f} times git's CPU")

    os.sync()
    with started(gcis) as server, started(lambda port: nginx_command(folder, port)) as nginx:
        for name, length in [("whole documents", 0), ("1,000 B", 1000)]:
            cold = requests_per_second(server, ours, length)
            if warm and length == 0:
                requests_per_second(server, ours, length, warm)
                # The system may have dropped nginx's idle files from the page cache meanwhile.
                for document_file in folder.iterdir():
                    document_file.read_bytes()
            rounds = [
                [requests_per_second(*side, length) for side in [(server, ours), (nginx, theirs)]]
                for _ in range(ROUNDS)
            ]
            rate = statistics.median(one for one, _ in rounds)
            share = statistics.median(one / other for one, other in rounds)
            print(f"{name}: {rate:,.0f} a second, {share:.2f} of nginx; {cold:,.0f} at first")
            if length == 0:
                rates |= {"gcis": rate, "nginx": rate / share}
        print(f"{server.status('RssAnon') >> 10} MiB, {server.status('Threads')} threads")
    if points:
        with open(points, "a") as file:
            for program, size in stored_sizes(store, collection, repo).items():
                print(collection, program, size, round(rates[program]), sep=",", file=file)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store")
    parser.add_argument("collection")
    parser.add_argument("--wide", action="store_true")
    parser.add_argument("--warm", type=int, default=0, help="seconds of load before the rounds")
    parser.add_argument("--repo", help="the git repository that the collection was imported from")
    parser.add_argument("--points", help="a file to add sizes and rates to, for plot.py")
    with tempfile.TemporaryDirectory() as scratch:
        main(**vars(parser.parse_args()), folder=Path(scratch))
