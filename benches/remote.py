"""Runs commands on a published store, and counts their requests and bytes.

Usage: python3 benches/remote.py FOLDER COMMAND...

FOLDER is from `gcis publish`, and each COMMAND is one argument, such as "cat linux Makefile". Each
starts with an empty cache, and the host on loopback waits 20 ms before every answer.
"""

import os
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from histories import GCIS

DELAY = 0.02
FOLDER = Path(sys.argv[1])
sent: list[int] = []


class Host(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        time.sleep(DELAY)
        path = FOLDER / self.path.partition("?")[0].lstrip("/")
        length, asked = path.stat().st_size, self.headers.get("Range")
        first, last = map(int, asked[len("bytes=") :].split("-")) if asked else (0, length - 1)
        self.send_response_only(206 if asked else 200)
        if asked:
            self.send_header("Content-Range", f"bytes {first}-{last}/{length}")
        self.send_header("Content-Length", str(last + 1 - first))
        self.end_headers()
        with path.open("rb") as file:
            sent.append(self.connection.sendfile(file, first, last + 1 - first))


def main() -> None:
    host = ThreadingHTTPServer(("127.0.0.1", 0), Host)
    threading.Thread(target=host.serve_forever, daemon=True).start()
    stored = sum(file.stat().st_size for file in FOLDER.rglob("*") if file.is_file())
    for command in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as cache:
            store = f"http://127.0.0.1:{host.server_port}"
            own = {"GCIS_STORE": store, "GCIS_DISK_CACHE": cache, "NO_PROXY": "127.0.0.1"}
            sent.clear()
            start = time.perf_counter()
            subprocess.check_output([GCIS, *shlex.split(command)], env=os.environ | own)
            seconds, total = time.perf_counter() - start, sum(sent)
        print(f"| `{command}` | {seconds:.2f} | {len(sent)} | {total:,} | {total / stored:.2%} |")


if __name__ == "__main__":
    main()
