"""That a formula in a root gives every equilibrium with its non-zero states."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Expr

from nullcline._algebra.ring import Ratio, coefficients
from nullcline._checker.frames import Frame
from nullcline._checker.statements import Locus
from nullcline._checker.witnesses import Invalid


@dataclass(frozen=True)
class Elimination:
    """The root stands for `force`, a positive function of the states.

    `equations` are written with it. The model's own are followed by its laws, and the root's
    definition. Each step names one, a state that it removes, and the sign of that state's
    coefficient. Equation `last` is then the polynomial times something of the given sign.
    """

    force: Expr
    equations: tuple[Expr, ...]
    steps: tuple[tuple[int, Expr, int], ...]
    last: int
    sign: int


def on_face(frame: Frame, support: tuple[int, ...]) -> Frame:
    for index in range(frame.size):
        state = frame.ring.variable(index)
        frame = frame.given(state) if index in support else frame.put(index, state * 0)
    return frame


def covers(frame: Frame, locus: Locus, elimination: Elimination) -> None:
    frame.need_rational()
    root, setting = locus.root, frame.setting
    if root is None or root in (*setting.signs, *setting.variables) or elimination.force.has(root):
        raise Invalid("the root has no name of its own")
    frame = on_face(frame, locus.support)
    force, unknown = frame.value(elimination.force), frame.value(root)
    frame.require(force)
    frame = frame.given(unknown)
    (index,) = unknown.variables
    wanted = [*setting.rhs, *(total - value for total, value, _ in setting.laws)]
    written = list(map(frame.value, elimination.equations))
    for equation, original in zip(written, wanted, strict=True):
        frame.require(Ratio.of(equation.bottom**2))
        frame.identity(equation.substitute(index, force) - frame.value(original), "an equation")
    written.append(Ratio.of((unknown - force).top))
    known = frame
    for number, state, sign in elimination.steps:
        position = setting.variables.index(state)
        parts = coefficients(frame.value(written[number]).top, position)
        if len(parts) != 2:
            raise Invalid("an equation is not linear in the state that it removes")
        known.require(Ratio.of(sign * parts[1]))
        frame = frame.put(position, Ratio.of(-parts[0], parts[1]))
    for position, coordinate in enumerate(locus.coordinates):
        frame.identity(frame.state(position) - frame.constant(coordinate), "a coordinate")
    powers = enumerate(reversed(locus.polynomial))
    polynomial = sum((frame.constant(part) * unknown**k for k, part in powers), unknown * 0)
    known.require(
        Ratio.of(frame.value(written[elimination.last]).top) / polynomial * elimination.sign
    )
