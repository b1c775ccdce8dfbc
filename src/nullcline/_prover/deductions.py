"""Finds what the equations of an equilibrium force, so that a census needs few cases."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from nullcline._algebra.ring import Ratio, coefficients
from nullcline._checker.frames import Frame
from nullcline._checker.rules.census import Cell, Deduction, Finding, equation_of
from nullcline._prover.problem import Problem


def is_affine(frame: Frame, value: Ratio) -> bool:
    states = value.variables & set(range(frame.size))
    return not any(frame.varies(value.derivative(index)) for index in states)


def firm_sign(problem: Problem, frame: Frame, value: Ratio, open_states: Sequence[int]) -> int:
    """Samples miss that a value vanishes with the open states, and the search would be long."""
    zeros = [(index, frame.ring.number(0)) for index in open_states if index in value.variables]
    is_tied = any(
        strict and len(fact) > 2 and not Ratio.of(fact.top).substitute_all(zeros)
        for fact, strict in frame.facts
    )
    if not is_tied and not Ratio.of(value.top).substitute_all(zeros):
        return 0
    return problem.sign(frame, value)


def forced(
    problem: Problem, frame: Frame, cell: Cell, open_states: Sequence[int]
) -> Iterator[Deduction]:
    """A state that is fed is present. One that feeds an absent state, or only decays, is absent."""
    laws, zero = range(frame.size, frame.size + len(frame.setting.laws)), frame.ring.number(0)
    values = {k: equation_of(frame, k) for k in (*cell.absent, *open_states, *laws)}
    used = {k: value.variables for k, value in values.items()}
    for state in open_states:
        for equation in (state, *laws, *(k for k in sorted(cell.absent) if state in used[k])):
            value = values[equation]
            top, bottom = Ratio.of(value.top), Ratio.of(value.bottom).substitute(state, zero)
            rest = top.substitute(state, zero)
            if bottom and (sign := firm_sign(problem, frame, rest / bottom, open_states)):
                yield Deduction(Finding.PRESENT, state, equation, sign)
                break
            if equation == state and rest:
                continue
            sign = firm_sign(problem, frame, (top - rest) / frame.state(state), open_states)
            if sign and problem.holds(frame, rest * sign, strict=False):
                yield Deduction(Finding.ABSENT, state, equation, sign)
                break


def linear_steps(problem: Problem, frame: Frame, states: Sequence[int]) -> Iterator[Deduction]:
    """Gauss's elimination in those equations that are linear."""
    known, laws = frame, range(frame.size, frame.size + len(frame.setting.laws))
    for equation in (*states, *laws):
        value = equation_of(frame, equation)
        if not is_affine(frame, value):
            continue
        for state in sorted(value.variables & set(states), key=lambda k: k != equation):
            rest, pivot = coefficients(value.top, state)
            if sign := problem.sign(known, Ratio.of(pivot)):
                yield Deduction(Finding.LINEAR, state, equation, sign)
                frame = frame.put(state, Ratio.of(-rest, pivot))
                break
