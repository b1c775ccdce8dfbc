"""Numbers as people write them: decimal commas, thousands marks, powers of ten."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from nullcline._formulas.source import Span
from nullcline.errors import InputError

_NUMERAL = re.compile(r"(?<![\w.])\d+(?:[.,]\d+)+")
_SPACED_THOUSANDS = re.compile(r"(?<![\w.,^])[1-9]\d{0,2}(?:[ ']\d{3})+(?!\d)")
_TIMES_TEN = re.compile(
    r"(?<![\w.^])(\d+\.?\d*) *[xX] *10 *(?:\^|\*\*) *(?:\( *([-+]?\d+) *\)|([-+]?\d+)(?![\d.]))"
)
_LOST_EXPONENT = re.compile(r"\d *[xX*] *(10-\d+)(?![\w.(])")
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
    ",": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
}
OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "dot", ",": "comma"}


class AmbiguousNumber(ValueError):
    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause)
        self.cause, self.fix = cause, fix


def marks_of(numeral: str) -> tuple[str, str] | None:
    """(thousands mark, decimal mark) where the numeral alone settles them; "" for absent."""
    marks = re.sub(r"\d", "", numeral)
    for mark, pattern in _GROUPED.items():
        if match := pattern.fullmatch(numeral):
            return None if len(marks) == 1 else (mark, OTHER_MARK[mark] if match[2] else "")
    if len(marks) > 1:
        raise AmbiguousNumber(
            f"{numeral} is not a number in any convention.",
            "Write it with one decimal mark and no thousands marks. In a list, put a space "
            "after each comma.",
        )
    return "", marks


@dataclass(frozen=True)
class NumberStyle:
    """The marks that a file's unambiguous numbers use."""

    thousands: frozenset[str] = frozenset()
    decimal: frozenset[str] = frozenset()

    @classmethod
    def of(cls, numerals: Iterable[str]) -> NumberStyle:
        settled = set()
        for numeral in numerals:
            try:
                settled.add(marks_of(numeral) or ("", ""))
            except AmbiguousNumber:
                continue  # reported, with its place, when it is read
        return cls(
            frozenset(pair[0] for pair in settled) - {""},
            frozenset(pair[1] for pair in settled) - {""},
        )

    def plain(self, numeral: str) -> str:
        """The numeral with a decimal point and no thousands marks."""
        thousands, _ = marks_of(numeral) or self._settle(numeral)
        return (numeral.replace(thousands, "") if thousands else numeral).replace(",", ".")

    def _settle(self, numeral: str) -> tuple[str, str]:
        """Read a numeral such as 84.152 or 84,152 by the rest of the file."""
        mark = numeral[-4]
        if mark == "." and "." not in self.thousands and "," not in self.decimal:
            return "", "."
        if mark == ",":
            if "," in self.decimal and "," not in self.thousands and "." not in self.decimal:
                return "", ","
            round_count = "." in self.decimal and numeral.endswith("000")
            if "," not in self.decimal and ("," in self.thousands or round_count):
                return ",", ""
        whole, decimal = numeral.replace(mark, ""), numeral.replace(mark, ".")
        if mark in self.thousands:
            reason = f"this file uses {_MARK_NAMES[mark]}s for thousands elsewhere"
        elif mark == ".":
            reason = "this file uses decimal commas elsewhere"
        else:
            reason = "its comma can mark thousands or decimals"
        raise AmbiguousNumber(
            f"{numeral} is ambiguous, because {reason}.",
            f"Write {whole} if the {_MARK_NAMES[mark]} marks thousands, or {decimal}0 if it "
            "marks decimals.",
        )


def _argument_lists(text: str, functions: frozenset[str]) -> list[tuple[list[int], bool]]:
    """For each call of one of `functions`: its own commas, and whether it has semicolons.

    The name "" stands for a bracket that follows no name, such as a tuple's.
    """
    found = []
    stack: list[tuple[bool, list[int], list[int]]] = []
    for match in re.finditer(r"(?<!\w)(\w+) *\(|[(\[{)\]},;]", text):
        last = match[0][-1]
        if last in "([{":
            stack.append(((match[1] or "") in functions, [], []))
        elif stack and last in ",;":
            (stack[-1][1] if last == "," else stack[-1][2]).append(match.start())
        elif stack:
            listed, commas, semicolons = stack.pop()
            if listed:
                found.append((commas, bool(semicolons)))
    return found


def _between_digits(text: str, index: int) -> bool:
    return text[index - 1 : index].isdigit() and text[index + 1 : index + 2].isdigit()


def _separate_arguments(span: Span, functions: frozenset[str], style: NumberStyle) -> Span:
    """Put a space after each comma between digits that separates arguments, as in max(t-1,0)."""
    separators: set[int] = set()
    for commas, has_semicolons in _argument_lists(span.text, functions):
        tight = [index for index in commas if _between_digits(span.text, index)]
        spaced = any(span.text[index + 1] == " " for index in commas)
        if has_semicolons or not tight or (spaced and "," in style.decimal):
            continue
        if spaced or (len(commas) > 1 and "," in style.decimal):
            raise span.error(
                "This comma can mark decimals or separate two values.",
                "Separate the values with semicolons, as in (0,5; x), or use decimal points.",
                tight[0],
            )
        separators.update(tight)
    return span.sub(",", lambda match: ", " if match.start() in separators else ",")


def number_style(spans: Iterable[Span], functions: frozenset[str]) -> NumberStyle:
    numerals = []
    for span in spans:
        doubtful = {
            index
            for commas, has_semicolons in _argument_lists(span.text, functions)
            if not has_semicolons
            for index in commas
        }
        numerals += [
            match[0]
            for match in _NUMERAL.finditer(span.text)
            if doubtful.isdisjoint(range(*match.span()))
        ]
    return NumberStyle.of(numerals)


def plain_numbers(span: Span, style: NumberStyle, functions: frozenset[str]) -> Span:
    """Rewrite every number with a decimal point and nothing else."""
    span = _separate_arguments(span, functions, style)
    span = span.sub(_SPACED_THOUSANDS, lambda match: "0" + re.sub("[ ']", "", match[0]))
    marked = span

    def rewrite(match: re.Match[str]) -> str:
        try:
            return style.plain(match[0])
        except AmbiguousNumber as doubt:
            raise InputError(doubt.cause, doubt.fix, marked.place(match.start())) from None

    span = span.sub(_NUMERAL, rewrite)
    if lost := _LOST_EXPONENT.search(span.text):
        raise span.error(
            f"{lost[1]} looks like a power of ten whose exponent was flattened in copying.",
            f"Write 10^{lost[1][2:]} for the power, or put spaces around the minus to subtract.",
            lost.start(1),
        )
    return span.sub(_TIMES_TEN, lambda match: f"{match[1]}e{match[2] or match[3]}")
