"""The converse of existence: the equations force its condition, or another equilibrium attracts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from nullcline._checker import kernel
from nullcline._checker.statements import Kind
from nullcline._checker.witnesses import Invalid
from nullcline._notation.messages import Message
from nullcline._notation.names import symbol
from nullcline._prover.method import Goal, Method, Proof
from nullcline._prover.points import starred_point, substitution_steps
from nullcline._prover.problem import Problem

_MOST_STATES = 12


def _existence(problem: Problem, goal: Goal) -> Iterator[Proof]:
    return (proof for other, proof in problem.all_known(Kind.EXISTS) if other == goal)


def _by_equations(problem: Problem, goal: Goal) -> Iterator[Proof]:
    for proof in _existence(problem, goal) if len(goal.locus.support) <= _MOST_STATES else ():
        point = starred_point(problem, goal.locus)
        proved = kernel.only_then(proof.proved, point, problem.witness)
        steps = (
            Message("Conversely, let there be such an equilibrium."),
            *substitution_steps(problem.frame().at_equilibrium(point), point),
            Message("With these put in, the condition follows from the signs of the coordinates."),
        )
        yield replace(proof, proved=proved, steps=(*proof.steps, *steps))


def _by_rival(problem: Problem, goal: Goal) -> Iterator[Proof]:
    for proof in _existence(problem, goal):
        for _, rival in problem.all_known(Kind.GLOBALLY_STABLE):
            with suppress(Invalid):
                proved = kernel.displaced(proof.proved, rival.proved, problem.witness)
                step = Message(
                    "Where the condition fails, {rival} is globally stable, so there is no such "
                    "equilibrium.",
                    rival=symbol(rival.statement.label),
                )
                yield replace(proof, proved=proved, steps=(*proof.steps, step))


BY_EQUATIONS = Method(Kind.EXISTS, _by_equations, None, needs=(Kind.POSITIVE, Kind.EXISTS), cost=3)
BY_RIVAL = Method(
    Kind.EXISTS, _by_rival, None, needs=(Kind.EXISTS, Kind.GLOBALLY_STABLE), cost=3, sees_all=True
)
