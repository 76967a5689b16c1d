"""The manual's examples, run as written."""

import os
import re
from pathlib import Path

import pytest

from conftest import GCIS, ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_examples_run(page, tmp_path):
    text = page.read_text()
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    script = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.M | re.S))
    env = {"PATH": f"{Path(GCIS).parent}:{os.environ['PATH']}"}
    run("bash", "-euo", "pipefail", "-c", script, cwd=tmp_path, env=env)
