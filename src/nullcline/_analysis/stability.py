"""From a Jacobian's enclosures to a verdict, by the operator's own stability region."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import flint
import numpy as np
import sympy

from nullcline._algebra.algebraic import BITS
from nullcline._algebra.linear import triangular_blocks
from nullcline._algebra.winding import LARGEST_BLOCK, right_half_plane_zeros
from nullcline._analysis.results import Equilibrium, Evidence
from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap
from nullcline._model.model import Model
from nullcline._notation.messages import Message

STABLE, UNSTABLE, NONHYPERBOLIC, UNDECIDED = "stable", "unstable", "nonhyperbolic", "undecided"

_NUMERICAL_ZERO = 1e-9

Verdict = tuple[str, bool]  # and whether it is certain


@dataclass(frozen=True)
class Block:
    """A diagonal block of the Jacobian."""

    indices: Sequence[int]  # of the model's states
    matrix: flint.arb_mat
    eigenvalues: list[flint.acb]


def _ball(number: sympy.Expr) -> flint.arb:
    if number.is_Rational:
        return flint.arb(flint.fmpq(int(number.p), int(number.q)))
    return flint.arb(str(number.evalf(50)), str(abs(number).evalf(5) * 1e-45))


def _in_sector(value: flint.acb, order: sympy.Expr) -> Verdict:
    """Matignon's test: stable where |arg| exceeds order*pi/2."""
    if value.is_zero():
        return NONHYPERBOLIC, True
    if value.real < 0:
        return STABLE, True
    if value.real > 0 and (order == 1 or value.imag.is_zero()):
        return UNSTABLE, True
    if not order.is_number:
        return UNDECIDED, False
    if order == 1 and value.real.is_zero():
        return NONHYPERBOLIC, True
    margin = abs(value.arg()) - _ball(order) * flint.arb.pi() / 2
    return (
        (STABLE, True) if margin > 0 else (UNSTABLE, True) if margin < 0 else (NONHYPERBOLIC, False)
    )


def _kernel(model: Model, index: int) -> tuple[sympy.Expr, flint.arb, flint.arb]:
    """The order of the memory, and the weights of the memory and of the instant response."""
    order = model.order_values[index]
    if model.operator == "caputo" or order == 1:
        return order, flint.arb(1), flint.arb(0)
    scale = _ball(model.evaluate(model.normalizations[index]))
    memory = order if model.operator == "atangana-baleanu" else sympy.S.One
    return memory, _ball(order) / scale, _ball(1 - order) / scale


def _block_verdicts(model: Model, block: Block) -> list[Verdict]:
    orders = {model.order_values[index] for index in block.indices}
    if model.operator == "caputo" and len(orders) == 1:
        return [_in_sector(value, min(orders)) for value in block.eigenvalues]
    needed = [*orders, *(model.evaluate(model.normalizations[index]) for index in block.indices)]
    if not all(item.is_number for item in needed):
        return [(UNDECIDED, False)]
    memories, gains, directs = zip(*(_kernel(model, index) for index in block.indices), strict=True)
    if len(orders) == 1:
        images = [gains[0] * value / (1 - directs[0] * value) for value in block.eigenvalues]
        return [_in_sector(m, memories[0]) if m.is_finite() else (UNDECIDED, False) for m in images]
    if len(block.indices) > LARGEST_BLOCK or not all(order.is_Rational for order in orders):
        return [(UNDECIDED, False)]

    def diagonal(entries: Sequence[flint.arb]) -> flint.arb_mat:
        return flint.arb_mat(
            [[e * (i == j) for j in range(len(entries))] for i, e in enumerate(entries)]
        )

    try:
        response = (diagonal([1] * len(gains)) - diagonal(directs) * block.matrix).inv()
    except ZeroDivisionError:
        return [(UNDECIDED, False)]
    exponents = [Fraction(int(order.p), int(order.q)) for order in memories]
    zeros = right_half_plane_zeros(diagonal(gains) * block.matrix * response, exponents)
    if zeros is None:
        return [(NONHYPERBOLIC, False)]
    return [(UNSTABLE if zeros else STABLE, True)]


def _combined(verdicts: list[Verdict]) -> Verdict:
    for worst in (UNSTABLE, UNDECIDED, NONHYPERBOLIC):
        if certainties := [certain for verdict, certain in verdicts if verdict == worst]:
            return worst, all(certainties)
    return STABLE, True


def _type_of(values: Sequence[complex]) -> str:
    turns = any(value.imag for value in values)
    if any(value.real > 0 for value in values) and any(value.real < 0 for value in values):
        return "saddle-focus" if turns else "saddle"
    if all(value.real for value in values):
        return "focus" if turns else "node"
    return "centre" if all(values) else "degenerate"


def numerical_blocks(indices: Sequence[int], reduced: Array) -> list[Block]:
    """Floating-point eigenvalues, with parts too small to trust taken as zero."""
    blocks = []
    for members in triangular_blocks(reduced.tolist()):
        matrix = reduced[np.ix_(members, members)]
        values = np.linalg.eigvals(matrix)
        noise = _NUMERICAL_ZERO * np.abs(values).max()
        parts = [[part * (abs(part) > noise) for part in (v.real, v.imag)] for v in values.tolist()]
        balls = [flint.acb(*(flint.arb(p, noise if p else 0) for p in pair)) for pair in parts]
        blocks.append(Block([indices[k] for k in members], flint.arb_mat(matrix.tolist()), balls))
    return blocks


def verdict_of(model: Model, blocks: Sequence[Block]) -> Verdict:
    with flint.ctx.workprec(BITS // 2):
        return _combined([v for block in blocks for v in _block_verdicts(model, block)])


def _caveat(model: Model, values: Sequence[complex]) -> Message | None:
    """For a stable equilibrium that would be unstable without the operator's instant response."""
    if model.operator == "caputo":
        return None
    orders = [float(order) for order in model.order_values if order.is_number]
    memory = max(orders, default=1) if model.operator == "atangana-baleanu" else 1
    growing = [v for v in values if v.real > 0 and abs(cmath.phase(v)) < memory * math.pi / 2]
    if not growing:
        return None
    return Message(
        "It is stable only because this operator maps an eigenvalue with the positive real part "
        "{value} into its stable region. Nearby solutions return only after a jump at $t = 0$, "
        "which can make a state negative. With ordinary derivatives it is unstable.",
        value=growing[0].real,
    )


def classify(
    model: Model, point: Sequence[float], jacobian: Array, blocks: list[Block] | None, exact: bool
) -> Equilibrium:
    """An unnamed Equilibrium. `blocks` is None where the equations have no derivative."""
    values = [complex(value) for block in blocks or () for value in block.eigenvalues]
    values.sort(key=lambda value: (-round(value.real, 14), -abs(value.imag), -value.imag))
    stability, certain = (UNDECIDED, False) if blocks is None else verdict_of(model, blocks)
    evidence = Evidence.PROVED_AT_VALUES if exact and certain else Evidence.NUMERICAL
    return Equilibrium(
        name="",
        point=FrozenMap(zip(model.states, map(float, point), strict=True)),
        jacobian=tuple(map(tuple, jacobian.tolist())),
        eigenvalues=tuple(values),
        stability=stability,
        type=_type_of(values) if values else "degenerate",
        critical_order=min((2 / math.pi * abs(cmath.phase(v)) for v in values), default=None),
        evidence=Evidence.UNDECIDED if stability == UNDECIDED else evidence,
        caveat=_caveat(model, values) if stability == STABLE else None,
    )
