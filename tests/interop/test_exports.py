"""Other programs unpack what the server sends, and a proxy carries batches."""

import http.client
import json
import os
import stat

import pytest

from conftest import GCIS, run, serving
from proxy import nginx


def tree(root):
    def described(path):
        mode = path.lstat().st_mode
        if stat.S_ISLNK(mode):
            return os.readlink(path)
        return stat.S_ISREG(mode) and (stat.S_IMODE(mode), path.read_bytes())

    return {path.relative_to(root): described(path) for path in root.rglob("*")}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    deep = folder / "d" / ("long " * 30) / "é 😀"
    deep.mkdir(parents=True)
    (deep / ("n" * 200)).write_text("deep\n")
    (folder / "d/empty").touch()
    (folder / "d/large").write_bytes(os.urandom(1000) * 5000)
    for name, mode in [("script", 0o755), ("secret", 0o600)]:
        (folder / "d" / name).write_text(name)
        (folder / "d" / name).chmod(mode)
    (folder / "d/near").symlink_to("script")
    (deep / "far").symlink_to("../" + "x/./" * 40 + "missing")
    run(GCIS, "add", "c", "d", "--time", "2024-03-01T12:00:01Z", cwd=folder)
    run(GCIS, "export", "c", "-o", "exported", cwd=folder)
    with serving(folder) as (_, url):
        yield url, tree(folder / "exported")


@pytest.mark.parametrize(
    ("packing", "command"),
    [
        *[(packing, "tar -xf") for packing in ["tar", "tar.gz", "tar.zst"]],
        *[(packing, "bsdtar -xf") for packing in ["tar", "tar.gz", "tar.zst", "zip"]],
        ("zip", "unzip -q"),
    ],
)
def test_an_archive_unpacks_to_the_export(served, tmp_path, packing, command):
    (url, exported), file, out = served, tmp_path / "file", tmp_path / "out"
    run("curl", "-fsS", "-o", file, f"{url}/v1/collections/c/versions/1/archive?format={packing}")
    out.mkdir()
    run(*command.split(), file, cwd=out, env={**os.environ, "LC_ALL": "C.UTF-8", "TZ": "EST5"})
    assert tree(out) == exported
    assert (out / "script").stat().st_mtime == 1709294401


@pytest.mark.parametrize("is_proxied", [False, True])
def test_a_client_that_sends_chunks_and_then_reads(served, tmp_path, is_proxied):
    line = json.dumps({"path": "large", "l": 5, "r": 2000}).encode().ljust(2000) + b"\n"
    with nginx(tmp_path, [served[0]]) as port:
        host = f"127.0.0.1:{port}" if is_proxied else served[0].removeprefix("http://")
        connection = http.client.HTTPConnection(host, timeout=60)
        lines, kind = (line for _ in range(20_000)), {"Content-Type": "application/x-ndjson"}
        connection.request("POST", "/v1/collections/c/extract", lines, kind)
        assert sum(b'"data"' in result for result in connection.getresponse()) == 20_000
