"""Global stability by comparison on the limit set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from nullcline._algebra import linear
from nullcline._algebra.ring import Ratio
from nullcline._checker.certificates import (
    Attracts,
    Bound,
    Bounded,
    Comparison,
    Logistic,
)
from nullcline._checker.frames import Frame
from nullcline._checker.rules import generation, regions, spectra
from nullcline._checker.rules.existence import in_class
from nullcline._checker.statements import Kind, Locus, Statement
from nullcline._checker.witnesses import Invalid


def limit_region(frame: Frame, bounded: Bounded, floors: Sequence[Bound]) -> Frame:
    """What holds on every limit set: only closed conditions, and no zero denominators."""
    inside = regions.bounded(frame, bounded)
    for floor in floors:
        inside = regions.bound(inside, floor)
    limit = regions.closed_region(frame, bounded.domain)
    for item in (*bounded.bounds, *floors):
        limit = _with_level(limit, item)
    limit = limit.in_class()
    for divisor in limit.state_divisors():
        limit.require(divisor)
        limit = limit.given(divisor)
    return limit


def _with_level(frame: Frame, item: Bound) -> Frame:
    if item.rate == 0 or item.minima:
        return frame
    return frame.given(item.supply / (item.rate or 1) - item.total, strict=False)


def _present(frame: Frame, block: Sequence[int]) -> Frame:
    for index in block:
        frame = frame.given(frame.state(index))
    return frame


def below_cap(frame: Frame, block: Sequence[int], index: int, cap: Ratio) -> Ratio:
    """The state's distance from its cap, which is positive while the block is present.

    At the cap it would be at its greatest, where its derivative cannot be negative.
    """
    distance = cap - frame.ring.variable(index)
    if frame.state(index) != frame.ring.variable(index):
        raise Invalid("a capped state is already fixed")
    frame.require(distance, strict=False)
    _present(frame, block).require(-frame.field(index).substitute(index, cap))
    return distance


def _dies_out(
    frame: Frame, step: Comparison, minors: Sequence[Ratio], excess: Ratio, centre: Sequence[Ratio]
) -> None:
    """With w > 0 and A w <= 0, where x/w is greatest every state of the block is present and the
    comparison is an equality. So it must be strict wherever they are all present."""
    for position, minor in enumerate(minors, 1):
        frame.require(minor, strict=position < len(minors))
    present = _present(frame, step.block)
    for index in step.below:
        present = present.given(below_cap(frame, step.block, index, centre[index]))
    present.require(excess)


def compare(frame: Frame, step: Comparison, centre: Sequence[Ratio]) -> Frame:
    matrix = [list(map(frame.constant, row)) for row in step.matrix]
    offsets = [frame.ring.variable(index) - centre[index] for index in step.block]
    if any(frame.state(index) != frame.ring.variable(index) for index in step.block):
        raise Invalid("a block holds a state that is already fixed")
    excesses = [
        linear.dot(row, offsets) - frame.field(index)
        for index, row in zip(step.block, matrix, strict=True)
    ]
    for excess in excesses:
        if step.is_exact:
            frame.identity(excess, "a linear equation")
        else:
            frame.require(excess, strict=False)
    for entry in () if step.is_exact else generation.links(matrix):
        frame.require(entry, strict=step.is_critical)
    metzler = () if step.is_exact else step.block[-1:]
    factors = spectra.factors_of(frame, matrix, step.block, metzler, False, step.splits)
    if step.is_critical:
        is_absent = not any(centre[index] for index in step.block)
        if step.is_exact or not is_absent or len(linear.triangular_blocks(matrix)) > 1:
            raise Invalid("a critical block is not absent and irreducible")
        _dies_out(frame, step, factors[0].coefficients, sum(excesses[1:], excesses[0]), centre)
    for factor in () if step.is_critical else factors:
        spectra.require_stable(frame, factor)
    for index in step.block:
        if step.is_exact or not centre[index]:
            frame = frame.put(index, centre[index])
        else:
            frame = frame.given(centre[index] - frame.ring.variable(index), strict=False)
    return frame


def logistic(frame: Frame, step: Logistic, centre: Sequence[Ratio]) -> Frame:
    index, state = step.state, frame.ring.variable(step.state)
    whole = replace(frame, solved=()).field(index)
    pull = frame.field(index) / (state * (centre[index] - state))
    if frame.evaluated(whole, [(index, state * 0)]) or frame.states_in(pull) - {index}:
        raise Invalid("the equation is not logistic")
    frame.require(centre[index])
    # On the whole half-line, and not only where the limit set is known to lie.
    fixed = tuple(fact for fact in frame.facts if not frame.varies(fact[0]))
    replace(frame, facts=fixed).given(state, strict=False).require(pull)
    return frame.put(index, centre[index])


def attracts(frame: Frame, claim: Attracts) -> Frame:
    frame.need_smooth()
    frame.need_one_order(range(frame.size))
    if claim.stability.point.solved:
        raise Invalid("the point is not in closed form")
    limit = limit_region(frame.at_equilibrium(claim.stability.point), claim.bounded, claim.floors)
    centre = [limit.constant(item) for item in claim.stability.point.coordinates]
    for step in claim.steps:
        limit = (
            logistic(limit, step, centre)
            if isinstance(step, Logistic)
            else compare(limit, step, centre)
        )
    for index, value in enumerate(centre):
        limit.identity(limit.state(index) - value, "the limit")
    if not any(isinstance(step, Comparison) and step.is_critical for step in claim.steps):
        return spectra.stable(frame, claim.stability)
    # Linearisation is silent, but an equilibrium that is the only bounded whole solution is stable.
    if any(isinstance(step, Logistic) for step in claim.steps):
        raise Invalid("a logistic state has other whole solutions")
    return frame.at_equilibrium(claim.stability.point)


def is_attracting(base: Statement, claim: Attracts) -> Statement:
    variables, domain = base.setting.variables, claim.bounded.domain
    present = tuple(variables[step.state] for step in claim.steps if isinstance(step, Logistic))
    return replace(
        in_class(base, Kind.GLOBALLY_STABLE, Locus(claim.stability.point.coordinates)),
        starts=regions.walls(base.setting, domain, present),
        while_positive=domain.singular,
    )
