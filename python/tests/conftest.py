"""A store in a scratch folder, and the command serving it on loopback."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

import gcis

GCIS = os.environ.get("GCIS", str(Path(__file__).parents[2] / "target/debug/gcis"))


@pytest.fixture(autouse=True)
def surroundings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith(("GCIS_", "AWS_")):
            monkeypatch.delenv(name)


@pytest.fixture
def store(tmp_path):
    return gcis.Store(tmp_path / "store")


@contextmanager
def serving(store, **env):
    command = [GCIS, "serve", "--listen", "127.0.0.1:0", "--refresh-interval", "0ms"]
    env["GCIS_STORE"] = store.location
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.kill()


@pytest.fixture(params=["folder", "server"])
def location(request, store):
    if request.param == "folder":
        yield store.location
    else:
        with serving(store) as url:
            yield url
