"""Maple's equations, initial values and lists of values, which count wherever they stand."""

from __future__ import annotations

from collections.abc import Iterator

from nullcline._readers.programs.scopes import Scalar, Scope
from nullcline._readers.programs.systems import Finder, System
from nullcline._readers.programs.tree import Node, assignment, formula_function
from nullcline.errors import InputError

_DERIVATIVES = {"diff", "Diff", "fracdiff"}


class MapleFinder(Finder):
    def system(self, statements: list[Node]) -> System:
        meaning, top = self._meaning, Scope()
        rates: dict[str, Node] = {}
        starts: list[tuple[Node, Node, Node]] = []
        times: set[str] = set()
        ranges: list[Node] = []
        values: list[tuple[Node, Node]] = []  # a statement, and one value in it
        for statement, left, right, is_value in self._equalities(statements, top):
            if derivative := _derivative(left):
                if rates.setdefault(derivative[0], right) is not right:
                    raise meaning.error(
                        left, f"{derivative[0]} already has an equation.", "Remove one."
                    )
                times.add(derivative[1])
                meaning.visited.add(statement)
            elif (left.names() | right.names()) & _DERIVATIVES:
                raise meaning.error(
                    left,
                    "This equation does not have one first derivative alone on its left.",
                    "Write it as diff(S(t), t) = ..., and a second-order equation as two.",
                )
            elif left.callee and left.parts[1:] and left.parts[1].text not in times:
                starts.append((statement, left, right))
            elif right.text == "..":
                ranges += [right] * (left.text in ("range", *times))
            elif left.kind == "name" and is_value:
                top.add([assignment(left, right)])
                values.append((statement, top.bindings[left.text][-1].statement))
        if not rates:
            self._from_names(statements, top)
            return self._system
        if len(times) > 1:
            raise InputError(
                f"{meaning.text.source.name} has derivatives in several variables.",
                "Write each as diff(S(t), t) = ...;",
            )
        states = list(rates)
        self._named_states(states)
        top.given = {name: Scalar(f"<{k}>") for k, name in enumerate(states)}
        top.given[times.pop()] = Scalar("t")
        initial: dict[int, Node] = {}
        for statement, left, right in starts:
            if left.callee in rates:
                is_at_zero = [part.text.rstrip("0.") or part.kind for part in left.parts[1:]]
                k = states.index(left.callee)
                if is_at_zero != ["number"] or initial.setdefault(k, right) is not right:
                    raise meaning.error(
                        left, "A state takes one value, at t = 0.", "Keep one, as in S(0) = 10."
                    )
                meaning.visited.add(statement)
        if ranges and ranges[0].parts[0].text == "0":
            self._clock(list(ranges[0].parts), top, ranges[0])
        self._take_each(list(rates.values()), initial, top)
        meaning.visited |= {whole for whole, part in values if part in meaning.visited}
        return self._system

    def _equalities(
        self, statements: list[Node], top: Scope
    ) -> Iterator[tuple[Node, Node, Node, bool]]:
        """Each a = b with its statement, and whether it gives the model a value.

        What := assigns goes into `top`.
        """
        equations = set(_DERIVATIVES)  # and the names that stand for equations
        for statement in statements:
            target = statement.parts[0] if statement.kind == "assign" else None
            if target and statement.parts[1].names() & equations:
                equations |= target.names()
            if not target or target.kind != "call":
                top.add([statement])
            elif all(part.kind == "name" for part in target.parts):
                made = formula_function(list(target.parts[1:]), statement.parts[1], target.at)
                top.add([assignment(target.parts[0], made)])
            else:
                yield statement, target, statement.parts[1], False
            pending = [(statement, True)]
            while pending:
                node, is_value = pending.pop()
                if node.kind == "control" and node.names() & _DERIVATIVES:
                    raise self._meaning.controlled(node, "An equation stands")
                if node.kind == "unread" and node.names() & {"D", *_DERIVATIVES}:
                    raise self._meaning.error(node, node.text)
                if (node.kind, node.text) == ("operator", "="):
                    yield statement, node.parts[0], node.parts[1], is_value
                    continue
                if node.kind == "call":
                    is_value = node.callee in ("subs", "eval") and bool(node.names() & equations)
                is_value &= node.kind != "control"
                pending += [(part, is_value) for part in reversed(node.parts)]


def _derivative(node: Node) -> tuple[str, str] | None:
    """The state and the variable of diff(S(t), t) or D(S)(t)."""
    if node.callee in ("diff", "Diff") and len(node.parts) == 3:
        _, state, time = node.parts
        if state.callee and [part.text for part in state.parts[1:]] == [time.text]:
            return state.callee, time.text
    if node.kind == "call" and node.parts[0].callee == "D" and len(node.parts) == 2:
        state, time = node.parts[0].parts[-1], node.parts[1]
        if state.kind == time.kind == "name":
            return state.text, time.text
    return None
