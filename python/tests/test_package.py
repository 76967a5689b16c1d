import json
import os
import re
import subprocess
import sys
from pathlib import Path

from conftest import GCIS, serving

import gcis

DOCS = Path(__file__).parents[2] / "docs"


def blocks(language, text):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S))


def test_the_examples_run_as_written():
    script = blocks("python", (DOCS / "python.md").read_text())
    assert b"+wren,3" in subprocess.check_output([sys.executable, "-c", script])


def prepared_section(heading):
    """A section of the guide, whose shell examples have been run."""
    sections = (DOCS / "guide.md").read_text().split("\n## ")
    (section,) = [section for section in sections if section.startswith(heading)]
    env = {"PATH": f"{Path(GCIS).parent}:{os.environ['PATH']}"}
    subprocess.check_call(["bash", "-euo", "pipefail", "-c", blocks("sh", section)], env=env)
    return section


def test_the_guide_reads_snapshots_into_pandas():
    section = prepared_section("Read dated snapshots")
    printed = subprocess.check_output([sys.executable, "-c", blocks("python", section)], text=True)
    assert re.search(r"heron +2", printed)


def test_the_guide_turns_offsets_into_texts_in_python_and_in_node():
    section = prepared_section("Turn a table of offsets")
    subprocess.check_call([sys.executable, "-c", blocks("python", section)])
    from_python = Path("texts.jsonl").rename("python.jsonl")
    with serving(gcis.Store("gcis-store")) as url:
        Path("texts.mjs").write_text(blocks("js", section).replace("http://127.0.0.1:7878", url))
        subprocess.check_call(["node", "texts.mjs"])
    python, node = (
        list(map(json.loads, file.read_text().splitlines()))
        for file in [from_python, Path("texts.jsonl")]
    )
    assert python == node and [row["text"] for row in node] == ["grèbe", "héron 🐦", "wren"]


def test_a_generated_grpc_client_is_not_hidden():
    Path("gcis/v1").mkdir(parents=True)
    Path("gcis/v1/gcis_pb2.py").write_text("import gcis; print(gcis.Store.__name__)")
    assert subprocess.check_output([sys.executable, "-c", "import gcis.v1.gcis_pb2"]) == b"Store\n"


def test_the_local_cluster_runs_as_written():
    Path("releases/v1").mkdir(parents=True)
    Path("releases/v1/notes.txt").write_text("a grey wren")
    Path("example.py").write_text(blocks("python", (DOCS / "scaling.md").read_text()))
    assert b"added=1" in subprocess.check_output([sys.executable, "example.py"])
