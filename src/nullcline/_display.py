"""Lets models and results typeset and save themselves without importing the report layer."""

from __future__ import annotations

import importlib
from typing import Any

from nullcline._files import PathLike


def _output() -> Any:
    # Loaded by name and on first use: it sits above every layer that inherits from Presentable.
    return importlib.import_module("nullcline._report.output")


class Presentable:
    __slots__ = ()

    def save(self, path: PathLike, *, lang: str = "en") -> None:
        """Write this to a file, in the format that the file's ending names."""
        _output().save(self, path, lang=lang)

    def summary(self, *, lang: str = "en") -> str:
        """The text that the command line prints."""
        return str(_output().summary_text(self, lang=lang))

    def to_dict(self) -> dict[str, Any]:
        """What the command line prints with --json."""
        return dict(_output().json_data(self))

    def _repr_html_(self) -> str:
        return str(_output().notebook_html(self))
