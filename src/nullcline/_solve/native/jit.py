"""Numba settings, and the disk cache that makes compilation a one-time cost."""

from __future__ import annotations

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import event

from nullcline import _progress

# Multiply-add is fused, but nothing is reordered and NaN keeps its meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}


@cache
def _cache_folder() -> str | None:
    """A writable folder named after these sources: Numba misses changes in imported files."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    private = f"nullcline-{os.getuid()}" if hasattr(os, "getuid") else "nullcline"
    shared = Path(tempfile.gettempdir(), private)
    chosen = os.environ.get("NULLCLINE_CACHE") or platformdirs.user_cache_dir("nullcline", False)
    for root in (Path(chosen), shared):
        folder = root / digest.hexdigest()[:12]
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds machine code, so another user's folder is not to be trusted.
            if root is shared and hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled functions call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)(
        function
    )


class _Announcer(event.Listener):
    def __init__(self) -> None:
        self.entries: dict[object, str] = {}

    def on_start(self, started: Any) -> None:
        if what := self.entries.pop(started.data["dispatcher"], None):
            _progress.notice(f"Compiling {what} for this computer. This happens once (about 15 s).")

    def on_end(self, ended: Any) -> None:
        return None


_announcer = _Announcer()
event.register("numba:compile", _announcer)


def entry(what: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function that Python calls, keeping the result on disk."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
        if folder := _cache_folder():
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = previous
        _announcer.entries[dispatcher] = what
        return dispatcher

    return decorate
