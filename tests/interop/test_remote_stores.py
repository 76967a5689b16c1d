"""One store as a folder, on a server, in a bucket, and published on real static hosts."""

import os
import random
import subprocess
import sys
from contextlib import contextmanager

import pytest

from conftest import GCIS, free_port, run, serving
from proxy import running

QUESTIONS = [
    "log c",
    "cat c notes.txt --version 2",
    "cat c noise --bytes 400000-400999",
    "search c heron1",
    "search c --history heron",
    "diff c 1 latest",
    "blame c notes.txt",
    "export c --version 3 -o -",
]


def answers(folder, store, **variables):
    cache = folder / f"cache-{random.random()}"
    env = {"GCIS_STORE": str(store), "GCIS_DISK_CACHE": str(cache), **variables}
    options = {"cwd": folder, "env": env, "capture_output": True, "timeout": 600}
    done = [subprocess.run([GCIS, *words.split()], check=False, **options) for words in QUESTIONS]
    return [(result.returncode, result.stdout, result.stderr) for result in done]


@pytest.fixture
def expected(tmp_path):
    (tmp_path / "s").mkdir()
    (tmp_path / "s/noise").write_bytes(random.Random(1).randbytes(700_000))
    for version in range(1, 6):
        lines = [f"heron{n}\n" if n % 500 < version else f"line {n}\n" for n in range(3000)]
        (tmp_path / "s/notes.txt").write_text("".join(lines))
        run(GCIS, "add", "c", "s", cwd=tmp_path)
    run(GCIS, "index", "c", cwd=tmp_path)
    run(GCIS, "publish", "c", "--to", "public/history", "--max-file-size", "500kB", cwd=tmp_path)
    expected = answers(tmp_path, "gcis-store")
    assert all(status < 2 and printed for status, printed, _ in expected)
    return expected


@contextmanager
def python_server(folder):
    command = [sys.executable, "-u", "-m", "http.server", "--bind", "127.0.0.1", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        try:
            yield f"http://127.0.0.1:{process.stdout.readline().split()[5]}"
        finally:
            process.kill()


def test_a_server_and_pythons_file_server(tmp_path, expected):
    with serving(tmp_path) as (_, server), python_server(tmp_path / "public") as host:
        assert answers(tmp_path, server) == expected
        assert answers(tmp_path, f"{host}/history/") == expected


def test_nginx_with_gzip_and_with_a_certificate_that_must_be_trusted(tmp_path, expected):
    key = ["-newkey", "rsa:2048", "-nodes", "-keyout", "key.pem", "-out", "certificate.pem"]
    extensions = ["subjectAltName=IP:127.0.0.1", "basicConstraints=critical,CA:FALSE"]
    name = ["-subj", "/CN=localhost", *(part for one in extensions for part in ["-addext", one])]
    run("openssl", "req", "-x509", *key, *name, cwd=tmp_path)
    plain, secure = free_port(), free_port()
    site = f"""server {{ listen 127.0.0.1:{plain}; listen 127.0.0.1:{secure} ssl http2;
        ssl_certificate certificate.pem; ssl_certificate_key key.pem;
        root {tmp_path}/public; gzip on; gzip_types *; }}"""
    with running(tmp_path, site, secure):
        assert answers(tmp_path, f"http://127.0.0.1:{plain}/history") == expected
        address, trusted = f"https://127.0.0.1:{secure}/history", tmp_path / "certificate.pem"
        assert answers(tmp_path, address, SSL_CERT_FILE=str(trusted)) == expected
        status, _, said = answers(tmp_path, address)[0]
        assert status == 2 and b"certificate" in said.lower()


def test_a_bucket_gets_the_same_files_as_a_folder(tmp_path, expected, storage):
    env = {name: value for name, value in storage.env.items() if name.startswith("AWS_")}
    flags = ["--to", "s3://bucket/history", "--max-file-size", "500kB"]
    run(GCIS, "publish", "c", *flags, cwd=tmp_path, env={**env, "HOME": str(tmp_path)})
    files = [path for path in (tmp_path / "public").rglob("*") if path.is_file()]
    keys = {os.path.relpath(path, tmp_path / "public"): path.read_bytes() for path in files}
    listed = [item["Key"] for item in storage.client.list_objects_v2(Bucket="bucket")["Contents"]]
    stored = {key: storage.client.get_object(Bucket="bucket", Key=key)["Body"] for key in listed}
    assert {key: body.read() for key, body in stored.items()} == keys
    for key in listed:
        lifetime = storage.client.head_object(Bucket="bucket", Key=key)["CacheControl"]
        assert lifetime == ("max-age=31536000, immutable" if "-" in key else "no-cache")

    # A cut file is noticed by its length, and a changed one only when all are read.
    first, second = [key for key in listed if ".gcis" in key or ".index" in key][:2]
    storage.client.put_object(Bucket="bucket", Key=first, Body=b"")
    storage.client.put_object(Bucket="bucket", Key=second, Body=keys[second][::-1])
    for key, more in [(first, []), (second, ["--verify"])]:
        run(GCIS, "publish", "c", *flags, *more, cwd=tmp_path, env={**env, "HOME": str(tmp_path)})
        assert storage.client.get_object(Bucket="bucket", Key=key)["Body"].read() == keys[key]
