"""That a given function is zero at an equilibrium, not negative, and never rising, on a region."""

from __future__ import annotations

from dataclasses import replace

import sympy
from sympy import Expr

from nullcline._checker.certificates import Descends, Lyapunov
from nullcline._checker.conditions import Case, Inequality
from nullcline._checker.frames import Frame
from nullcline._checker.identities import vanishes
from nullcline._checker.rules import attraction, regions
from nullcline._checker.rules.existence import in_class
from nullcline._checker.statements import Kind, Locus, Setting, Statement
from nullcline._checker.witnesses import Invalid


def _region(setting: Setting, claim: Descends) -> Case:
    if claim.like:
        present = attraction.present(setting, claim.like)
        return (*regions.walls(setting, claim.like.domain, present), *claim.region)
    pairs = zip(setting.variables, claim.point.coordinates, strict=True)
    has_logarithm = claim.function.has(sympy.log)
    return (*(Inequality(x, strict=has_logarithm and c != 0) for x, c in pairs), *claim.region)


def _is_multiple(frame: Frame, function: Expr, like: Lyapunov) -> None:
    attraction.lyapunov(frame, like)
    inside = attraction.interior(frame, like)
    centre = [inside.constant(item) for item in like.point.coordinates]
    ours = [inside.ring.number(0)] * frame.size
    for term in like.terms:
        pairs = zip(ours, attraction.gradient(inside, term, centre), strict=True)
        ours = [total + inside.value(term.coefficient) * slope for total, slope in pairs]
    theirs = [inside.value(function.diff(x)) for x in frame.setting.variables]
    scale = next(a / b for a, b in zip(theirs, ours, strict=True) if b)
    if inside.varies(scale):
        raise Invalid("the functions are not proportional")
    inside.require(scale)
    for a, b in zip(theirs, ours, strict=True):
        inside.identity(a - scale * b, "the gradient")


def _falls(inside: Frame, function: Expr, centre: tuple[Expr, ...]) -> None:
    setting = inside.setting
    slopes = [function.diff(x) for x in setting.variables]
    is_separable = all(
        slope.free_symbols & set(setting.variables) <= {x}
        for slope, x in zip(slopes, setting.variables, strict=True)
    )
    # A sum of functions of one state is least at the equilibrium if each slopes towards it.
    for slope, x, c in zip(slopes, setting.variables, centre, strict=True) if is_separable else ():
        inside.require(slope * (x - c), strict=False)
    if not is_separable:
        inside.require(function, strict=False)
    # Below order 1 the chain rule gives only an upper bound, and only for a convex function.
    if set(setting.order_values) == {1}:
        inside.need_order(sympy.S.One)
    elif is_separable:
        for slope, x in zip(slopes, setting.variables, strict=True):
            inside.require(slope.diff(x), strict=False)
    else:
        raise Invalid("the function is not known to be convex")
    for divisor in inside.state_divisors():  # the derivative is meant where it has a value
        inside.require(divisor, strict=False)
        inside = inside.given(divisor)
    rates = (slope * rhs for slope, rhs in zip(slopes, setting.rhs, strict=True))
    inside.in_class().require(-sympy.Add(*rates), strict=False)


def descends(frame: Frame, claim: Descends) -> Frame:
    setting, locus, centre = frame.setting, claim.equilibrium, claim.point.coordinates
    frame.need_caputo()
    frame.need_one_order(range(frame.size))
    own = Locus(centre)
    if centre != locus.coordinates and not (
        own.is_starred(setting) and own.support == locus.support
    ):
        raise Invalid("the point is another equilibrium")
    there = frame.at(claim.function.xreplace(locus.stars(setting)), locus.coordinates)
    if not vanishes(there, setting, locus):
        raise Invalid("the function is not zero at the equilibrium")
    stars, home = own.stars(setting), frame.at_equilibrium(claim.point)
    inside = home
    for wall in (item.replaced(stars) for item in claim.region):
        home.require(frame.at(wall.gap, centre), strict=False)
    for wall in _region(setting, claim):
        inside = inside.assuming(wall.replaced(stars))
    if claim.like is None:
        _falls(inside, claim.function.xreplace(stars), centre)
    elif claim.like.point == claim.point:
        _is_multiple(frame, claim.function.xreplace(stars), claim.like)
    else:
        raise Invalid("the proved function is about another point")
    return home


def is_descending(base: Statement, claim: Descends) -> Statement:
    return replace(
        in_class(base, Kind.LYAPUNOV, claim.equilibrium),
        starts=_region(base.setting, claim),
        region=(Inequality(claim.function, strict=False),),
    )
