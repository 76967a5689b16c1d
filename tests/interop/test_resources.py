"""A long-lived process on a remote store, with few open files and little disk."""

import random
import subprocess

import pytest

from conftest import GCIS, run, serving

MOUNT = """
mkdir m; "$GCIS" mount m --disk-cache-size $size & trap 'kill $!; wait' EXIT
for _ in $(seq 200); do [ -d m/c1 ] && break; sleep 0.05; done
"""


def script(folder, text, store, *before):
    env = {"GCIS": str(GCIS), "GCIS_STORE": store, "GCIS_DISK_CACHE": "cache"}
    env["PATH"] = "/usr/bin:/bin"
    options = {"cwd": folder, "env": env, "capture_output": True, "text": True, "timeout": 300}
    done = subprocess.run([*before, "bash", "-ec", text], check=False, **options)
    if "mounting needs FUSE" in done.stderr:
        pytest.skip("this machine cannot mount")
    assert done.returncode == 0, done.stderr
    return done.stdout


def fill(folder, count, size):
    for number in range(1, count + 1):
        (folder / f"c{number}").write_bytes(random.Random(number).randbytes(size))
        run(GCIS, "add", f"c{number}", f"c{number}", "--as", "f", cwd=folder)


def test_a_mount_reads_more_archives_than_it_may_open(tmp_path):
    fill(tmp_path, 50, 300_000)
    with serving(tmp_path) as (_, url):
        compare = "for n in $(seq 50); do cmp m/c$n/1/f c$n; done"
        script(tmp_path, f"ulimit -n 48; size=1GB {MOUNT} {compare}", url)


def test_a_mount_lets_go_of_what_is_evicted(tmp_path):
    fill(tmp_path, 12, 1_000_000)
    with serving(tmp_path) as (_, url):
        held = 'cat m/c*/1/f > /dev/null; find /proc/$!/fd -lname "$PWD/cache/*" | wc -l'
        assert int(script(tmp_path, f"size=2MB {MOUNT} {held}", url)) <= 3


def test_a_full_disk_makes_the_cache_evict(tmp_path):
    alone = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run([*alone, "mount", "-t", "tmpfs", "t", tmp_path], check=False).returncode:
        pytest.skip("this machine cannot make a small disk")
    fill(tmp_path, 6, 1_500_000)
    with serving(tmp_path) as (_, url):
        commands = """mkdir cache; mount -t tmpfs -o size=4m t cache
            for n in $(seq 6); do "$GCIS" cat c$n f | cmp - c$n; done
            for n in $(seq 6); do "$GCIS" copy c$n --to clone; done"""
        script(tmp_path, commands, url, *alone)
