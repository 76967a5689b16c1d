"""The main paths against moto and SeaweedFS, and three replicas behind nginx."""

import http.client
import json
import random
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from conftest import GCIS, TOKEN, run, serving
from proxy import nginx


def test_the_commands(storage, tmp_path):
    def gcis(*arguments):
        return run(GCIS, *arguments, cwd=tmp_path, env=storage.env)

    large = random.Random(1).randbytes(17_000_000)
    for version, content in enumerate([b"one\n", large, b"three\n"], 1):
        (tmp_path / f"h/v{version}").mkdir(parents=True)
        (tmp_path / f"h/v{version}/é +.txt").write_bytes(content)
    gcis("import", "Docs é", "h", "--store", "folder")
    gcis("copy", "Docs é", "--store", "folder", "--to", "s3://bucket/store")
    assert gcis("add", "Docs é", "h/v1") == b"4\n"
    assert gcis("cat", "Docs é", "é +.txt", "--version", "2", "--disk-cache", "cold") == large
    gcis("rm", "Docs é", "--version", "2")
    gcis("compact", "Docs é")
    gcis("verify", "Docs é")
    assert gcis("search", "Docs é", "--history", "one") == "1,4:é +.txt:one\n".encode()
    objects = storage.client.list_objects_v2(Bucket="bucket")["Contents"]
    assert sum(item["Size"] for item in objects) < 10_000

    # These sort before the collection, which is then on a listing's second page.
    for number in range(1100):
        storage.client.put_object(Bucket="bucket", Key=f"store/.other-{number}", Body=b"")
    assert [item["name"] for item in json.loads(gcis("ls", "--json"))] == ["Docs é"]


def test_truly_concurrent_writers_lose_nothing(seaweedfs, tmp_path):
    def gcis(*arguments, **options):
        return run(GCIS, *arguments, cwd=tmp_path, env=seaweedfs.env, **options)

    def text(label):
        return random.Random(label).randbytes(9_000_000 if label == "w-3" else 1000)

    def write(name):
        for label in (f"{name}-{number}" for number in range(8)):
            gcis("add", "race", "-", "--as", "doc", "--label", label, input=text(label))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, "wxyz"))
    gcis("verify", "race")
    labels = [version["label"] for version in json.loads(gcis("log", "race", "--json"))]
    assert len(set(labels)) == len(labels) == 32
    for label in labels:
        assert gcis("cat", "race", "doc", "--version", f"@{label}") == text(label)


def test_wrong_keys_or_a_missing_bucket_stop_the_server(seaweedfs, tmp_path):
    for wrong, cause in [
        ({"AWS_SECRET_ACCESS_KEY": "wrong"}, b"403"),
        ({"GCIS_STORE": "s3://missing/store"}, b"NoSuchBucket"),
    ]:
        command, env = [GCIS, "serve", "--listen", "127.0.0.1:0"], seaweedfs.env | wrong
        ended = subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, timeout=60, check=False
        )
        assert ended.returncode == 2 and cause in ended.stderr


def request(port, method, path, body=None, headers=None):
    """The status and the body; status 0 if the exchange broke off."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request(
            method,
            f"/v1/collections/c{path}",
            body,
            {"Authorization": f"Bearer {TOKEN}", **(headers or {})},
        )
        response = connection.getresponse()
        return response.status, response.read()
    except (OSError, http.client.HTTPException):
        return 0, b""
    finally:
        connection.close()


def content(label):
    return random.Random(0).randbytes(20_000) + label.encode() * 500


def test_three_replicas_survive_a_kill_and_an_outage(seaweedfs, tmp_path):
    storage = seaweedfs
    acknowledged, reads, stop = {}, [], threading.Event()

    def write(port, name):
        for number in range(2000):
            label = f"{name}-{number}"
            status, body = request(port, "PUT", f"/documents/doc?label={label}", content(label))
            if status in (200, 201):
                acknowledged[label] = json.loads(body)["version"]
            if stop.wait(0.05):
                return

    def read(port, seed):
        rng = random.Random(seed)
        for _ in range(100_000):
            label, version = rng.choice(list(acknowledged.items()))
            first = rng.randrange(20_000)
            status, body = request(
                port,
                "GET",
                f"/versions/{version}/documents/doc",
                None,
                {"Range": f"bytes={first}-"},
            )
            assert status in (0, 502, 503) or (status, body) == (206, content(label)[first:]), (
                status,
                body[:300],
            )
            if status == 206:
                reads.append(label)
            if stop.wait(0.002):
                return

    def wait_for(count, done):
        goal, deadline = len(done) + count, time.monotonic() + 120
        while len(done) < goal:
            assert time.monotonic() < deadline
            time.sleep(0.05)

    with ExitStack() as stack:
        replicas = []
        for name in "abc":
            (tmp_path / name).mkdir()
            replicas.append(stack.enter_context(serving(tmp_path / name, env=storage.env)))
        port = stack.enter_context(nginx(tmp_path, [url for _, url in replicas]))
        pool = stack.enter_context(ThreadPoolExecutor(6))
        stack.callback(stop.set)

        tasks = [pool.submit(write, port, name) for name in "xyz"]
        wait_for(20, acknowledged)
        tasks += [pool.submit(read, port, seed) for seed in range(3)]
        wait_for(20, acknowledged)
        for _, url in replicas:
            metrics = run("curl", "-fsS", f"{url}/metrics").decode()
            assert "gcis_writes_total 0" not in metrics
        replicas[0][0].kill()
        wait_for(20, acknowledged)
        storage.is_cut_off, before = True, len(reads)
        # Longer than requests are retried for.
        time.sleep(14)
        wait_for(5, reads)
        storage.is_cut_off, during = False, len(reads) - before
        wait_for(20, acknowledged)
        stop.set()
        for task in tasks:
            task.result()

    def gcis(*arguments):
        return run(GCIS, *arguments, cwd=tmp_path, env=storage.env)

    gcis("verify", "c")
    log = [
        (version["label"], version["version"]) for version in json.loads(gcis("log", "c", "--json"))
    ]
    assert len(dict(log)) == len(log) and acknowledged.items() <= set(log)
    for label, version in log:
        assert gcis("cat", "c", "doc", "--version", str(version)) == content(label)
    print(f"{len(acknowledged)} of {len(log)} versions acknowledged")
    print(f"{len(reads)} reads, {during} of them in the outage")
