"""Keeps a server under mixed load, with no more memory than its documented formula allows.

Usage: python3 benches/soak.py STORE [--minutes 10]

It works on a copy of STORE, and on all of its collections at once: reads, FASTA regions, searches,
writes, removals and compactions. Each document must have the SHA-256 that it was stored with, and
the other answers are checked against that text. Needs a release build, and prlimit.
"""

import argparse
import hashlib
import http.client
import json
import os
import random
import re
import secrets
import shutil
import subprocess
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from histories import GCIS, Server

MIB = 1 << 20
# Far below the defaults, so that every budget fills.
SETTINGS = {
    "cache": 128 * MIB,
    "memory": 256 * MIB,
    "max-writes": 2,
    "max-queries": 2,
    "search-memory": 128 * MIB,
    "max-batch-bytes": MIB,
    "max-connections": 64,
}
VERSIONS, DOCUMENTS_OF_A_VERSION, PERIODS = 500, 50, 5
# Heavy work gives way to reads, so readers that never paused would leave it little time.
PAUSE = 0.02
TOKEN = secrets.token_hex(16)


def allowed_memory() -> int:
    """The sum in docs/operations.md."""
    return (
        128 * MIB
        + SETTINGS["cache"] * 3 // 2
        + (SETTINGS["max-writes"] + 1) * SETTINGS["memory"]
        + (SETTINGS["max-queries"] + 1) * SETTINGS["search-memory"]
        + 8 * SETTINGS["max-queries"] * SETTINGS["max-batch-bytes"]
        + 300_000 * SETTINGS["max-connections"]
    )


class Document(NamedTuple):
    version: int
    path: str
    sha256: str


class History(NamedTuple):
    address: str
    documents: list[Document]
    # Versions that no client reads, and that may be removed.
    spare_versions: list[int]


class Refused(Exception):
    """The server is at one of its limits, which is no fault."""


