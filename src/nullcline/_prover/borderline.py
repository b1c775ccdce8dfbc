"""Carries a proof by comparison to the threshold itself, as in R0 <= 1."""

from __future__ import annotations

from dataclasses import replace

from nullcline._algebra.ring import Ratio
from nullcline._checker.certificates import Attracts, Comparison
from nullcline._checker.frames import Frame
from nullcline._checker.rules import comparison
from nullcline._prover.problem import Problem


def _is_pushed_down(
    problem: Problem, frame: Frame, step: Comparison, index: int, cap: Ratio
) -> bool:
    scratch = replace(frame, duties=[])
    comparison.below_cap(scratch, step.block, index, cap)
    return all(map(problem.witness, scratch.duties))


def up_to_threshold(problem: Problem, claim: Attracts) -> Attracts | None:
    """With each step that needs a condition allowed to be critical."""
    point = claim.stability.point
    steps: list[Comparison] = []
    frame = comparison.limit_region(
        problem.frame().at_equilibrium(point), claim.bounded, claim.floors
    )
    centre = [frame.constant(item) for item in point.coordinates]
    for step in claim.steps:
        if not isinstance(step, Comparison):
            return None
        before = replace(frame, duties=[])
        after = comparison.compare(before, step, centre)
        if not all(map(problem.witness, before.duties)):
            capped = [i for earlier in steps for i in earlier.block if frame.varies(frame.state(i))]
            below = [i for i in capped if _is_pushed_down(problem, frame, step, i, centre[i])]
            step = replace(step, is_critical=True, below=tuple(below))
        steps.append(step)
        frame = after
    return replace(claim, steps=tuple(steps))
