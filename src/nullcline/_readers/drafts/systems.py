"""Which of a draft's differential equations make the model."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from nullcline import _limits
from nullcline._formulas.source import Span
from nullcline._formulas.vocabulary import Vocabulary
from nullcline._readers.drafts.context import Context
from nullcline._readers.drafts.statements import Block, Given

_WORDS_APART = 150


def marked_names(vocabulary: Vocabulary, spans: Iterable[Span]) -> set[str]:
    """The names that gamma' and beta^h would have, where the raised letter is not a name itself."""
    return {
        f"{vocabulary.readings(match[1])[0][-1]}_{match[2] or 'prime'}"
        for span in spans
        for match in re.finditer(r"\b([A-Za-z]\w{0,99}) *(?:'|\^\( *([A-Za-z]+) *\))", span.text)
        if match[2] not in vocabulary.declared
    }


def names_used(vocabulary: Vocabulary, spans: Iterable[Span]) -> set[str]:
    words = {
        word[: _limits.NAME_LENGTH]
        for span in spans
        for word in re.findall(r"[A-Za-z_]\w*", span.text)
    }
    return {name for word in words for reading in vocabulary.readings(word) for name in reading}


def _times(equations: Iterable[Given]) -> set[str]:
    return {item.target.time or "t" for item in equations}


@dataclass
class System:
    blocks: list[Block] = field(default_factory=list)
    equations: dict[str, Given] = field(default_factory=dict)
    is_scattered: bool = False  # prose stands between its equations, or nothing links them

    @property
    def times(self) -> set[str]:
        return _times(self.equations.values())

    def add(self, block: Block) -> None:
        self.blocks.append(block)
        for item in block.equations:
            self.equations.setdefault(item.key, item)


def systems_in(blocks: list[Block], context: Context, vocabulary: Vocabulary) -> list[System]:
    systems: list[System] = []
    asides: list[System] = []
    defined: set[str] = set()
    for block in blocks:
        own = {item.key for item in block.equations}
        defined |= {
            item.key
            for item in block.given
            if item.target.kind in ("name", "function") and re.search("[A-Za-z]", item.right.text)
        }
        if not own:
            continue
        # A derivative of something defined is about a total or a Lyapunov function.
        is_estimate = re.search(r"[<>][^()]*$", block.equations[0].right.text)
        is_aside = len(own) == 1 and (own <= defined or is_estimate)
        if not is_aside and systems and own.isdisjoint(systems[-1].equations):
            last = systems[-1]
            apart = context.words(last.blocks[-1].piece.end, block.piece.start)
            awaited = own & names_used(vocabulary, (e.right for e in last.equations.values()))
            uses = names_used(vocabulary, (item.right for item in block.equations))
            follows = apart <= _WORDS_APART and not uses.isdisjoint(last.equations)
            # After equations in t, a derivative in tau is a sensitivity or a rescaled model.
            is_same_time = _times(block.equations) <= last.times
            if awaited or (is_same_time and (not apart or follows)):
                last.is_scattered |= bool(apart) or not (follows or awaited)
                last.add(block)
                continue
        (asides if is_aside else systems).append(system := System())
        system.add(block)
    return systems or asides


def chosen(systems: list[System], mark: int) -> System | None:
    """The first system after the user's mark, or else the first with several equations."""
    if mark >= 0:
        return systems[0] if systems else None
    several = [system for system in systems if len(system.equations) > 1]
    return next(iter(several + systems), None)
