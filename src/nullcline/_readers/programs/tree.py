"""The one syntax tree that all the languages are read into."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

Language = Literal["MATLAB", "R", "Python", "Maple", "plain"]
Kind = Literal[
    "number",
    "name",
    "string",
    "operator",  # its operands
    "call",  # what is called, then the arguments
    "index",  # a vector and a place in it, counted as the language counts
    "item",  # the same, counted from 0: what `a, b = y` gives each name
    "list",
    "named",  # the value of an argument or element that is given by name
    "function",  # a list of arguments and a block; the text is MATLAB's output variable
    "block",
    "assign",  # target and value
    "return",
    "global",
    "control",  # a loop or a conditional, with the statements in it
    "unread",  # the text says why
]


@dataclass(frozen=True, eq=False)
class Node:
    kind: Kind
    text: str
    at: int  # the offset in the file
    parts: tuple[Node, ...] = ()

    def walk(self) -> Iterator[Node]:
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += reversed(node.parts)

    def names(self) -> set[str]:
        return {node.text for node in self.walk() if node.kind == "name"}

    @property
    def callee(self) -> str:
        return self.parts[0].text if self.kind == "call" and self.parts[0].kind == "name" else ""

    def arguments(self, *names: str) -> dict[str, Node]:
        """A call's arguments by name; those without one take the remaining `names` in turn."""
        named = {part.text: part.parts[0] for part in self.parts[1:] if part.kind == "named"}
        plain = [part for part in self.parts[1:] if part.kind != "named"]
        return named | dict(zip((n for n in names if n not in named), plain, strict=False))


def assignment(target: Node, value: Node) -> Node:
    return Node("assign", "", target.at, (target, value))


def function(arguments: list[Node], body: list[Node], at: int, output: str = "") -> Node:
    return Node(
        "function",
        output,
        at,
        (Node("list", "", at, tuple(arguments)), Node("block", "", at, tuple(body))),
    )


def formula_function(arguments: list[Node], value: Node, at: int) -> Node:
    return function(arguments, [Node("return", "", value.at, (value,))], at)
