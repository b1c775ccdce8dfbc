"""Numba settings, and the disk cache that makes compilation a one-time cost."""

from __future__ import annotations

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, event, serialize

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


class _Sealed(caching.CompileResultCacheImpl):
    """Machine code with its checksum: damaged code might load, and then crash or miscompute."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, context: Any, payload: tuple[bytes, bytes]) -> Any:
        checksum, content = payload
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("the checksum differs")
        return super().rebuild(context, pickle.loads(content))


class _Cache(caching.FunctionCache):
    """What cannot be read is compiled again, and what cannot be kept is still used."""

    _impl_class = _Sealed

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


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
                dispatcher._cache = _Cache(function)
            finally:
                numba.config.CACHE_DIR = previous
        _announcer.entries[dispatcher] = what
        return dispatcher

    return decorate
