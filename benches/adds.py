"""Adds one version after another, and copies the store to a mirror as it grows.

Usage: python3 benches/adds.py COUNT (--feed REPOSITORY PATH | --log FILE)

A feed is the first revisions of one file of a git repository. A log is ever more of a file, which
is whole at the last add. Needs a release build, and room for all the versions.
"""

import argparse
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

GCIS = os.environ.get("GCIS", str(Path(__file__).resolve().parents[1] / "target/release/gcis"))
ADDS_PER_COPY = 100


def revisions(repository: str, path: str, count: int) -> Iterator[bytes]:
    git = ["git", "-C", repository]
    commits = subprocess.check_output([*git, "rev-list", "--first-parent", "HEAD", "--", path])
    for commit in commits.decode().split()[::-1][:count]:
        yield subprocess.check_output([*git, "cat-file", "blob", f"{commit}:{path}"])


def prefixes(file: str, count: int) -> Iterator[bytes]:
    text = Path(file).read_bytes()
    return (text[: len(text) * number // count] for number in range(1, count + 1))


def cpu_seconds(*arguments: str | Path) -> float:
    process = subprocess.Popen([GCIS, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"gcis {arguments[0]} failed")
    return usage.ru_utime + usage.ru_stime


def sizes_in(store: Path) -> dict[Path, int]:
    return {file: file.stat().st_size for file in store.rglob("*") if file.is_file()}


def main(texts: Iterator[bytes], folder: Path) -> None:
    store, mirror, history = folder / "store", folder / "mirror", folder / "history"
    history.mkdir()
    seconds, fetched = [], 0
    for number, text in enumerate(texts, 1):
        file = history / str(number)
        file.write_bytes(text)
        seconds.append(cpu_seconds("add", "c", file, "--as", "file", "--store", store))
        if number % ADDS_PER_COPY == 0:
            before = sizes_in(mirror)
            cpu_seconds("copy", "c", "--store", store, "--to", mirror)
            fetched += sum(size for file, size in sizes_in(mirror).items() if file not in before)
    cpu_seconds("verify", "c", "--store", store)
    cpu_seconds("import", "c", history, "--as", "file", "--store", folder / "imported")
    size, imported = (sum(sizes_in(one).values()) for one in (store, folder / "imported"))
    print(f"{len(seconds):,} adds: {sum(seconds):.1f} s of CPU, the slowest {max(seconds):.2f} s")
    print(f"{size:,} bytes in {len(sizes_in(store))} files, {size / imported:.2f} times an import")
    print(f"the mirror fetched {fetched / size:.2f} times that")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--feed", nargs=2, metavar=("REPOSITORY", "PATH"))
    source.add_argument("--log", metavar="FILE")
    given = parser.parse_args()
    versions = (
        revisions(given.feed[0], given.feed[1], given.count)
        if given.feed
        else prefixes(given.log, given.count)
    )
    with tempfile.TemporaryDirectory() as scratch:
        main(versions, Path(scratch))
