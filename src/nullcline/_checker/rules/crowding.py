"""Global stability where growth per head falls with density, in whatever way: Volterra's function.

With Dx = x g(x) and V the sum of c (x - x* - x* ln(x/x*)), grad V . f is the sum of
c (x - x*) (g(x) - g(x*)). By the mean value theorem, that is an average of the quadratic form of
diag(c) Dg at x - x*, in which the mixed terms cancel.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from nullcline._algebra.ring import Ratio
from nullcline._checker.certificates import Claim, Invariant
from nullcline._checker.frames import Frame
from nullcline._checker.functions import ENTIRE
from nullcline._checker.rules import regions
from nullcline._checker.rules.existence import in_class
from nullcline._checker.statements import Kind, Locus, Statement
from nullcline._checker.witnesses import Invalid


@dataclass(frozen=True)
class Crowded(Claim):
    """The growth per head of each state in `crowded` falls strictly with that state.

    A link (i, j, sign) settles state j, once i is settled: no other open state moves i's growth.
    """

    weights: tuple[Expr, ...]
    crowded: tuple[int, ...]
    links: tuple[tuple[int, int, int], ...]


def open_orthant(frame: Frame) -> Frame:
    """Where every state is positive. The equations must be smooth there."""
    variables = frame.setting.variables
    for state in variables:
        frame = frame.given(state)
    terms = sympy.Tuple(*frame.setting.rhs)
    for node in dict.fromkeys(n for rhs in terms for n in sympy.postorder_traversal(rhs)):
        is_plain = node.is_Symbol or node.is_Add or node.is_Mul or isinstance(node, ENTIRE)
        if is_plain or not node.has(*variables):
            continue
        if not isinstance(node, sympy.Pow | sympy.log):
            raise Invalid("the equations are not smooth enough")
        if not (node.is_Pow and node.exp.is_Integer and node.exp > 0):
            frame.require(node.args[0])
            frame = frame.given(node) if node.is_Pow and not node.exp.is_Integer else frame
    return frame


def responses(frame: Frame) -> list[list[Ratio]]:
    """The Jacobian of the growth per head."""
    states = range(frame.size)
    return [[frame.derivative(frame.field(i) / frame.state(i), j) for j in states] for i in states]


def crowded(frame: Frame, claim: Crowded) -> Frame:
    frame.need_caputo()
    frame.need_one_order(range(frame.size))
    inside = open_orthant(frame)
    matrix, weights = responses(inside), list(map(frame.constant, claim.weights))
    for index in range(frame.size):
        inside.require(weights[index])
        inside.require(-matrix[index][index], strict=index in claim.crowded)
    for i, j in itertools.combinations(range(frame.size), 2):
        inside.identity(weights[i] * matrix[i][j] + weights[j] * matrix[j][i], "the cancellation")
    unsettled = set(range(frame.size)) - set(claim.crowded)
    for i, j, sign in claim.links:
        if i in unsettled or i < 0 or [k for k in unsettled if matrix[i][k]] != [j]:
            raise Invalid("a link does not settle one state")
        inside.require(matrix[i][j] * sign)
        unsettled.remove(j)
    if unsettled:
        raise Invalid("a state is not settled")
    return frame


def is_attracting(base: Statement, claim: Crowded) -> Statement:
    setting = base.setting
    locus = Locus.starred(setting, tuple(range(len(setting.variables))))
    starts = regions.walls(setting, Invariant(), setting.variables)
    return replace(in_class(base, Kind.GLOBALLY_STABLE, locus), starts=starts)
