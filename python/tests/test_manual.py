import re
import subprocess
import sys
from pathlib import Path


def test_the_examples_run_as_written():
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    script = "".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S))
    assert b"+wren,3" in subprocess.check_output([sys.executable, "-c", script])
