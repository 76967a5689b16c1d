import re
import subprocess
import sys
from pathlib import Path


def test_the_examples_run_as_written():
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    script = "".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S))
    assert b"+wren,3" in subprocess.check_output([sys.executable, "-c", script])


def test_a_generated_grpc_client_is_not_hidden():
    Path("gcis/v1").mkdir(parents=True)
    Path("gcis/v1/gcis_pb2.py").write_text("import gcis; print(gcis.Store.__name__)")
    assert subprocess.check_output([sys.executable, "-c", "import gcis.v1.gcis_pb2"]) == b"Store\n"
