"""What a script's names stand for: the statements that assign them, and the kinds of value."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from nullcline._readers.programs.tree import Node

SUM, PRODUCT, POWER, ATOM = range(4)


@dataclass(frozen=True)
class Scalar:
    """A formula in the model language. The state in place k is written <k> until it has a name."""

    text: str
    level: int = ATOM

    def within(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


@dataclass(frozen=True)
class Free:
    """A name that the script gives no value."""

    name: str
    has_elements: bool = False


@dataclass(frozen=True)
class Vector:
    items: tuple[tuple[str, Value], ...]  # each with its name, or ""
    is_array: bool = True  # a Python list is not: [1]*2 repeats it


@dataclass(frozen=True)
class States:
    """The vector of states, whose length may not be known yet."""

    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Function:
    node: Node
    scope: Scope


Value = Scalar | Free | Vector | States | Function | str


@dataclass(frozen=True, eq=False)
class Binding:
    value: Node
    scope: Scope
    statement: Node
    place: tuple[Node, ...] = ()  # of the element that is assigned
    is_controlled: bool = False


def _only_reshapes(target: Node, value: Node) -> bool:
    """MATLAB's dy = dy' and dy = dy(:). The parser has dropped the transpose."""
    words = [node.text for node in value.walk() if node.kind != "call"]
    return target.kind == "name" and words in ([target.text], [target.text, ":"])


@dataclass(eq=False)
class Scope:
    parent: Scope | None = None
    keeps_names: bool = True  # whether its names become the model's, or are written out
    given: dict[str, Value] = field(default_factory=dict)
    bindings: dict[str, list[Binding]] = field(default_factory=dict)
    shared: set[str] = field(default_factory=set)

    def owner(self, name: str) -> Scope | None:
        if name in self.bindings or name in self.given:
            return self
        return self.parent.owner(name) if self.parent else None

    def add(self, statements: Iterable[Node], is_controlled: bool = False) -> Scope:
        for statement in statements:
            if statement.kind == "global":
                self.shared |= statement.names()
            elif statement.kind in ("control", "block"):
                self.add(statement.parts, is_controlled or statement.kind == "control")
            elif statement.kind == "assign" and not _only_reshapes(*statement.parts):
                self._bind(statement.parts[0], statement.parts[1], statement, is_controlled)
        return self

    def _bind(self, target: Node, value: Node, statement: Node, is_controlled: bool) -> None:
        if target.kind == "list":
            is_paired = value.kind == "list" and len(value.parts) == len(target.parts)
            for k, part in enumerate(target.parts):
                item = Node("item", "", part.at, (value, Node("number", str(k), part.at)))
                self._bind(part, value.parts[k] if is_paired else item, statement, is_controlled)
            return
        place: tuple[Node, ...] = ()
        while target.kind in ("call", "index"):
            target, place = target.parts[0], (*(target.parts[1:] or (target,)), *place)
        home = self
        while target.text in self.shared and home.parent:
            home = home.parent
        found = home.bindings.setdefault(target.text, [])
        if not any(other.statement is statement and other.scope is not self for other in found):
            found.append(Binding(value, self, statement, place, is_controlled))
