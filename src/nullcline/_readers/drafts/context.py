"""What the words around a formula say about it, in English or Indonesian."""

from __future__ import annotations

import re

from nullcline._readers.drafts.parts import Draft
from nullcline._readers.drafts.quantities import has_scale

_SUPPOSED = re.compile(
    r"(?i)\b(?:if|when(?:ever)?|unless|jika|(?:apa)?bila|ketika|andaikan|solving|menyelesaikan"
    r"|threshold|critical|bifurcation|ambang|kritis|bifurkasi|inde(?:x|ks)|indices|elasticit\w+)\b"
)
_DERIVED = re.compile(
    r"(?i)\b(?:gives?|yields?|obtain\w*|get|find|implies|hence|thus|therefore|then|equilibri\w+"
    r"|diperoleh|didapat\w*|sehingga|maka|menghasilkan|ke?setimbangan|keseimbangan|ekuilibrium)\b"
)
_DEFINING = re.compile(
    r"(?i)\b(?:where|with|here|let|denot\w+|defin\w+"
    r"|dengan|di ?mana|di sini|misal\w*|didefinisikan)\b"
)
_AT_THRESHOLD = re.compile(r"R\}?_?\{?[0e]\}?\s*=\s*1(?![\d.,]\d)")
_REACH = 400


class Context:
    def __init__(self, draft: Draft) -> None:
        self._source = draft.text.source.text
        letters = [" "] * (len(self._source) + 1)
        for span in draft.prose:
            for offset, letter in zip(span.offsets, span.text, strict=True):
                letters[offset] = letter
        for piece in draft.pieces:
            if re.search(
                r"\.\s*(?:\\label\{[^{}]*\}\s*|\\end\{[^{}]*\}\s*)*$", piece.span.text[-200:]
            ):
                letters[piece.end - 1] = "."
        commands = r"\\(?:label|begin|end|\w*ref|cite\w*)\{[^{}]*\}|\\[A-Za-z]+"
        self._prose = re.sub(commands, lambda match: " " * len(match[0]), "".join(letters))

    def words(self, start: int, end: int) -> int:
        """How many words stand between two offsets, apart from those that only link formulas."""
        found = re.findall(r"[^\W\d]{2,}", self._prose[start:end])
        return sum(word not in ("and", "dan", "serta") for word in found)

    def after(self, offset: int) -> str:
        """The rest of the sentence."""
        return re.split(r"\.\s", self._prose[offset : offset + _REACH])[0]

    def alters_number(self, offset: int) -> bool:
        """Whether what follows a formula makes its last number part of a range, or scales it."""
        after = self._source[offset : offset + 30]
        words = re.match(r"(?:\$|\\\))?[ ~]*(\\%|(?:\w+ )?per \d+|\w+)", after)
        is_range = re.match(r"\$? *(?:--|–|to|sampai|hingga|s\.?d\.?) *\$?\d", after)
        return bool(is_range or (words and has_scale(words[1])))

    def _sentence_start(self, offset: int, floor: int) -> int:
        start = max(offset - _REACH, floor)
        ends = [match.end() for match in re.finditer(r"\.\s", self._prose[start:offset])]
        return start + max(ends, default=0)

    def is_supposed(self, offset: int, floor: int) -> bool:
        """Whether the sentence is about a special case or a threshold. It starts after `floor`."""
        start = self._sentence_start(offset, floor)
        return bool(
            _SUPPOSED.search(self._prose, start, offset)
            or _AT_THRESHOLD.search(self._source, start, offset)
        )

    def is_derived(self, offset: int, floor: int) -> bool:
        return bool(_DERIVED.search(self._prose, self._sentence_start(offset, floor), offset))

    def is_defining(self, offset: int, floor: int) -> bool:
        start = self._sentence_start(offset, floor)
        introduced = _DEFINING.search(self._prose, start, offset) or not self.words(start, offset)
        after = self.after(offset)
        return bool(introduced) and not (_SUPPOSED.search(after) or _DERIVED.search(after))
