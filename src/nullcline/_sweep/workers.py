"""Blocks of rows in order, from this computer's threads or from a Dask cluster."""

from __future__ import annotations

import itertools
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from nullcline import _progress
from nullcline._sweep.plan import Plan, remote_lines
from nullcline._version import __version__
from nullcline.errors import ComputationError, InputError

if TYPE_CHECKING:
    from distributed import Client
    from distributed import Future as ClusterFuture

_CONNECTING_SECONDS = 10
_ALONE_SECONDS = 120
_RESUME = "Run the same command again to go on from where it stopped."

Pending = TypeVar("Pending")


def _in_order(
    submit: Callable[[int], Pending], blocks: range, ahead: Callable[[], int]
) -> Iterator[Pending]:
    """Futures, with only so many submitted at a time, which keeps memory constant."""
    waiting, pending = iter(blocks), deque[Pending]()
    while True:
        pending.extend(map(submit, itertools.islice(waiting, max(0, ahead() - len(pending)))))
        if not pending:
            return
        yield pending.popleft()


def on_threads(plan: Plan, blocks: range, threads: int) -> Generator[list[str], None, None]:
    pool = ThreadPoolExecutor(threads)
    try:
        for future in _in_order(
            lambda block: pool.submit(plan.lines, block), blocks, lambda: 2 * threads
        ):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _client(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A sweep on a cluster needs Dask.", 'Run: pip install "dask[distributed]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}: {error}",
            "Give the address that the scheduler printed when it started, as tcp://HOST:PORT.",
        ) from None


def _awaited(client: Client, future: ClusterFuture) -> list[str]:
    """The scheduler gives a lost worker's blocks to the others."""
    last_seen = time.monotonic()
    while time.monotonic() - last_seen < _ALONE_SECONDS:
        with suppress(TimeoutError):
            return future.result(timeout=2)
        if client.nthreads():
            last_seen = time.monotonic()
        else:
            _progress.advance("Waiting for a worker")
    raise ComputationError("The cluster has no workers.", _RESUME)


def on_cluster(plan: Plan, blocks: range, address: str) -> Generator[list[str], None, None]:
    packed = pickle.dumps(plan)
    with _client(address) as client:
        try:
            for future in _in_order(
                lambda block: client.submit(remote_lines, packed, block, __version__, pure=False),
                blocks,
                lambda: 4 + 3 * sum(client.nthreads().values()),
            ):
                yield _awaited(client, future)
        except ComputationError:
            raise
        except Exception as error:  # whatever a worker or the connection raised
            raise ComputationError(
                f"The cluster failed: {error}",
                "Check that the scheduler and every worker have this version of nullcline. "
                f"{_RESUME}",
            ) from None
