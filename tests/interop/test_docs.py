"""The manual's examples, run as written, but on a free port."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from conftest import GCIS, ROOT, free_port

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (path, anchor)


def script_of(page):
    return "".join(re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.M | re.S))


def add_history(folder):
    """Some examples import this repository. Where a checkout lacks its past, one is made up."""
    if subprocess.call(["git", "rev-parse", "--quiet", "--verify", "HEAD~20"], cwd=ROOT) == 0:
        (folder / ".git").symlink_to(ROOT / ".git")
        return
    for name in ["README.md", "Cargo.toml"]:
        shutil.copy(ROOT / name, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.com"]
    commits = [["commit", "--allow-empty", "--message", "A change"]] * 21
    for command in [["init"], ["add", "README.md", "Cargo.toml"], *commits]:
        subprocess.check_call([*git, *command], cwd=folder)


@pytest.mark.parametrize("page", list(filter(script_of, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, storage, tmp_path):
    ports = {"7878": str(free_port()), "7880": str(free_port())}
    address, site = (f"127.0.0.1:{port}" for port in ports.values())
    script = re.sub(r"\b78(78|80)\b", lambda port: ports[port[0]], script_of(page))
    env = {name: value for name, value in storage.env.items() if name.startswith("AWS_")}
    env["PATH"] = f"{Path(GCIS).parent}:{Path(sys.executable).parent}:{os.environ['PATH']}"
    env |= {"HOME": str(tmp_path), "GCIS_LISTEN": address, "GCIS_SITE_LISTEN": site}
    (tmp_path / "benches").symlink_to(ROOT / "benches")
    add_history(tmp_path)
    # The examples leave their servers running, so they get a process group of their own.
    command = ["bash", "-euxo", "pipefail", "-c", script]
    with subprocess.Popen(command, cwd=tmp_path, env=env, start_new_session=True) as shell:
        try:
            assert shell.wait(300) == 0
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
