"""Time limits on exact work.

FLINT and SymPy cannot be interrupted, and Windows has neither fork nor alarms. So exact work runs
in a helper process. It polls `check_time`, and a watchdog ends the process if it overruns anyway.
"""

from __future__ import annotations

import atexit
import faulthandler
import gc
import math
import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any, TypeVar

from nullcline.errors import ComputationError, InputError, NullclineError

DEFAULT_SECONDS = 30.0

_GRACE = 0.4
_LONGEST = 1e6
_START = (
    "import sys, pickle; sys.path[:] = pickle.load(sys.stdin.buffer); import nullcline._budget "
    "as b; b.serve()"
)

Result = TypeVar("Result")


class OutOfTime(Exception):
    """The work did not finish in its share of the budget."""


class HelperFault(RuntimeError):
    """An unexpected exception in the helper, with its traceback."""


class _Clock(threading.local):
    deadline = math.inf


_clock = _Clock()


def time_left() -> float:
    return _clock.deadline - time.monotonic()


def check_time() -> None:
    if time_left() < 0:
        raise OutOfTime


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Make `check_time` raise after so many seconds, or sooner if an outer limit says so."""
    outer = _clock.deadline
    _clock.deadline = min(outer, time.monotonic() + seconds)
    try:
        yield
    finally:
        _clock.deadline = outer


def serve() -> None:
    """The helper's main loop."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # FLINT prints its complaints on standard output
    gc.set_threshold(200_000)
    import sympy  # noqa: F401  # loaded before the clock starts

    # An argument that arrives again is the same object, with what it has cached.
    remembered = lru_cache(maxsize=16)(pickle.loads)
    reply: tuple[str, Any] = ("ready", None)
    with suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            faulthandler.cancel_dump_traceback_later()
            function, arguments, seconds = pickle.load(sys.stdin.buffer)
            faulthandler.dump_traceback_later(seconds + _GRACE, exit=True)
            try:
                with within(seconds):
                    reply = ("result", function(*map(remembered, arguments)))
            except (OutOfTime, MemoryError, RecursionError):
                reply = ("error", OutOfTime())
            except NullclineError as error:
                reply = ("error", error)
            except Exception:
                reply = ("error", HelperFault(traceback.format_exc()))


class _Helper:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._owner = 0

    def _exchange(self, request: object) -> tuple[str, Any]:
        process = self._process
        assert process and process.stdin and process.stdout
        try:
            process.stdin.write(pickle.dumps(request))
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            return "error", OutOfTime()
        except BaseException:
            self.stop()
            raise

    def start(self) -> None:
        if self._process and self._owner == os.getpid() and self._process.poll() is None:
            return
        self._owner = os.getpid()
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                # A fixed hash seed makes every search take the same path on every run.
                env=os.environ | {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            if self._exchange(sys.path)[0] == "ready":
                return
        raise ComputationError(
            "The helper process for exact work could not start.",
            f"Check that {sys.executable} can be run and that there is memory to spare.",
        )

    def call(
        self, function: Callable[..., Any], arguments: tuple[object, ...], seconds: float
    ) -> Any:
        kind, value = self._exchange(
            (function, [pickle.dumps(item) for item in arguments], seconds)
        )
        if kind == "error":
            raise value
        return value

    def stop(self) -> None:
        process, self._process = self._process, None
        if process and self._owner == os.getpid():
            with suppress(OSError), process:
                process.kill()


_helper = _Helper()
atexit.register(_helper.stop)


def start_helper_early() -> None:
    """Let the helper load its libraries while this process loads its own."""

    def start() -> None:
        with _helper.lock, suppress(ComputationError):
            _helper.start()

    threading.Thread(target=start, daemon=True).start()


class Budget:
    """A total time, handed out to one task after another."""

    def __init__(self, seconds: float = DEFAULT_SECONDS) -> None:
        if not isinstance(seconds, int | float) or not seconds > 0:
            raise InputError(
                f"The budget is {seconds}.", "It must be a positive number of seconds."
            )
        with _helper.lock:
            _helper.start()
        self._end = time.monotonic() + min(seconds, _LONGEST)

    @property
    def remaining(self) -> float:
        return self._end - time.monotonic()

    def run(
        self,
        function: Callable[..., Result],
        *arguments: object,
        share: float = 1,
        least: float = 0,
    ) -> Result:
        """Call a module-level function with `share` of the time left, or `least` seconds."""
        with _helper.lock:
            if max(self.remaining, least) > 0:
                _helper.start()
            seconds = max(share * self.remaining, least)
            if seconds <= 0:
                raise OutOfTime
            return _helper.call(function, arguments, seconds)

    def attempt(
        self,
        function: Callable[..., Result],
        *arguments: object,
        share: float = 1,
        least: float = 0,
    ) -> Result | None:
        """Like `run`, with None for work that ran out of time."""
        try:
            return self.run(function, *arguments, share=share, least=least)
        except OutOfTime:
            return None
