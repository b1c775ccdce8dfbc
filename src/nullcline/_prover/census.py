"""Builds the tree of cases that accounts for a model's other equilibria."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from nullcline._algebra import linear
from nullcline._algebra.ring import (
    Poly,
    Ratio,
    coefficients,
    variables_of,
)
from nullcline._checker.frames import Frame
from nullcline._checker.rules.census import (
    Cell,
    Deduced,
    Infeasible,
    Invaded,
    Node,
    Remaining,
    Solve,
    Split,
    Void,
    cells,
    deduce,
    equation_of,
    invade,
    is_void,
    jacobian,
)
from nullcline._checker.witnesses import Invalid
from nullcline._notation.messages import Math, Message
from nullcline._prover.deductions import firm_sign, forced, linear_steps
from nullcline._prover.metzler import best_last
from nullcline._prover.problem import Gap, Problem
from nullcline._prover.splits import outbreak_split


class CensusTaker:
    """`is_wanted` picks the cases to leave. What invasion needs is gathered in `gaps`.

    Each block is to invade without its last `left_out` states.
    """

    def __init__(
        self,
        problem: Problem,
        region: Frame,
        states: Sequence[int],
        is_wanted: Callable[[Cell], bool],
        gaps: Sequence[Gap] = (),
        left_out: int = 0,
    ) -> None:
        self.problem, self.region, self.states, self.is_wanted = problem, region, states, is_wanted
        self.gaps, self.left_out = list(gaps), left_out

    def assuming(self, frame: Frame) -> Frame:
        for gap in self.gaps:
            frame = frame.given(gap.value, gap.strict)
        return replace(frame, duties=[])

    def tree(self, cell: Cell | None = None) -> Node:
        """Raises Invalid if some case cannot be settled."""
        cell = cell or Cell(self.region)
        frame = self.assuming(cell.frame)
        open_states = [k for k in self.states if k not in cell.present | cell.absent]
        if not open_states and self.is_wanted(cell):
            return Remaining()
        for state in sorted(cell.present):
            if self.problem.holds(frame, -frame.state(state), strict=False):
                return Infeasible(state)
        for equation in sorted(self.states, key=lambda k: k not in cell.absent):
            if (open_states and equation not in cell.absent) or not frame.field(equation):
                continue
            if sign := firm_sign(self.problem, frame, frame.field(equation), open_states):
                return Solve(equation, sign)
        if open_states:
            state = open_states[0]
            try:
                absent = self.tree(cell.without(state))
            except ZeroDivisionError:
                raise Invalid("the equations have no value on a face") from None
            return Split(state, absent, self.tree(cell.having(state)))
        return self._solved(cell, frame) or self._invaded(cell)

    def _solved(self, cell: Cell, frame: Frame) -> Solve | None:
        for equation in sorted(self.states, key=lambda k: len(frame.field(k))):
            if not (rest := frame.field(equation)) or not frame.varies(rest):
                continue
            roots = []
            for factor, power in rest.factors()[1]:
                part = Ratio.of(factor)
                may_vanish = power > 0 and frame.varies(part) and not self.problem.sign(frame, part)
                if may_vanish and (root := self._root(frame, factor)):
                    roots.append((*root, int(power)))
                    rest /= (frame.state(root[0]) - root[1]) ** int(power)
            if roots and (sign := self.problem.sign(frame, rest)):
                following = tuple(
                    (state, frame.ring.factored(value), power, self.tree(cell.solved(state, value)))
                    for state, value, power in roots
                )
                return Solve(equation, sign, following)
        return None

    def _root(self, frame: Frame, factor: Poly) -> tuple[int, Ratio] | None:
        for state in sorted(variables_of(factor) & set(self.states)):
            parts = coefficients(factor, state)
            if len(parts) == 2 and self.problem.sign(frame, Ratio.of(parts[1])):
                return state, Ratio.of(-parts[0], parts[1])
        return None

    def _needs(self, cell: Cell, leaf: Invaded) -> list[Gap] | None:
        frame = self.assuming(cell.frame)
        invade(self.region, replace(cell, frame=frame), leaf)
        needed = [self.problem.gaps_of(d) for d in frame.duties if not self.problem.witness(d)]
        gaps = [gap for found in needed for gap in found or ()]
        if None in needed:
            return None
        is_possible = not gaps or self.problem.are_compatible(self.assuming(self.region), gaps)
        return gaps if is_possible else None

    def _invaders(self, cell: Cell, block: tuple[int, ...]) -> tuple[int, ...]:
        if not self.left_out or len(block) <= self.left_out:
            return block
        last = block[best_last(jacobian(self.region, cell, block), range(len(block)))]
        return tuple(sorted(block, key=lambda k: k == last))[: -self.left_out]

    def _invaded(self, cell: Cell) -> Invaded:
        absent, options = sorted(cell.absent), []
        blocks = linear.triangular_blocks(jacobian(self.region, cell, absent))
        for block in (tuple(absent[k] for k in members) for members in blocks):
            block = self._invaders(cell, block)
            if (gaps := self._needs(cell, Invaded(block))) is not None:
                options.append((len(gaps), block, gaps))
        if not options:
            raise Invalid("an equilibrium cannot be invaded")
        _, block, gaps = min(options, key=lambda option: option[:2])
        self.gaps += gaps
        return Invaded(block)


class DeducingTaker(CensusTaker):
    """Splits only where nothing is forced. The region's conserved totals are left as equations."""

    def tree(self, cell: Cell | None = None) -> Node:
        cell = cell or Cell(self.region)
        if is_void(cell.frame):
            return Void()
        frame = self.assuming(cell.frame)
        open_states = [k for k in self.states if k not in cell.present | cell.absent]
        for equation in range(frame.size + len(frame.setting.laws)):
            value = equation_of(frame, equation)
            may_settle = value and (equation in cell.absent or not frame.varies(value))
            if may_settle and (sign := firm_sign(self.problem, frame, value, open_states)):
                return Solve(equation, sign)
        if open_states:
            steps = tuple(forced(self.problem, frame, cell, open_states))
        elif self.is_wanted(cell):
            return Remaining()
        else:
            steps = tuple(linear_steps(self.problem, frame, self.states))
        return Deduced(steps, self.tree(deduce(cell, steps))) if steps else super().tree(cell)

    def _invaded(self, cell: Cell) -> Invaded:
        """Where R0 is taken, it decides, with no determinant to expand."""
        outbreak = self.problem.background.outbreak
        if outbreak and cell.absent.issuperset(outbreak.infected):
            with suppress(Invalid):
                split = outbreak_split(self.problem, self.problem.frame())
                leaf = Invaded(outbreak.infected, split)
                if split and (gaps := self._needs(cell, leaf)) is not None:
                    self.gaps += gaps
                    return leaf
        return super()._invaded(cell)


def invasions(region: Frame, tree: Node) -> Iterator[Message]:
    """A sentence for each equilibrium that can be invaded."""
    variables = region.setting.variables
    for leaf, cell in cells(replace(region, duties=[]), tree):
        if isinstance(leaf, Invaded):
            known = sorted(cell.present | cell.absent)
            values = (cell.frame.ring.factored(cell.frame.state(index)) for index in known)
            yield Message(
                "The equilibrium with {point} can be invaded by {states}, so no solution with "
                "these present tends to it.",
                point=Math.join(Math.point(variables[k] for k in known), " = ", Math.point(values)),
                states=[variables[index] for index in leaf.block],
            )
