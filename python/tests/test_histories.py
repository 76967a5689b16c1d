"""`import_history` and `compact`, in this process and on the standard library's executors."""

import gzip
import multiprocessing
import os
import pickle
import random
import subprocess
import tarfile
import warnings
import zipfile
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from pathlib import Path

import pytest
from conftest import GCIS

import gcis


def text(seed):
    return f"{random.Random(1).randbytes(3000).hex()}\nedit {seed}\n".encode()


def make_releases():
    """Entries of every kind, with things to skip and to remark on."""
    for number in range(1, 7):
        folder = Path(f"releases/v{number}")
        (folder / "empty").mkdir(parents=True)
        (folder / "notes.txt").write_bytes(text(number))
        (folder / "notes.txt").chmod(0o755)
        (folder / "data.csv.gz").write_bytes(gzip.compress(text(-number)))
        (folder / "link").symlink_to("notes.txt")
        with zipfile.ZipFile(folder / "inner.zip", "w") as inner:
            inner.writestr("member", text(number + 0.5))
    for number in (7, 8):
        with tarfile.open(f"releases/v{number}.tar.gz", "w:gz") as tar:
            tar.add(f"releases/v{number - 5}", f"top-{number}")
    Path("releases/v9.txt.gz").write_bytes(gzip.compress(text(9)))
    return os.path.abspath("releases")


def make_repository():
    script = """git init -q -b main; git config user.name n; git config user.email n@example.org
        for n in $(seq 70); do
            mkdir -p d; seq $n 999 > d/f$((n % 3)); echo $n > run; chmod $((700 - n % 2 * 100)) run
            [ $n != 20 ] || { git mv d e; ln -s run link; printf run > like-the-link; }
            [ $n != 30 ] || echo version https://git-lfs.github.com/spec/v1 > pointer
            git add -A; git commit -qm "commit $n"; [ $((n % 25)) != 0 ] || git tag v$n
        done"""
    os.mkdir("repository")
    env = {"PATH": os.environ["PATH"]}
    subprocess.check_call(["sh", "-ec", script], cwd="repository", env=env)
    return os.path.abspath("repository")


