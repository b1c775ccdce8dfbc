"""Text that remembers where each character stood, so errors can point into the user's file."""

from __future__ import annotations

import bisect
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from nullcline.errors import InputError, Place


class Source:
    """A whole file, or one option's value."""

    def __init__(self, text: str, name: str) -> None:
        self.text = re.sub("\r\n|[\r\x0b\x0c\x85\u2028\u2029]", "\n", text)
        self.name = name

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def place(self, offset: int) -> Place:
        index = bisect.bisect_right(self._line_starts, offset) - 1
        start = self._line_starts[index]
        end = self.text.find("\n", start)
        line = self.text[start : end if end >= 0 else None]
        return Place(self.name, index + 1, offset - start + 1, line)

    def whole(self) -> Span:
        return Span(self.text, range(len(self.text)), self)


@dataclass(frozen=True)
class Span:
    """A string, with the offset in the source that each character came from."""

    text: str
    offsets: Sequence[int]
    source: Source

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, part: slice) -> Span:
        return Span(self.text[part], self.offsets[part], self.source)

    def offset(self, index: int) -> int:
        if index < len(self.offsets):
            return self.offsets[index]
        return self.offsets[-1] + 1 if self.offsets else 0

    def place(self, index: int = 0) -> Place:
        return self.source.place(self.offset(index))

    def error(self, cause: str, fix: str, index: int = 0) -> InputError:
        return InputError(cause, fix, self.place(index))

    def inserted(self, text: str, index: int) -> Span:
        """New text that stands for the character at `index`."""
        return Span(text, [self.offset(index)] * len(text), self.source)

    def joined(self, parts: Iterable[Span]) -> Span:
        parts = list(parts)
        offsets = [offset for part in parts for offset in part.offsets]
        return Span("".join(part.text for part in parts), offsets, self.source)

    def strip(self, characters: str | None = None) -> Span:
        start = len(self.text) - len(self.text.lstrip(characters))
        return self[start : max(start, len(self.text.rstrip(characters)))]

    def split(self, separator: str) -> list[Span]:
        """The pieces between the matches of a pattern."""
        pieces, start = [], 0
        for match in re.finditer(separator, self.text):
            pieces.append(self[start : match.start()])
            start = match.end()
        return [*pieces, self[start:]]

    def sub(
        self, pattern: str | re.Pattern[str], replacement: str | Callable[[re.Match[str]], str]
    ) -> Span:
        parts, start = [], 0
        for match in re.finditer(pattern, self.text):
            new = match.expand(replacement) if isinstance(replacement, str) else replacement(match)
            if new != match[0]:
                parts += [self[start : match.start()], self.inserted(new, match.start())]
                start = match.end()
        return self.joined([*parts, self[start:]]) if parts else self
