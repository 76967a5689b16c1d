"""A real Dask cluster of two worker processes, on a folder and on SeaweedFS."""

import contextlib
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from conftest import GCIS
from distributed import Client, LocalCluster

import gcis

sys.path.append(str(Path(__file__).parents[2] / "tests/interop"))
import seaweed  # noqa: E402

VERSIONS = 12


@pytest.fixture(scope="module")
def seaweedfs(tmp_path_factory):
    with seaweed.running(tmp_path_factory.mktemp("seaweedfs")) as relay:
        yield relay


@pytest.fixture(params=["folder", "s3"])
def place(request, monkeypatch, tmp_path, surroundings):
    """A store's location, with any credentials in the environment that workers inherit."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    if request.param == "folder":
        return str(tmp_path / "store")
    env = request.getfixturevalue("seaweedfs").env
    for name in env:
        if name.startswith("AWS_"):
            monkeypatch.setenv(name, env[name])
    return f"{env['GCIS_STORE']}/{tmp_path.name}"


def document(version, name):
    lines = [f"{name} {random.Random(line).random()}\n" for line in range(3000)]
    lines[version * 7] = f"edited in version {version}\n"
    return "".join(lines).encode()


@pytest.fixture
def source():
    for version in range(VERSIONS):
        os.makedirs(f"source/v{version}")
        for name in "abcdef":
            Path(f"source/v{version}/{name}").write_bytes(document(version, name))
    return "source"


def check(collection):
    subprocess.check_call([GCIS, "verify", "--store", collection._store.location, "c"])
    for version in range(VERSIONS):
        assert bytes(collection.document("c", f"@v{version}")) == document(version, "c")


def die_once(marker, function, *arguments):
    """The first worker to get here is killed in its task, or at least before it answers."""
    with contextlib.suppress(FileExistsError), open(marker, "x"):
        threading.Timer(0.02, os.kill, (os.getpid(), signal.SIGKILL)).start()
        function(*arguments)
        time.sleep(600)
    return function(*arguments)


class Killing(Executor):
    """Kills one worker in each stage after the reading."""

    def __init__(self, executor):
        self.executor, self.marker = executor, None

    def hear(self, stage, done, total):
        if stage != "reading":
            self.marker = os.path.abspath(f"killed-{stage}")

    def submit(self, *call):
        return self.executor.submit(*((die_once, self.marker, *call) if self.marker else call))


@contextlib.contextmanager
def rival_writer(location):
    """Commits until the block ends, and yields the numbers that it was given."""
    collection, numbers, done = gcis.Store(location).collection("c"), [], threading.Event()

    def write():
        while not done.is_set():
            numbers.append(collection.add(str(len(numbers)).encode(), "rival").number)
            time.sleep(0.05)

    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(write)
        try:
            yield numbers
        finally:
            done.set()
        writing.result()


@contextlib.contextmanager
def cluster_of(workers, **options):
    options |= {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster:
        with Client(cluster) as client:
            yield client


def test_a_worker_is_killed_while_another_writer_commits(place, source):
    collection = gcis.Store(place).collection("c")
    collection.add(b"first", "rival")
    collection.index()
    with cluster_of(2) as client, rival_writer(place) as numbers:
        executor = Killing(client.get_executor())
        execution = {"executor": executor, "progress": executor.hear, "parts": 4}
        assert collection.import_history(source, **execution).added == VERSIONS
        # Otherwise the rival's own merges may have left nothing to do.
        collection.compact(best=True, **execution)
        collection.compact(executor=client)
    assert os.path.exists("killed-compressing") and os.path.exists("killed-compacting")
    check(collection)
    assert len(collection.log()) == 1 + len(numbers) + VERSIONS
    assert collection.version(f"@v{VERSIONS - 1}").number == collection.version("@v0").number + 11
    for count, number in enumerate(numbers):
        assert bytes(collection.document("rival", number)) == str(count).encode()
    assert len(collection.search("edited in version 3$", first="@v3", last="@v3")) == 6


def test_forked_workers_reach_the_store(place, source):
    collection = gcis.Store(place).collection("c")
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        collection.import_history(source, executor=pool, parts=2)
    check(collection)


def test_the_files_of_a_killed_coordinator_are_cleared_away(store, source):
    script = """if True:
        import concurrent.futures, gcis, os
        die = lambda stage, done, total: done == total and os._exit(9)
        pool = concurrent.futures.ThreadPoolExecutor()
        gcis.Store("store").collection("c").import_history("source", executor=pool, progress=die)
    """
    assert subprocess.call([sys.executable, "-c", script]) == 9
    assert store.collections() == [] and len(os.listdir("store/c/jobs")) > 1
    store.collection("c").import_history(source)
    check(store.collection("c"))
    assert not os.listdir("store/c/jobs")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells what is mapped")
def test_a_worker_with_less_memory_than_the_pack_is_not_killed(store):
    limit, count = 400 << 20, 450
    subprocess.check_call(["git", "init", "-q", "-b", "main", "large"])
    command = ["git", "-C", "large", "-c", "core.compression=0", "fast-import", "--quiet"]
    with subprocess.Popen([*command, "--depth=0"], stdin=subprocess.PIPE) as git:
        for number in range(count):
            git.stdin.write(b"commit refs/heads/main\ncommitter t <t@example.org> 1 +0000\n")
            git.stdin.write(b"data 0\nM 644 inline %d\ndata %d\n" % (number, 1 << 20))
            git.stdin.write(random.Random(number).randbytes(1 << 20))
    assert max(pack.stat().st_size for pack in Path("large").rglob("*.pack")) > limit

    collection = store.collection("c")
    with cluster_of(1, memory_limit=limit) as client:
        process = client.run(os.getpid)
        execution = {"executor": client, "parts": 1, "memory": 64 << 20}
        assert collection.import_history("large", **execution).added == count
        assert client.run(os.getpid) == process
        (status,) = client.run(Path("/proc/self/status").read_text).values()
    assert 1024 * int(status.partition("VmHWM:")[2].split()[0]) < limit
    assert bytes(collection.document("7")) == random.Random(7).randbytes(1 << 20)
