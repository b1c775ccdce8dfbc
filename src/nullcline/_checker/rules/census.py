"""Accounts for every equilibrium in a region, by a tree of cases.

Each case holds no equilibrium, or one that absent states can invade, or is left to the caller.
No solution in which those states are present can tend to an equilibrium that they can invade.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from sympy import Expr

from nullcline._algebra.ring import Ratio, coefficients
from nullcline._checker import certificates
from nullcline._checker.frames import SUFFICIENT, Frame
from nullcline._checker.rules import generation
from nullcline._checker.rules.spectra import leading_minors
from nullcline._checker.witnesses import Invalid


@dataclass(frozen=True)
class Split:
    state: int
    absent: Node
    present: Node


@dataclass(frozen=True)
class Solve:
    """The equation is a product of powers of (state - value), times something of this sign.

    With no roots, the case is empty.
    """

    equation: int
    sign: int
    roots: tuple[tuple[int, Expr, int, Node], ...] = ()  # state, value, power, and what follows


@dataclass(frozen=True)
class Infeasible:
    """This state, known to be positive, has come out not to be."""

    state: int


@dataclass(frozen=True)
class Invaded:
    """Minus the Jacobian of these absent states has a negative determinant.

    Or the Jacobian is split as F - V, and the spectral radius of F V^-1 is above 1.
    """

    block: tuple[int, ...]
    split: certificates.Split | None = None


@dataclass(frozen=True)
class Remaining:
    """Left to the caller."""


class Finding(Enum):
    """What an equation, times a sign, says of a state."""

    PRESENT = auto()  # without the state it is positive
    ABSENT = auto()  # its numerator is at least the state times something positive
    LINEAR = auto()  # its numerator is linear in the state, with a positive slope


@dataclass(frozen=True)
class Deduction:
    finding: Finding
    state: int
    equation: int
    sign: int


@dataclass(frozen=True)
class Deduced:
    """All the steps have their signs shown from what was known before the first."""

    steps: tuple[Deduction, ...]
    then: Node


@dataclass(frozen=True)
class Void:
    """Something known to be positive has come out as zero."""


Node = Split | Solve | Deduced | Void | Infeasible | Invaded | Remaining


@dataclass(frozen=True)
class Cell:
    """The equilibria in a case: their states are the frame's."""

    frame: Frame
    present: frozenset[int] = frozenset()
    absent: frozenset[int] = frozenset()

    def without(self, state: int) -> Cell:
        frame = self.frame.put(state, self.frame.ring.number(0))
        return Cell(frame, self.present, self.absent | {state})

    def having(self, state: int) -> Cell:
        return Cell(self.frame.given(self.frame.state(state)), self.present | {state}, self.absent)

    def solved(self, state: int, value: Ratio) -> Cell:
        return Cell(self.frame.put(state, value), self.present, self.absent)


def equation_of(frame: Frame, index: int) -> Ratio:
    """What is zero at an equilibrium. The conservation laws follow the states."""
    if index < frame.size:
        return frame.field(index)
    total, value, _ = frame.setting.laws[index - frame.size]
    return frame.value(total - value)


def is_void(frame: Frame) -> bool:
    return any(strict and not fact for fact, strict in frame.facts)


def deduce(cell: Cell, steps: Sequence[Deduction]) -> Cell:
    known = cell.frame
    for step in steps:
        state, variable = step.state, known.ring.variable(step.state)
        if cell.frame.state(state) != variable or not 0 <= state < known.size:
            raise Invalid("a deduction is about a state that is fixed")
        source = cell.frame if step.finding == Finding.LINEAR else known
        value = equation_of(source, step.equation)
        top = value.top * step.sign
        parts = coefficients(top, state) or [top]
        if step.finding == Finding.PRESENT:
            known.require(value.substitute(state, variable * 0) * step.sign)
            cell = cell.having(state)
        elif step.finding == Finding.ABSENT:
            known.require(Ratio.of(parts[0]), strict=False)
            known.require(Ratio.of(top - parts[0]) / variable)
            cell = cell.without(state)
        elif len(parts) == 2:
            known.require(Ratio.of(parts[1]))
            cell = cell.solved(state, Ratio.of(-parts[0], parts[1]))
        else:
            raise Invalid("an equation is not linear in the state that it removes")
    return cell


def jacobian(region: Frame, cell: Cell, states: Sequence[int]) -> list[list[Ratio]]:
    rows = map(region.field, states)
    return [[cell.frame.value(region.derivative(row, j)) for j in states] for row in rows]


def invade(region: Frame, cell: Cell, leaf: Invaded) -> None:
    """A matrix with no negative entry off its diagonal then has a positive eigenvalue."""
    block = leaf.block
    if not block or len(set(block)) < len(block) or not cell.absent.issuperset(block):
        raise Invalid("an invader is not absent")
    matrix = jacobian(region, cell, block)
    if leaf.split:
        cell.frame.require(generation.radius(cell.frame, leaf.split, matrix, SUFFICIENT) - 1)
        return
    for i, row in enumerate(matrix):
        for entry in (entry for j, entry in enumerate(row) if j != i and entry):
            cell.frame.require(entry, strict=False)
    cell.frame.require(-leading_minors(matrix)[-1])


def cells(region: Frame, node: Node, cell: Cell | None = None) -> Iterator[tuple[Node, Cell]]:
    """Checks the tree, and yields the cases that may hold an equilibrium, each with its leaf.

    The region's denominators must be known to be positive.
    """
    cell = cell or Cell(region)
    frame = cell.frame
    if isinstance(node, Split):
        if frame.state(node.state) != frame.ring.variable(node.state):
            raise Invalid("a case splits on a state that is fixed")
        yield from cells(region, node.absent, cell.without(node.state))
        yield from cells(region, node.present, cell.having(node.state))
    elif isinstance(node, Solve):
        rest = equation_of(frame, node.equation)
        for state, formula, power, following in node.roots:
            value = frame.value(formula)
            if power < 1 or frame.state(state) != frame.ring.variable(state):
                raise Invalid("a root does not fix a free state")
            frame.require(Ratio.of(value.bottom**2))
            rest /= (frame.state(state) - value) ** power
            yield from cells(region, following, cell.solved(state, value))
        frame.require(rest * node.sign)
    elif isinstance(node, Deduced):
        yield from cells(region, node.then, deduce(cell, node.steps))
    elif isinstance(node, Void):
        if not is_void(frame):
            raise Invalid("a case is not empty")
    elif isinstance(node, Infeasible):
        if node.state not in cell.present:
            raise Invalid("a state is not known to be positive")
        frame.require(-frame.state(node.state), strict=False)
    else:
        if isinstance(node, Invaded):
            invade(region, cell, node)
        yield node, cell
