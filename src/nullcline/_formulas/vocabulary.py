"""The names that a file declares, and the ways a run of letters divides into them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping

from nullcline._notation.names import GREEK_NAMES

Reading = tuple[str, ...]

_GREEK = "|".join(sorted(GREEK_NAMES, key=len, reverse=True))
_LETTER = re.compile(rf"(?:{_GREEK}|.)(?:_\w+|\d+)?(?:star)*(?:_prime)?")


def _spellings(name: str) -> set[str]:
    """a1 and a_1, or muh and mu_h, are one name unless a file declares both."""
    if name.endswith("_"):  # t_ and pi_ are named so to differ from t and pi
        return set()
    return {name.replace("_", ""), re.sub(r"(?<=[A-Za-z])(?=\d+(star)*$)", "_", name)}


def _divisions(word: str, pieces: Mapping[str, str], last: Collection[str]) -> list[Reading]:
    """Up to two ways to write `word` as a run of pieces; names in `last` can only end it."""
    tails: dict[int, list[Reading]] = {len(word): [()]}
    for start in reversed(range(len(word))):
        found: list[Reading] = [(word[start:],)] if word[start:] in last else []
        for end in range(len(word), start, -1):
            if tails[end] and word[start:end] in pieces:
                found += [(pieces[word[start:end]], *tail) for tail in tails[end]]
        tails[start] = list(dict.fromkeys(found))[:2]
    return tails[0]


class Vocabulary:
    def __init__(
        self,
        declared: Iterable[str],
        states: Iterable[str] = (),
        seen: Iterable[str] = (),
        single_letters: bool = False,
        time: str = "t",
    ) -> None:
        """`seen` holds every word of the file, so that names without values can be factors.

        With `single_letters`, as in LaTeX, an undeclared run of letters is always a product.
        """
        self.single_letters = single_letters
        self.time = time
        self.declared = frozenset(declared)
        self.states = frozenset(states)
        self._pieces = {
            spelling: name for name in sorted(self.declared) for spelling in _spellings(name)
        } | {name: name for name in self.declared}
        self._pieces.setdefault(time, "t")
        self._loose_pieces = {name: name for name in (*GREEK_NAMES, *seen)} | self._pieces

    def declared_as(self, word: str) -> str | None:
        return self._pieces.get(word)

    def readings(self, word: str, functions: Collection[str] = ()) -> list[Reading]:
        """The products that `word` can stand for; at least one, and two when it is ambiguous."""
        if word in self.declared or word in functions:
            return [(word,)]
        if word in GREEK_NAMES:
            return [(self._pieces.get(word, word),)]
        if found := _divisions(word, self._pieces, functions):
            return found
        if self.single_letters:
            return [tuple(self.declared_as(part) or part for part in _LETTER.findall(word))]
        # A factor with no value is only believed next to a state, as in βSI.
        itself = self._loose_pieces.pop(word, None)
        found = _divisions(word, self._loose_pieces, functions)
        if itself:
            self._loose_pieces[word] = itself
        found = [reading for reading in found if self.states.intersection(reading)]
        flat = {self._flatten(reading) for reading in found}
        return sorted(flat) or [(word,)]

    def possible_product(self, name: str) -> Reading | None:
        """The factors that an undeclared name would have, if it looks like a run of them."""
        known = sorted((piece for piece in self._pieces if len(piece) > 1), key=len, reverse=True)
        parts = re.findall("|".join([*map(re.escape, known), _LETTER.pattern]), name)
        if name in GREEK_NAMES or len(parts) < 2 or not all(p[0].isalpha() for p in parts):
            return None
        new = [part for part in parts if part not in self.declared and part not in GREEK_NAMES]
        has_state = not self.states.isdisjoint(parts)
        has_known = parts[-1] in GREEK_NAMES or not self.declared.isdisjoint(parts)
        allowed = 2 if has_state else int(has_known)
        return tuple(parts) if len(new) <= allowed else None

    def _flatten(self, reading: Reading) -> Reading:
        """Divide the pieces that are themselves products, such as SI in βSI."""
        result: list[str] = []
        for piece in reading:
            whole = piece in self.declared or piece in GREEK_NAMES
            result += (piece,) if whole else self.readings(piece)[0]
        return tuple(result)
