"""Times searches for random function names, as whole processes, with an index and beside peers.

Usage: python benches/indexed_search.py STORE COLLECTION FOLDER [--version V] [--repo R] [--ugrep]

FOLDER has the files of one version, and gives the names. With --version the search is of that
version, beside ripgrep on FOLDER; otherwise it is of all versions, beside --no-index. The
collection must be indexed, and `gcis` on the path.
"""

import argparse
import random
import statistics
import subprocess
import time

DEFINITIONS = r"^(?:(?:static )?(?:int|void) |def |.*descname.><span class=.pre.>)"


def output_of(*command: str) -> bytes:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, check=False)
    if done.returncode > 1:
        raise SystemExit(f"{' '.join(command)} failed")
    return done.stdout


def timed(command: list[str]) -> tuple[float, int]:
    """The milliseconds that a command takes, and how many lines it prints."""
    start = time.perf_counter()
    lines = output_of(*command).count(b"\n")
    return 1000 * (time.perf_counter() - start), lines


def function_names(folder: str, count: int) -> list[str]:
    found = output_of("rg", "-uuuoIN", "-r", "$1", DEFINITIONS + r"([A-Za-z_0-9]{4,})[(<]", folder)
    return random.Random(1).sample(sorted(set(found.decode().split())), count)


def print_row(name: str, times: list[float], ours: list[float]) -> None:
    ratios = sorted(theirs / mine for theirs, mine in zip(times, ours, strict=False))
    slow = sorted(times)[len(times) * 9 // 10]
    print(
        f"| {name} | {len(times)} | {statistics.median(times):.1f} | {slow:.1f} "
        f"| {statistics.median(ratios):.1f} | {ratios[len(ratios) // 10]:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ["store", "collection", "folder"]:
        parser.add_argument(name)
    parser.add_argument("--version")
    parser.add_argument("--repo", help="also time git log -S there, for the first five names")
    parser.add_argument("--ugrep", action="store_true", help="ugrep-indexer has indexed FOLDER")
    parser.add_argument("--count", action="store_true", help="-c in place of --history")
    parser.add_argument("--names", type=int, default=200)
    parser.add_argument("--everywhere", default="return", help="a word that most files have")
    options = parser.parse_args()

    gcis = ["gcis", "search", options.collection, "--store", options.store, "-F"]
    gcis += (
        ["--version", options.version]
        if options.version
        else ["-c" if options.count else "--history"]
    )
    # Each is a command, before and after the name. The first peer must print as many lines.
    peers = {"gcis --no-index": ([*gcis, "--no-index"], [])}
    if options.version:
        peers = {"rg": (["rg", "-uuuaF", "-g", "!._UG#_Store"], [options.folder])}
    if options.ugrep:
        peers["ugrep --index"] = (["ugrep", "--index", "-rF"], [options.folder])
    names, ours = function_names(options.folder, options.names), []
    times: dict[str, list[float]] = {peer: [] for peer in peers}
    for name in names:
        milliseconds, lines = timed([*gcis, name])
        ours.append(milliseconds)
        theirs = [timed([*before, name, *after]) for before, after in peers.values()]
        if theirs[0][1] != lines:
            raise SystemExit(f"{name}: {lines} lines, and {theirs[0][1]} from the peer")
        for peer, (milliseconds, _) in zip(peers, theirs, strict=True):
            times[peer].append(milliseconds)
    if options.repo:
        log = ["git", "-C", options.repo, "log", "--first-parent", "--no-renames", "-s", "-S"]
        times["git log -S"] = [timed([*log, name])[0] for name in names[:5]]

    print("| | names | median, ms | 9 of 10 within | gcis's gain: median | 9 of 10 at least |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, row in {"gcis": ours, **times}.items():
        print_row(name, row, ours)
    count = [word for word in gcis if word not in ("--history", "-c")] + ["-c", options.everywhere]
    pairs = [timed(count)[0] / timed([*count, "--no-index"])[0] for _ in range(9)]
    print(f"Counting {options.everywhere} takes {statistics.median(pairs):.2f} of --no-index.")


if __name__ == "__main__":
    main()
