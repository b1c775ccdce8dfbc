"""Local stability from the characteristic polynomial, and the direction of a bifurcation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from nullcline._algebra import linear
from nullcline._algebra.ring import Ratio, coefficients, irreducible_factors
from nullcline._checker.certificates import Backward, Stable
from nullcline._checker.frames import NECESSARY, SIDE, SUFFICIENT, Frame
from nullcline._checker.witnesses import Invalid

_UNKNOWN = sympy.Symbol("_eigenvalue", real=True)


@dataclass(frozen=True)
class Factor:
    """A monic factor of the characteristic polynomial, without its leading 1.

    For a Metzler block, `coefficients` are instead the leading principal minors of its negative.
    """

    states: tuple[int, ...]
    coefficients: tuple[Ratio, ...]
    is_metzler: bool


def jacobian_at(frame: Frame, coordinates: Sequence[Expr]) -> list[list[Expr]]:
    """Of the independent states, within the class of the conserved totals."""
    frame.need_regular(())
    setting, kept = frame.setting, frame.independent()
    variables = setting.variables
    rows = []
    for i in kept:
        row = [setting.rhs[i].diff(item) for item in variables]
        for total, _, dependent in frame.checked_laws():
            row = [
                entry - row[dependent] * total.diff(x)
                for entry, x in zip(row, variables, strict=True)
            ]
        rows.append([frame.at(row[j], coordinates) for j in kept])
    return rows


def leading_minors(matrix: Sequence[Sequence[Ratio]]) -> tuple[Ratio, ...]:
    """Of minus the matrix."""
    sizes = range(1, len(matrix) + 1)
    return tuple(linear.characteristic(linear.submatrix(matrix, range(size)))[-1] for size in sizes)


def hurwitz_determinant(values: Sequence[Ratio], size: int) -> Ratio:
    padded = [values[0] * 0 + 1, *values]
    rows = [
        [
            padded[k] if 0 <= (k := 2 * j - i + 1) < len(padded) else values[0] * 0
            for j in range(size)
        ]
        for i in range(size)
    ]
    return linear.characteristic(rows)[-1] * (-1) ** size


def _split(frame: Frame, values: list[Ratio]) -> list[tuple[Ratio, ...]]:
    unknown = frame.value(_UNKNOWN)
    index = frame.ring.index[_UNKNOWN]
    polynomial = sum((value * unknown**k for k, value in enumerate(values[::-1])), unknown * 0)
    found = []
    for factor in irreducible_factors(polynomial.top):
        *lower, lead = coefficients(factor, index)
        found += [tuple(Ratio.of(part, lead) for part in reversed(lower))] if lower else []
    return found


def factors_of(
    frame: Frame,
    matrix: Sequence[Sequence[Ratio]],
    states: Sequence[int],
    metzler: Sequence[int],
    is_jacobian: bool = True,
) -> list[Factor]:
    found = []
    for block in linear.triangular_blocks(matrix):
        part, members = linear.submatrix(matrix, block), tuple(states[k] for k in block)
        if len(block) == 1 or not set(members).isdisjoint(metzler):
            for i, row in enumerate(part):
                for entry in (entry for j, entry in enumerate(row) if j != i and entry):
                    frame.require(entry, strict=False, role=SIDE if is_jacobian else SUFFICIENT)
            if not frame.setting.is_caputo:
                frame.need_one_order(members)
            order = sorted(range(len(block)), key=lambda k: members[k] in metzler)
            minors = leading_minors(linear.submatrix(part, order))
            found.append(Factor(tuple(members[k] for k in order), minors, True))
        else:
            frame.need_one_order(members)
            found += [
                Factor(members, factor, False)
                for factor in _split(frame, linear.characteristic(part))
            ]
    return found


def require_stable(
    frame: Frame, factor: Factor, sector: bool = False, is_jacobian: bool = True
) -> None:
    """Positive minors for a Metzler block; otherwise Liénard and Chipart's criterion.

    Below order 1, only a condition whose failure gives a positive real root is necessary.
    """
    values, order = factor.coefficients, frame.setting.orders[factor.states[0]]
    can_be_necessary = is_jacobian and (frame.setting.is_caputo or order == 1)
    frame.require(values[-1], role=NECESSARY if can_be_necessary else SUFFICIENT)
    role = NECESSARY if can_be_necessary and (order == 1 or factor.is_metzler) else SUFFICIENT
    if sector and len(values) == 2 and not factor.is_metzler and frame.setting.is_caputo:
        frame.require(sector_margin(frame, factor), role=NECESSARY)
        return
    for value in values[:-1]:
        frame.require(value, role=role)
    for size in range(len(values) - 1, 1, -2) if not factor.is_metzler else ():
        frame.require(hurwitz_determinant(values, size), role=role)


def sector_margin(frame: Frame, factor: Factor) -> Expr:
    """Positive just when both roots of a quadratic pass Matignon's test."""
    first, second = map(frame.ring.factored, factor.coefficients)
    order = frame.setting.order_formulas[factor.states[0]]
    root = sympy.sqrt(second).xreplace(
        {abs(item): item for item, sign in frame.setting.signs.items() if sign > 0}
    )
    return first + 2 * root * sympy.cos(order * sympy.pi / 2)


