"""Fits formulas to the page: breaks long sums, and names the parts that cannot be broken."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy
from sympy import Basic, Expr

from nullcline._notation.messages import Math, Row
from nullcline._notation.names import symbol
from nullcline._notation.printing import LatexPrinter

PAGE_WIDTH = 68  # in the width of an average letter

_INNERMOST_FRACTION = re.compile(r"\\frac\{([^{}]*)\}\{([^{}]*)\}")
_INNERMOST_GROUP = re.compile(r"(?<!\\frac)(?<!\})([_^]?)\{([^{}]*)\}")


def width_of(latex: str) -> float:
    """A rough width of typeset LaTeX."""
    text = re.sub(r"\\(left|right|mathrm|,)| ", "", latex.replace(r"\;", "x"))
    text = re.sub(r"\\(exp|ln|sin|cos|tan|min|max|sqrt)h?", "xxx", text)
    text = re.sub(r"[-+=<>]|\\[lg]eq", "xxx", re.sub(r"\\(?!frac|[lg]eq)[A-Za-z]+", "x", text))
    while True:
        shorter = _INNERMOST_FRACTION.sub(
            lambda match: max(match[1], match[2], key=len) + "x", text
        )
        shorter = _INNERMOST_GROUP.sub(lambda match: match[2], shorter)
        if shorter == text:
            return len(text) * 0.92 + 0.4 * sum(map(str.isupper, text))
        text = shorter


@dataclass(frozen=True)
class Line:
    """`left` is empty on the lines that continue a formula."""

    left: str
    right: str


class Layout:
    def __init__(self, states: Sequence[str], language: str) -> None:
        self._language = language
        self._states = tuple(states)
        self._printer = LatexPrinter(states)
        self._parts = 0

    def lines(self, rows: Sequence[Row]) -> list[Line]:
        lefts = [Math.of(row.left, self._states).latex for row in rows if row.left is not None]
        self._room = max(30.0, PAGE_WIDTH - max(map(width_of, lefts), default=0) - 3)
        pending, lines = list(rows), []
        while pending:
            row = pending.pop(0)
            self._named: list[Row] = []
            left = "" if row.left is None else Math.of(row.left, self._states).latex
            for index, piece in enumerate(self._pieces(row.right)):
                piece = Math("", piece).translated(self._language).latex
                lead = row.relation if left else ""
                lines.append(
                    Line("", rf"\quad {piece}") if index else Line(left, f"{lead} {piece}")
                )
            pending += self._named
        return lines

    def _pieces(self, value: Basic | Math | tuple[Basic, ...]) -> list[str]:
        if isinstance(value, Math):
            return [value.latex]
        if isinstance(value, sympy.MatrixBase):
            return [self._matrix(value)]
        if isinstance(value, sympy.And | sympy.Or):
            word = self._printer.word("and" if isinstance(value, sympy.And) else "or")
            parts = [
                self._printer.member(self._shrunk(part, self._room - 6)) for part in value.args
            ]
            return list(self._fill([parts[0], *(word + part for part in parts[1:])]))
        if not isinstance(value, tuple | Expr):
            return [self._printer.write(self._shrunk(value, self._room))]
        terms = value if isinstance(value, tuple) else self._printer.ordered_terms(value)
        written = [self._printer.terms([self._shrunk(term, self._room - 4)]) for term in terms]
        signed = [text if text.startswith("-") else f"+ {text}" for text in written[1:]]
        return list(self._fill([written[0], *signed]))

    def _fill(self, parts: list[str]) -> Iterator[str]:
        line = parts[0]
        for part in parts[1:]:
            if width_of(line) + width_of(part) > self._room:
                yield line
                line = "{}"
            line += f" {part}"
        yield line

    def _width(self, node: Basic) -> float:
        return width_of(self._printer.write(node))

    def _name(self, node: Expr) -> Expr:
        for row in self._named:
            if row.right == node:
                return row.left
        self._parts += 1
        self._named.append(Row(symbol(f"Xi_{self._parts}"), node))
        return self._named[-1].left

    def _shrunk(self, node: Basic, room: float) -> Basic:
        """The node with its widest inner sums named, until it fits."""
        while self._width(node) > room:
            inner = [part for part in node.atoms(sympy.Add) if part != node]
            inner = inner or [part for part in node.args if part.is_Mul]
            if not inner:
                break
            widest = max(inner, key=lambda part: (self._width(part), str(part)))
            node = node.xreplace({widest: self._name(widest)})
        return node

    def _matrix(self, matrix: sympy.MatrixBase) -> str:
        cells = matrix.tolist()
        widths = [[self._width(cell) + 2 for cell in row] for row in cells]
        while sum(map(max, zip(*widths, strict=True))) > self._room:
            widest, i, j = max((w, i, j) for i, row in enumerate(widths) for j, w in enumerate(row))
            if widest <= 6:
                break
            cells[i][j], widths[i][j] = self._name(cells[i][j]), 5
        body = r" \\ ".join(" & ".join(map(self._printer.write, row)) for row in cells)
        return rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"


def aligned(lines: Sequence[Line]) -> str:
    body = " \\\\\n".join(f"{line.left} &{line.right}" for line in lines)
    return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"
