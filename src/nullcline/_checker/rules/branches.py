"""Stability of the equilibria that a forward bifurcation gives, close to the threshold."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy
from sympy import Expr, Symbol

from nullcline._checker.certificates import Backward, Claim
from nullcline._checker.conditions import Inequality, both
from nullcline._checker.frames import SUFFICIENT, Frame
from nullcline._checker.rules import spectra
from nullcline._checker.rules.existence import in_class
from nullcline._checker.statements import Kind, Locus, Statement
from nullcline._checker.witnesses import Invalid


@dataclass(frozen=True)
class Emerges(Claim):
    """The branch has a < 0, and is stable while 1 < threshold < 1 + margin, for some margin > 0."""

    branch: Backward
    equilibrium: Locus
    threshold: Expr
    margin: Symbol


def emerges(frame: Frame, claim: Emerges) -> Frame:
    """At s w on the branch, the small eigenvalue is real, and is a s/(2 v w) to leading order."""
    branch, support = claim.branch, claim.equilibrium.support
    coordinates = branch.stability.point.coordinates
    if claim.margin in (*frame.setting.signs, *frame.setting.variables):
        raise Invalid("the margin has a name of the model")
    frame.need_one_order(range(frame.size))
    critical = spectra.backward(frame, branch)
    a = critical.duties.pop().goal
    critical.require(-a)
    entering = [index for index in support if coordinates[index] == 0]
    right = dict(zip(frame.independent(), branch.right, strict=True))
    if not any(index in right for index in entering):
        raise Invalid("the equilibrium is not on the branch")
    for index, entry in right.items():
        if index in entering:
            critical.require(entry)
        elif index not in support:
            critical.identity(entry, "an absent state's absence from the branch")
            critical.identity(coordinates[index], "an absent state's absence at the threshold")
    slope = frame.constant(claim.threshold - 1) / frame.constant(branch.parameter - branch.critical)
    if frame.ring.index[branch.parameter] in slope.variables:
        raise Invalid("the threshold is not linear in the parameter")
    frame.require(slope)
    frame.duties[:] = [replace(duty, role=SUFFICIENT) for duty in frame.duties]
    return critical


def is_stable_nearby(base: Statement, claim: Emerges) -> Statement:
    one, branch = sympy.S.One, claim.branch
    window = (Inequality(claim.threshold, one), Inequality(one + claim.margin, claim.threshold))
    return replace(
        in_class(base, Kind.LOCALLY_STABLE, claim.equilibrium),
        condition=both(base.condition, [window]),
        converse=None,
        varied=(branch.parameter, branch.critical),
        margin=claim.margin,
    )
