"""Writes a repository's history as a tar, with each file in several alphabets.

Usage: python3 benches/tenfold.py REPOSITORY COUNT | gcis import c -

Each distinct file of the first-parent history comes COUNT times, each time in a folder and an
alphabet of its own, so that the distinct text grows with the count. A version holds only the files
that its commit brought.
"""

import subprocess
import sys
import tarfile
from collections.abc import Iterator

from alphabets import table_of


def new_files(repository: str) -> Iterator[tuple[int, str, str]]:
    """Each distinct blob, oldest first, with its commit's number and its path."""
    log = ["log", "--first-parent", "--reverse", "--raw", "--no-abbrev", "--no-renames"]
    lines = subprocess.check_output(["git", "-C", repository, *log, "--format=%H"], text=True)
    commit, seen = 0, set()
    for line in filter(None, lines.splitlines()):
        if not line.startswith(":"):
            commit += 1
            continue
        details, path = line.split("\t")
        _, mode, _, blob, _ = details.split()
        if mode.startswith("100") and blob not in seen:
            seen.add(blob)
            yield commit, path, blob


def main(repository: str, count: int) -> None:
    command, output = ["git", "-C", repository, "cat-file", "--batch"], sys.stdout.buffer
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as git:
        assert git.stdin and git.stdout
        for commit, path, blob in new_files(repository):
            git.stdin.write(f"{blob}\n".encode())
            git.stdin.flush()
            text = git.stdout.read(int(git.stdout.readline().split()[2]) + 1)[:-1]
            for number in range(count):
                # A folder with a digit in its name would be taken for a release.
                header = tarfile.TarInfo(f"{commit}/{chr(ord('a') + number)}/{path}")
                header.size = len(text)
                output.write(header.tobuf() + text.translate(table_of(number)))
                output.write(bytes(-len(text) % tarfile.BLOCKSIZE))
    output.write(bytes(2 * tarfile.BLOCKSIZE))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
