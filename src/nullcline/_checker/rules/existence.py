"""That an equilibrium exists, in closed form or as a polynomial's root."""

from __future__ import annotations

from dataclasses import replace

import sympy
from sympy import Expr

from nullcline._algebra.ring import Ratio, cleared, coefficients
from nullcline._checker.certificates import Exists, RootExists
from nullcline._checker.frames import NECESSARY, SIDE, Frame
from nullcline._checker.statements import Kind, Locus, Statement
from nullcline._checker.witnesses import Invalid


def _feasible(frame: Frame, coordinates: tuple[Expr, ...], role: str) -> None:
    for coordinate in coordinates:
        if coordinate != 0:
            frame.require(coordinate, role=role)
    for divisor in frame.state_divisors():
        frame.require(frame.at(divisor, coordinates) ** 2)


def exists(frame: Frame, claim: Exists) -> Frame:
    for equality in frame.equalities(claim.point.coordinates):
        frame.identity(equality, "an equilibrium equation")
    _feasible(frame, claim.point.coordinates, NECESSARY)
    return frame


def in_class(base: Statement, kind: Kind, locus: Locus) -> Statement:
    """A statement about an equilibrium, within the class of the conserved totals."""
    conserved = tuple((total, value) for total, value, _ in base.setting.laws)
    return replace(
        base, kind=kind, equilibrium=locus, conserved=conserved, where_it_exists=kind != Kind.EXISTS
    )


def is_there(base: Statement, claim: Exists) -> Statement:
    return replace(in_class(base, Kind.EXISTS, Locus(claim.point.coordinates)), count=1)


def has_root(base: Statement, claim: RootExists) -> Statement:
    """Without a converse: `iff` speaks of the coefficients' signs, and not yet of the roots."""
    locus = Locus(claim.point.coordinates, claim.root, claim.polynomial)
    is_unique = claim.outcome == "one" and claim.pivot is not None and claim.exhaustive
    condition = () if claim.outcome == "none" else base.condition
    found = replace(base, condition=condition, converse=None, count=1 if is_unique else None)
    return in_class(found, Kind.EXISTS, locus)


def _polynomial(frame: Frame, claim: RootExists) -> Ratio:
    parts = enumerate(reversed(claim.polynomial))
    return sum(
        (frame.constant(part) * frame.value(claim.root) ** k for k, part in parts),
        frame.ring.number(0),
    )


def mapped_coefficients(frame: Frame, claim: RootExists) -> list[Ratio]:
    """Lowest first, of the polynomial whose positive roots are those in the interval."""
    (index,), polynomial = frame.value(claim.root).variables, _polynomial(frame, claim)
    if not polynomial.bottom.is_constant():
        raise Invalid("the coefficients are not polynomials")
    if claim.upper is None:
        return [Ratio.of(claim.sign * part) for part in coefficients(polynomial.top, index)]
    # root = upper*u/(1 + u); the denominator of `upper` is kept, since its sign is not known.
    root, degree = frame.ring.variable(index), len(claim.polynomial) - 1
    upper = frame.constant(claim.upper)
    mapped = coefficients(cleared(polynomial.top, index, upper * root / (1 + root)), index)
    mapped += [0 * mapped[0]] * (degree + 1 - len(mapped))
    return [Ratio.of(claim.sign * part, upper.bottom**degree) for part in mapped]


def root_exists(frame: Frame, claim: RootExists) -> Frame:
    frame.need_rational()
    coordinates, polynomial = claim.point.coordinates, _polynomial(frame, claim)
    if any(item.has(claim.root) for item in (*claim.polynomial, claim.upper or sympy.S.One)):
        raise Invalid("a coefficient depends on the root")
    for equality in frame.equalities(coordinates):
        if frame.value(equality).top % polynomial.top != 0:
            raise Invalid("the polynomial's roots are not equilibria")
    ends = [claim.root] if claim.upper is None else [claim.root, claim.upper - claim.root]
    inside = feasible = frame
    for end in ends:
        inside = inside.given(end)
    _feasible(inside, coordinates, SIDE)
    if claim.upper is not None:
        frame.require(claim.upper)
    if claim.exhaustive:
        for coordinate in coordinates:
            feasible = feasible.given(coordinate) if coordinate != 0 else feasible
        for end in ends:
            feasible.require(end)

    *lower, leading = mapped_coefficients(frame, claim)
    frame.require(leading)
    if claim.outcome == "none":
        for part in lower:
            frame.require(part, strict=False)
    elif claim.outcome == "two" and len(lower) == 2:
        for quantity in (lower[0], -lower[1], lower[1] ** 2 - 4 * lower[0] * leading):
            frame.require(quantity, role=NECESSARY)
    elif claim.outcome == "one":
        frame.require(-lower[0], role=NECESSARY)
        for k, part in enumerate(lower if claim.pivot is not None else ()):
            if 0 < k != claim.pivot:
                frame.require(part if k > (claim.pivot or 0) else -part, strict=False)
    else:
        raise Invalid("the outcome is not one that can be checked")
    return frame
