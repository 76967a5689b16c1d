"""Earlier releases and this one, on one store."""

import os
import subprocess

import pytest

from conftest import GCIS, ROOT, run

FORMAT_1 = str(ROOT / "target/debug/gcis-format-1")
FORMAT_2 = str(ROOT / "target/debug/gcis-format-2")
pytestmark = pytest.mark.skipif(not os.path.exists(FORMAT_1), reason="needs the git history")


def text_of(number):
    return b"".join(b"line %d\n" % line for line in range(2000 + number))


def assert_asks_for_upgrade(release, *arguments, **options):
    result = subprocess.run([release, *arguments], capture_output=True, check=False, **options)
    assert result.returncode == 2 and b"upgrade gcis" in result.stderr, result


each_release = pytest.mark.parametrize("release", [FORMAT_1, FORMAT_2], ids=["1", "2"])


@each_release
def test_a_released_command_refuses_a_new_archive(release, tmp_path):
    run(GCIS, "compress", "-o", tmp_path / "new.gcis", input=text_of(0))
    assert_asks_for_upgrade(release, "decompress", "-c", tmp_path / "new.gcis")


@each_release
@pytest.mark.parametrize("on_s3", [False, True], ids=["folder", "s3"])
def test_releases_share_a_collection_until_it_is_compacted(release, on_s3, storage, tmp_path):
    env = {name: value for name, value in storage.env.items() if name.startswith("AWS_")}
    env |= {"HOME": str(tmp_path), "GCIS_STORE": "s3://bucket/p" if on_s3 else "store"}
    options = {"cwd": tmp_path, "env": env}

    def check(command, numbers):
        run(command, "verify", "c", **options)
        for number in numbers:
            found = run(command, "cat", "c", "a", "--version", f"@{number:040x}", **options)
            assert found == text_of(number)

    def add(command, number):
        flags = ["--as", "a", "--label", f"{number:040x}", "-m", "a message"]
        run(command, "add", "c", "-", *flags, input=text_of(number), **options)

    for number in range(1, 11):
        add(GCIS if number % 3 != 1 else release, number)
    run(GCIS, "rm", "c", "--version", "1", **options)
    check(release, range(2, 11))

    run(GCIS, "compact", "c", **options)
    for arguments in [["cat", "c", "a"], ["compact", "c"], ["add", "c", "-", "--as", "b"]]:
        assert_asks_for_upgrade(release, *arguments, input=b"more", **options)
    add(GCIS, 11)
    check(GCIS, range(2, 12))


@pytest.mark.parametrize("on_s3", [False, True], ids=["folder", "s3"])
def test_a_release_without_search_indexes_causes_no_missed_match(on_s3, storage, tmp_path):
    env = {name: value for name, value in storage.env.items() if name.startswith("AWS_")}
    env |= {"HOME": str(tmp_path), "GCIS_STORE": "s3://bucket/p" if on_s3 else "store"}
    options = {"cwd": tmp_path, "env": env}

    def add(command, number):
        text = text_of(number) + b"heron%c\n" % (ord("a") + number)
        run(command, "add", "c", "-", "--as", "a", input=text, **options)

    def check(numbers):
        for command in [FORMAT_2, GCIS]:
            run(command, "verify", "c", **options)
            for number in numbers:
                word = f"heron{chr(ord('a') + number)}"
                assert run(command, "search", "c", "-l", word, **options) == b"%d:a\n" % number

    for number in range(1, 5):
        add(FORMAT_2, number)
    run(FORMAT_2, "compact", "c", **options)
    writes = [
        (lambda: add(FORMAT_2, 5), [1, 4, 5]),
        (lambda: run(FORMAT_2, "rm", "c", "--version", "1", **options), [2, 5]),
        (lambda: run(FORMAT_2, "compact", "c", **options), [2, 5]),
    ]
    for write, numbers in writes:
        run(GCIS, "index", "c", **options)
        check([4])
        write()
        check(numbers)