def everything(store, name):
    """The log, and the bytes, modes and links of every version."""
    command = [GCIS, "diff", "--store", store.location, name]
    log = store.collection(name).log()
    subprocess.check_call([GCIS, "verify", "--store", store.location, name])
    return log, [
        subprocess.run([*command, "1", str(version.number)], capture_output=True).stdout
        for version in log[:: len(log) // 8 + 1] + log[-1:]
    ]


def messages_of(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    assert all(warning.filename == __file__ for warning in caught)
    return [f"gcis: {warning.message}" for warning in caught]


@pytest.mark.parametrize(
    ("make", "flags", "options"),
    [
        (make_releases, [], {}),
        (make_releases, ["--unpack", "--order=time"], {"unpack": True, "order": "time"}),
        (make_releases, ["-g*.txt", "--labels=!v3"], {"glob": "*.txt", "labels": ["!v3"]}),
        (make_repository, [], {}),
        (make_repository, ["--tags", "-g!run"], {"tags": True, "glob": "!run"}),
    ],
)
def test_the_versions_and_the_messages_are_the_command_s(store, make, flags, options):
    source = make()
    command = [GCIS, "import", "--store", store.location, "command", source, *flags]
    for _ in range(2):
        said = subprocess.run(command, check=True, capture_output=True, text=True).stderr
        with ThreadPoolExecutor(2) as pool:
            for name, execution in [("alone", {}), ("workers", {"executor": pool, "parts": 3})]:
                run = store.collection(name).import_history
                assert messages_of(run, source, **options, **execution) == said.splitlines()
    expected = everything(store, "command")
    assert everything(store, "alone") == everything(store, "workers") == expected
    assert b"+" in expected[1][-1] and not os.listdir("store/workers/jobs")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_processes_import_and_compact_and_tell_their_progress(store, method):
    collection, told = store.collection("c"), []
    with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
        execution = {"executor": pool, "parts": 2, "progress": lambda *step: told.append(step)}
        assert collection.import_history(make_releases(), **execution) == gcis.Imported(9, 0)
        collection.add(text(10), "v9.txt.gz")
        expected = everything(store, "c")
        collection.compact(best=True, **execution)
    assert everything(store, "c") == expected
    assert list({stage: 0 for stage, _, _ in told}) == ["reading", "compressing", "compacting"]
    assert told[-1][1] == told[-1][2] > 0
    collection.compact()
    assert everything(store, "c") == expected


@pytest.mark.filterwarnings("ignore")
def test_a_dry_run_leaves_no_trace(store):
    source = make_releases()
    with ThreadPoolExecutor() as pool:
        planned = store.collection("c").import_history(source, dry_run=True, executor=pool)
    assert planned == store.collection("c").import_history(source, dry_run=True)
    assert (planned.added, planned.planned[0].label, planned.planned[0].files) == (9, "v1", 4)
    assert not os.path.exists(store.location)


@pytest.mark.filterwarnings("ignore")
def test_a_failure_is_raised_as_it_is_and_leaves_nothing(store):
    source, collection = make_releases(), store.collection("c")

    def interrupt(stage, done, total):
        if stage == "compressing":
            raise KeyboardInterrupt

    with ThreadPoolExecutor() as pool:
        for executor in (None, pool):
            with pytest.raises(KeyboardInterrupt):
                collection.import_history(source, executor=executor, progress=interrupt)
        with pytest.raises(ValueError, match="not a tar"):
            collection.import_history(f"{source}/v7.tar.gz", executor=pool)
        with pytest.raises(FileNotFoundError):
            collection.compact(executor=pool)
        Path(source, "v10.tar.gz").write_bytes(Path(source, "v7.tar.gz").read_bytes()[:-20])
        with pytest.raises(OSError, match="v10.tar.gz"):
            collection.import_history(source, executor=pool)
    for wrong in ({"parts": 2}, {"order": "size"}, {"time_from": "now"}):
        with pytest.raises(ValueError, match="must be"):
            collection.import_history(source, **wrong)
    assert store.collections() == [] and not os.listdir("store/c/jobs")


def test_tasks_hold_neither_text_nor_credentials():
    settings = {"AWS_SECRET_ACCESS_KEY": "hunter2", "AWS_REGION": "eu-west-1"}
    collection, sent = gcis.Store("store", settings).collection("c"), []

    class Recording(ThreadPoolExecutor):
        def submit(self, *call):
            sent.append(pickle.dumps((call, call[0](*call[1:]))))
            return super().submit(*call)

    os.makedirs("source/v1")
    Path("source/v1/a").write_bytes(random.Random(1).randbytes(1_000_000))
    with Recording() as pool:
        collection.import_history("source", executor=pool)
    everything_sent = b"".join(sent)
    assert b"hunter2" not in everything_sent and b"eu-west-1" in everything_sent
    assert len(everything_sent) < 5000


@pytest.mark.filterwarnings("ignore")
def test_cancelled_tasks_end_the_import_and_a_failed_merge_is_only_a_warning(store):
    class Cancelling(Executor):
        def submit(self, *call):
            future = Future()
            future.cancel() if is_cancelled() else future.set_result(call[0](*call[1:]))
            return future

    def is_cancelled():
        return len(collection.log()) not in working_at

    collection, source, working_at = store.collection("c"), make_releases(), []
    for number in range(3):
        collection.add(b"%d" % number, "a")
    with pytest.raises(CancelledError):
        collection.import_history(source, executor=Cancelling())
    working_at.append(3)
    with pytest.warns(UserWarning, match="not compacted"):
        assert collection.import_history(source, executor=Cancelling()).added == 9
