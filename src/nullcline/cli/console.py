"""Warnings and progress on standard error."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from nullcline import _progress
from nullcline.errors import NullclineWarning, printable

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 1.5
_LOG_SECONDS = 5.0

_bar: Progress | None = None


def stop_progress() -> None:
    """Take the bar off the screen before anything else is printed."""
    global _bar
    if _bar:
        _bar.stop()
        _bar = None


def tell(text: object) -> None:
    stop_progress()
    print(printable(str(text)), file=sys.stderr)


class _Progress:
    """A bar on a terminal, or an occasional line in a log, once the work has proved slow."""

    def __init__(self) -> None:
        self._next = time.monotonic() + (_QUIET_SECONDS if sys.stderr.isatty() else _LOG_SECONDS)

    def __call__(self, task: str, done: float | None) -> None:
        global _bar
        if time.monotonic() < self._next:
            return
        if not sys.stderr.isatty():
            tell(f"{task}..." if done is None else f"{task}: {done:.0%}")
            self._next = time.monotonic() + _LOG_SECONDS
            return
        if _bar is None:
            from rich.console import Console
            from rich.progress import Progress

            _bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            _bar.add_task(task, total=None)
            _bar.start()
        _bar.update(
            _bar.task_ids[0], description=task, total=None if done is None else 1, completed=done
        )


@contextmanager
def reporting() -> Iterator[None]:
    told: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        if issubclass(category, NullclineWarning) and str(message) not in told:
            told.add(str(message))
            tell(f"warning: {message}")

    with warnings.catch_warnings(), _progress.listening(_Progress()):
        warnings.simplefilter("always", NullclineWarning)
        warnings.showwarning = show
        try:
            yield
        finally:
            stop_progress()
