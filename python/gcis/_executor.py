"""Hands the library's tasks to an executor, and does them on its workers."""

import os
import uuid
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Protocol, runtime_checkable

from . import _native

# These say where a bucket is. Any other setting may be a secret, and stays out of the tasks.
_PUBLIC_SETTINGS = {
    "AWS_ALLOW_HTTP",
    "AWS_DEFAULT_REGION",
    "AWS_ENDPOINT",
    "AWS_ENDPOINT_URL",
    "AWS_ENDPOINT_URL_S3",
    "AWS_REGION",
    "AWS_VIRTUAL_HOSTED_STYLE_REQUEST",
}

# All the settings of the calls in progress, for workers that are threads of this process.
_own_settings: dict[str, dict[str, str]] = {}

# How often a task is tried while the storage does not answer its worker.
_TRIES = 3


@runtime_checkable
class Client(Protocol):
    """Dask's `distributed.Client`."""

    def get_executor(self) -> Executor: ...


@dataclass(frozen=True)
class _Address:
    location: str
    collection: str
    settings: dict[str, str]
    call: str


def run_task(address: _Address, task: bytes, tries_left: int) -> bytes:
    """`tries_left` only tells tries apart: Dask gives an equal call its earlier error."""
    environment = {name: value for name, value in os.environ.items() if name.startswith("AWS_")}
    settings = _own_settings.get(address.call, environment | address.settings)
    store = _native.Store(address.location, settings, None, None)
    return store.collection(address.collection).run_task(task)


def run_all(
    executor: Executor | Client,
    location: str,
    collection: str,
    settings: Mapping[str, str] | None,
    tasks: list[bytes],
) -> Iterator[tuple[int, bytes]]:
    """Yields each task's place and answer. Closing it cancels the tasks that are left."""
    submit = (executor.get_executor() if isinstance(executor, Client) else executor).submit
    public = {
        name.upper(): value
        for name, value in (settings or {}).items()
        if name.upper() in _PUBLIC_SETTINGS and "@" not in value
    }
    address = _Address(location, collection, public, uuid.uuid4().hex)
    if settings is not None:
        _own_settings[address.call] = dict(settings)
    running: dict[Future[bytes], tuple[int, int]] = {}
    # Unlike `as_completed`, a callback hears of a task that its executor has cancelled.
    finished: SimpleQueue[Future[bytes]] = SimpleQueue()

    def start(place: int, tries_left: int) -> None:
        future = submit(run_task, address, tasks[place], tries_left)
        running[future] = place, tries_left
        future.add_done_callback(finished.put)

    try:
        for place in range(len(tasks)):
            start(place, _TRIES - 1)
        while running:
            future = finished.get()
            place, tries_left = running.pop(future)
            if tries_left and isinstance(future.exception(), ConnectionError):
                start(place, tries_left - 1)
            else:
                yield place, future.result()
    finally:
        _own_settings.pop(address.call, None)
        for future in running:
            future.cancel()
