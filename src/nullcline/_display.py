"""Lets models and results typeset and save themselves.

`result.save(...)` is public, so a result must reach the report layer above it. This module's import
of `_report.output`, made on first use, is the one exception in the layer contract.
"""

from __future__ import annotations

from nullcline._files import PathLike
from nullcline._types import Json


class Presentable:
    __slots__ = ()

    def save(self, path: PathLike, *, lang: str = "en") -> None:
        """Write this to a file, in the format that the file's ending names."""
        from nullcline._report.output import save

        save(self, path, lang=lang)

    def summary(self, *, lang: str = "en") -> str:
        """The text that the command line prints."""
        from nullcline._report.output import summary_text

        return summary_text(self, lang=lang)

    def to_dict(self) -> Json:
        """What the command line prints with --json."""
        from nullcline._report.output import json_data

        return json_data(self)

    def _repr_html_(self) -> str:
        from nullcline._report.output import notebook_html

        return notebook_html(self)
