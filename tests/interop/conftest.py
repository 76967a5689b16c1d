"""A real server for each test, in a scratch folder."""

import os
import random
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from moto.s3.models import s3_backends
from playwright.sync_api import sync_playwright

import seaweed
from storage import Storage

ROOT = Path(__file__).resolve().parents[2]
GCIS = os.environ.get("GCIS", str(ROOT / "target/debug/gcis"))
TOKEN = "interop-token"
BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, timeout=600, check=False, **options)
    assert result.returncode == 0, (result.stdout + result.stderr).decode(errors="replace")[-6000:]
    return result.stdout


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@contextmanager
def serving(folder, *arguments, env=None):
    """Yields the server's process and its base URL."""
    command = [GCIS, "serve", "--listen", "127.0.0.1:0", *arguments]
    env = {"GCIS_WRITE_TOKEN": TOKEN, "TMPDIR": str(folder), **(env or {})}
    with subprocess.Popen(
        command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def genome(tmp_path):
    """A FASTA file, stored with its index as version 1 of the collection `genomes`."""
    rng = random.Random(1)
    lines = ["".join(rng.choices("ACGT", k=60)) for _ in range(4000)]
    records = [f">sample{n}\n" + "\n".join(lines[n:] + lines[:n]) + "\n" for n in range(8)]
    path = tmp_path / "input/genome.fa"
    path.parent.mkdir()
    path.write_text("".join(records))
    run("samtools", "faidx", path)
    run(GCIS, "add", "genomes", "input", cwd=tmp_path)
    return path


@pytest.fixture
def base(tmp_path, genome):
    with serving(tmp_path) as (_, url):
        yield url


@pytest.fixture
def storage():
    storage = Storage()
    threading.Thread(target=storage.server.serve_forever).start()
    try:
        storage.client.create_bucket(Bucket="bucket")
        yield storage
    finally:
        storage.server.shutdown()
        s3_backends.reset()


@pytest.fixture(scope="session")
def seaweedfs(tmp_path_factory):
    with seaweed.running(tmp_path_factory.mktemp("seaweedfs")) as relay:
        yield relay


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=path, args=BROWSER_FLAGS)