def sample(server: Server, name: str, rng: random.Random) -> History:
    base = f"/v1/collections/{quote(name)}"
    numbers = [one["version"] for one in server.listing(f"{base}/versions", "versions")]
    rng.shuffle(numbers)
    count, documents = min(VERSIONS, (len(numbers) + 1) * 3 // 4), []
    for number in numbers[:count]:
        listed = server.listing(f"{base}/versions/{number}/documents", "documents")
        found = [Document(number, one["path"], one["sha256"]) for one in listed if one["length"]]
        documents += rng.sample(found, min(len(found), DOCUMENTS_OF_A_VERSION * VERSIONS // count))
    return History(base, documents, numbers[count:])


def check(holds: bool, what: object) -> None:
    if not holds:
        raise SystemExit(f"a wrong answer: {what}")


class Client:
    def __init__(self, port: int, seed: int) -> None:
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=600)
        self.rng, self.counts = random.Random(seed), Counter[str]()

    def ask(self, method: str, address: str, body: bytes | None = None, **query: Any) -> bytes:
        headers = {"Authorization": f"Bearer {TOKEN}"}
        self.connection.request(method, f"{address}?{urlencode(query)}", body, headers)
        response = self.connection.getresponse()
        answer = response.read()
        if response.status in (422, 503):
            raise Refused(f"refused with {response.status}")
        check(response.status < 300, (method, address, query, response.status, answer))
        return answer

    def fetch(self, history: History) -> tuple[Document, str, bytes]:
        """A random document, its address and its text."""
        document = self.rng.choice(history.documents)
        address = f"{history.address}/versions/{document.version}/documents/{quote(document.path)}"
        text = self.ask("GET", address)
        check(hashlib.sha256(text).hexdigest() == document.sha256, address)
        self.counts["documents"] += 1
        return document, address, text

    def read(self, history: History) -> None:
        _, address, text = self.fetch(history)
        for _ in range(5):
            first = self.rng.randrange(len(text))
            last = min(first + 1000, len(text)) - 1
            part = self.ask("GET", address, l=first, r=last)
            check(part == text[first : last + 1], (address, first))
            self.counts["ranges"] += 1
        time.sleep(PAUSE)

    def read_regions(self, history: History) -> None:
        if not history.documents[0].path.endswith((".fa", ".fasta")):
            return
        _, address, text = self.fetch(history)
        for record in self.rng.choices(text[1:].split(b"\n>"), k=20):
            header, *lines = record.splitlines()
            bases = b"".join(lines)
            start = self.rng.randrange(len(bases))
            end = min(start + 1000, len(bases))
            region = f"{header.split()[0].decode()}:{start + 1}-{end}"
            answer = self.ask("GET", address, region=region).splitlines()
            check(b"".join(answer[1:]) == bases[start:end], (address, region))
            self.counts["regions"] += 1
        time.sleep(20 * PAUSE)

    def search(self, history: History) -> None:
        document, address, text = self.fetch(history)
        words = re.findall(rb"[A-Za-z_]{8,30}", text[:100_000])
        if not words or b"\0" in text or re.search(r"[^\w./-]", document.path):
            return
        word = self.rng.choice(words)
        lines = sum(word in line for line in text.split(b"\n"))
        one_document = {"version": document.version, "glob": f"/{document.path}"}
        for scope in [one_document, {"version": document.version}, {}]:
            query = {"q": word.decode(), "fixed": "true", "count": "true", **scope}
            total = json.loads(self.ask("GET", f"{history.address}/search", None, **query))["total"]
            check(total == lines if scope is one_document else total >= lines, (address, query))
            self.counts["searches"] += 1
        time.sleep(20 * PAUSE)

    def write(self, history: History) -> None:
        document, _, text = self.fetch(history)
        at = self.rng.randrange(len(text))
        # One letter changes, so that a FASTA file keeps its shape.
        text = text[:at] + text[at : at + 1].swapcase() + text[at + 1 :]
        answer = self.ask("PUT", f"{history.address}/documents/{quote(document.path)}", text)
        version = json.loads(answer)["version"]
        history.documents.append(Document(version, document.path, hashlib.sha256(text).hexdigest()))
        self.counts["writes"] += 1
        time.sleep(20 * PAUSE)

    def compact(self, history: History) -> None:
        time.sleep(5)
        # A removal gives the compaction old archives to rewrite.
        if history.spare_versions:
            self.ask("DELETE", f"{history.address}/versions/{history.spare_versions.pop()}")
            self.counts["removals"] += 1
        self.ask("POST", f"{history.address}/compact")
        self.counts["compactions"] += 1

    def repeat(
        self,
        job: Callable[["Client", History], None],
        histories: list[History],
        stop: threading.Event,
    ) -> Counter[str]:
        try:
            while not stop.is_set():
                for history in histories:
                    try:
                        job(self, history)
                    except Refused as refusal:
                        self.counts[str(refusal)] += 1
        finally:
            stop.set()
        return self.counts


def usage(server: Server) -> list[int]:
    process = Path(f"/proc/{server.pid}")
    files, maps = os.listdir(process / "fd"), (process / "maps").read_text().splitlines()
    return [server.status("RssAnon") >> 10, server.status("Threads"), len(files), len(maps)]


def soak(server: Server, minutes: float) -> None:
    names = [one["name"] for one in server.listing("/v1/collections", "collections")]
    histories = [sample(server, name, random.Random(0)) for name in names]
    jobs = [Client.read] * 3 + [Client.read_regions, Client.search, Client.write, Client.compact]
    stop = threading.Event()
    print("| up to minute | most MiB | threads | open files | maps |\n|---|--:|--:|--:|--:|")
    with ThreadPoolExecutor(len(jobs)) as pool:
        clients = [
            pool.submit(Client(server.port, seed).repeat, job, histories, stop)
            for seed, job in enumerate(jobs)
        ]
        try:
            for period in range(1, PERIODS + 1):
                end, most = time.monotonic() + 60 * minutes / PERIODS, usage(server)
                while time.monotonic() < end and not stop.wait(0.1):
                    most = list(map(max, most, usage(server)))
                print(f"| {minutes * period / PERIODS:g}", *most, sep=" | ", end=" |\n", flush=True)
        finally:
            stop.set()
        counts = sum((client.result() for client in clients), Counter[str]())
    print(", ".join(f"{count:,} {name}" for name, count in sorted(counts.items())))


def main(store: str, minutes: float, copy: Path) -> None:
    shutil.copytree(store, copy)
    flags = [f"--{name}={value}" for name, value in SETTINGS.items()]
    serve = [GCIS, "serve", f"--store={copy}", "--listen=127.0.0.1:0", "--log-level=warn", *flags]
    # This cap also counts memory that is reserved and never touched, which a container's does not.
    command = ["prlimit", f"--data={allowed_memory()}", *serve]
    print(f"under a cap of {allowed_memory() // MIB:,} MiB")
    environment = os.environ | {"GCIS_WRITE_TOKEN": TOKEN}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout
            soak(Server(int(run.stdout.readline().rpartition(":")[2]), run.pid), minutes)
        finally:
            run.terminate()
    check(run.returncode == 0, f"the server ended with {run.returncode}")
    for collection in sorted(copy.iterdir()):
        subprocess.run([GCIS, "verify", collection.name, f"--store={copy}"], check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store")
    parser.add_argument("--minutes", type=float, default=10)
    with tempfile.TemporaryDirectory() as scratch:
        main(**vars(parser.parse_args()), copy=Path(scratch, "store"))
