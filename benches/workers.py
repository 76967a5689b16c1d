"""Imports a history on a Dask cluster, beside the same import on one machine.

Usage: python3 benches/workers.py SOURCE [--labels GLOB] [--parts N...]

It needs the Python package with its `dask` extra. Without --parts it compares one worker with two,
each a process of one thread on loopback. With them it runs the tasks in turn, to time the
coordinator's own work.
"""

import argparse
import os
import resource
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

import gcis
from distributed import Client, LocalCluster


class InTurn(Executor):
    """Runs each task at once, and notes how long it took."""

    def __init__(self) -> None:
        self.seconds: list[float] = []

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        future: Future[Any] = Future()
        start = time.perf_counter()
        future.set_result(function(*arguments))
        self.seconds.append(time.perf_counter() - start)
        return future


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("source")
    parser.add_argument("--labels", action="append", default=[])
    parser.add_argument("--parts", type=int, nargs="+")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logs = []

    def timed(name: str, **execution: Any) -> float:
        with tempfile.TemporaryDirectory(dir=".") as folder:
            collection, start = gcis.Store(folder).collection("c"), time.perf_counter()
            collection.import_history(arguments.source, labels=arguments.labels, **execution)
            seconds = time.perf_counter() - start
            size = sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file())
            logs.append(hash(tuple(collection.log())))
        assert logs[-1] == logs[0], "the log differs"
        print(f"{name}: {size / 1e6:.2f} MB, {seconds:.1f} s", flush=True)
        return seconds

    for parts in arguments.parts or ():
        executor = InTurn()
        seconds = timed(f"{parts} parts", executor=executor, parts=parts)
        serial, longest = 1 - sum(executor.seconds) / seconds, max(executor.seconds) / seconds
        print(f"    not parallel: {serial:.1%}; the longest task: {longest:.1%}")
    if arguments.parts:
        return
    options: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    times = []
    for count in (1, 2):
        with LocalCluster(n_workers=count, threads_per_worker=1, **options) as cluster:
            with Client(cluster) as client:
                times.append(timed(f"{count} workers", executor=client))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"two workers are {times[0] / times[1]:.2f} times as fast as one")
    print(f"the peak of the coordinator and the scheduler: {peak:.0f} MB")
    timed(f"no executor, {os.cpu_count()} threads")


if __name__ == "__main__":
    main()
