"""Compares a site from gcis with nginx on the same folder: the bytes, and then the rate.

Usage: python3 benches/sites.py STORE COLLECTION FOLDER

FOLDER has a folder for each release, whose name starts with a digit. Each server has one core, and
wrk another. Needs a release build, nginx, wrk, taskset and two cores.
"""

import argparse
import json
import random
import statistics
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote

from histories import GCIS, HERE, ROUNDS, SECONDS, Server, started

ADDRESSES = 2000


def nginx_command(scratch: Path, folder: Path, port: int) -> list[str]:
    (scratch / "nginx.conf").write_text(
        "daemon off; worker_processes 1; pid nginx.pid; error_log stderr; events {}\n"
        "http { access_log off; sendfile on; keepalive_requests 100000000;\n"
        "include /etc/nginx/mime.types; gzip on; gzip_types text/css application/javascript;\n"
        f"server {{ listen 127.0.0.1:{port}; root {folder}; }} }}\n"
    )
    return ["nginx", "-p", str(scratch), "-c", "nginx.conf"]


def rate(server: Server, listing: Path, headers: list[str]) -> float:
    load = ["wrk", "-t1", "-c16", f"-d{SECONDS}s", *headers, "-s", str(HERE / "documents.lua")]
    target = [f"http://127.0.0.1:{server.port}", "--", str(listing), "0"]
    report = subprocess.check_output(["taskset", "-c", "1", *load, *target], text=True)
    if "Non-2xx" in report or "Socket errors" in report:
        raise SystemExit(report)
    return float(report.partition("Requests/sec:")[2].split()[0])


def own_rate(address: str) -> float:
    load = [GCIS, "loadtest", address, "--whole", f"--duration={SECONDS}s", "--json"]
    report = json.loads(subprocess.check_output(["taskset", "-c", "1", *load]))
    return float(report["requests_per_second"])


def compare_load_generators(nginx: Server, address: str) -> None:
    url = f"http://127.0.0.1:{nginx.port}{address}"

    def wrk() -> float:
        load = ["taskset", "-c", "1", "wrk", "-t1", "-c16", f"-d{SECONDS}s", url]
        return float(subprocess.check_output(load).partition(b"Requests/sec:")[2].split()[0])

    shares = [own_rate(url) / wrk() for _ in range(ROUNDS)]
    print(f"gcis loadtest, on one short file of nginx: {statistics.median(shares):.2f} of wrk")


def main(store: str, collection: str, folder: Path, scratch: Path) -> None:
    def gcis(port: int) -> list[str]:
        listen = ["--listen=127.0.0.1:0", f"--site-listen=127.0.0.1:{port}", "--log-level=warn"]
        return [GCIS, "serve", "--store", store, "--site", collection, *listen]

    folder = folder.resolve()
    files = sorted(file for file in folder.glob("[0-9]*/**/*") if file.is_file())
    files = random.Random(0).sample(files, ADDRESSES)
    addresses = [f"/{quote(str(file.relative_to(folder)))}" for file in files]
    listing = scratch / "addresses"
    listing.write_text("".join(f"{address} 1\n" for address in addresses))
    with started(gcis) as site, started(lambda port: nginx_command(scratch, folder, port)) as nginx:
        same = sum(site.get(address)[0] == nginx.get(address)[0] for address in addresses)
        print(f"{same} of {ADDRESSES} addresses give the same bytes")
        for name, headers in [("plain", []), ("gzip", ["-H", "Accept-Encoding: gzip"])]:
            first = rate(site, listing, headers)
            rounds = [[rate(one, listing, headers) for one in [site, nginx]] for _ in range(ROUNDS)]
            ours = statistics.median(one for one, _ in rounds)
            share = statistics.median(one / other for one, other in rounds)
            print(f"{name}: {ours:,.0f} a second, {share:.2f} of nginx; {first:,.0f} at first")
        sizes = [file.stat().st_size or 1 << 30 for file in files]
        compare_load_generators(nginx, addresses[sizes.index(min(sizes))])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store")
    parser.add_argument("collection")
    parser.add_argument("folder", type=Path)
    with tempfile.TemporaryDirectory() as temporary:
        main(**vars(parser.parse_args()), scratch=Path(temporary))
