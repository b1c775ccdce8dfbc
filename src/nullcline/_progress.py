"""How long computations say that they are alive, without printing anything themselves."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Listener = Callable[[str, float | None], None]

_log = logging.getLogger("nullcline")
_listeners: list[Listener] = []


def notice(text: str) -> None:
    """Something worth telling once. Python shows it on standard error unless told otherwise."""
    _log.warning(text)


def advance(task: str, done: float | None = None) -> None:
    """`done` is the finished fraction, where that is known."""
    for listener in _listeners:
        listener(task, done)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
