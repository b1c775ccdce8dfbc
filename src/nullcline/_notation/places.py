"""Places in a user's file, in words."""

from __future__ import annotations

from collections.abc import Iterable

from nullcline._notation.messages import Message
from nullcline.errors import Place


def _where(place: Place, numbers: str, several: bool) -> Message:
    if place.section:
        return Message("paragraph {n} under “{heading}”", n=numbers, heading=place.section)
    if place.unit == "paragraph":
        return Message("paragraph {n}", n=numbers)
    return Message("lines {n}", n=numbers) if several else Message("line {n}", n=numbers)


def place_text(place: Place) -> Message:
    return _where(place, str(place.line), several=False)


def places_text(places: Iterable[Place], most: int | None = None) -> list[Message]:
    """As in "lines 3, 7-9". Past `most` ranges in a section, the nearest ones are merged."""
    sections: dict[str, list[Place]] = {}
    for place in places:
        sections.setdefault(place.section, []).append(place)
    found = []
    for own in sections.values():
        lines = sorted({place.line for place in own})
        cuts = [index for index in range(1, len(lines)) if lines[index] > lines[index - 1] + 1]
        if most is not None:
            widest = sorted((lines[index - 1] - lines[index], index) for index in cuts)
            cuts = sorted(index for _, index in widest[: max(most // len(sections) - 1, 0)])
        runs = [lines[a:b] for a, b in zip([0, *cuts], [*cuts, len(lines)], strict=True)]
        numbers = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
        found.append(_where(own[0], numbers, len(lines) > 1))
    return found