def spectrum_at(frame: Frame, claim: Stable) -> list[Factor]:
    matrix = [list(map(frame.value, row)) for row in jacobian_at(frame, claim.point.coordinates)]
    return factors_of(frame, matrix, frame.independent(), claim.metzler)


def stable(frame: Frame, claim: Stable) -> Frame:
    frame = frame.at_equilibrium(claim.point)
    for factor in spectrum_at(frame, claim):
        require_stable(frame, factor, claim.sector)
    return frame


def centre_manifold(frame: Frame, claim: Backward) -> tuple[Frame, Ratio, Ratio]:
    """The frame at the critical value, and Castillo-Chavez and Song's coefficients a and b."""
    frame.need_rational()
    coordinates, kept = claim.stability.point.coordinates, frame.independent()
    parameter = frame.ring.index[claim.parameter]
    free = frame.at_equilibrium(claim.stability.point)
    for equality in free.equalities(coordinates):
        free.identity(equality, "an equilibrium equation")
    reduced = free.in_class()
    critical = free.put(parameter, free.constant(claim.critical))
    right, left = (
        [critical.constant(entry) for entry in vector] for vector in (claim.right, claim.left)
    )
    point = [(index, free.constant(coordinates[index])) for index in kept]

    def along(function: Ratio) -> Ratio:
        return linear.dot([function.derivative(index) for index in kept], right)

    slopes = [along(reduced.field(index)) for index in kept]
    a = linear.dot(left, [along(slope).substitute_all(point) for slope in slopes])
    b = linear.dot(left, [slope.substitute_all(point).derivative(parameter) for slope in slopes])
    matrix = [list(map(critical.value, row)) for row in jacobian_at(critical, coordinates)]
    for row, column in zip(matrix, linear.transpose(matrix), strict=True):
        critical.identity(linear.dot(row, right), "the right null vector")
        critical.identity(linear.dot(left, column), "the left null vector")
    critical.require(linear.dot(left, right))
    for index, entry in zip(kept, right, strict=True):
        if coordinates[index] == 0:
            critical.require(entry, strict=False)
    if not any(entry for index, entry in zip(kept, right, strict=True) if coordinates[index] == 0):
        raise Invalid("the new branch does not leave the boundary")
    return critical, critical.value(a), critical.value(b)


def backward(frame: Frame, claim: Backward) -> Frame:
    critical, a, b = centre_manifold(frame, claim)
    factors = spectrum_at(critical, claim.stability)
    singular = [factor for factor in factors if not factor.coefficients[-1]]
    if len(singular) != 1 or not singular[0].is_metzler:
        raise Invalid("zero is not a simple eigenvalue of a Metzler block")
    for factor in factors:
        rest = factor.coefficients[:-1] if factor is singular[0] else factor.coefficients
        if rest:
            require_stable(
                critical, Factor(factor.states, rest, factor.is_metzler), is_jacobian=False
            )
    critical.require(b)
    # "Forward otherwise" needs everything so far, and not only "backward if".
    critical.duties[:] = [replace(duty, role=SIDE) for duty in critical.duties]
    critical.require(a, role=NECESSARY)
    return critical
