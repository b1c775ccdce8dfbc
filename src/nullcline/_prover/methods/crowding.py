"""Global stability of coexistence under growth laws such as Gompertz's, which are not rational."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import sympy

from nullcline._algebra.ring import Ratio
from nullcline._checker.frames import Frame
from nullcline._checker.rules.crowding import Crowded, open_orthant, responses
from nullcline._checker.statements import Kind
from nullcline._notation.messages import Math, Message, Row, Step
from nullcline._notation.names import star_symbol
from nullcline._prover.method import Goal, Lemma, Method, Proof
from nullcline._prover.problem import Problem


def _weights(frame: Frame, matrix: list[list[Ratio]]) -> tuple[sympy.Expr, ...]:
    """Such that what a prey loses cancels what its predator gains."""
    states, found = range(frame.size), dict[int, Ratio]()
    while rest := [j for j in states if j not in found]:
        pairs = ((i, j) for i in found for j in rest if matrix[i][j] and matrix[j][i])
        i, j = next(pairs, (None, rest[0]))
        found[j] = frame.ring.number(1) if i is None else -found[i] * matrix[i][j] / matrix[j][i]
    return tuple(frame.ring.factored(found[index]) for index in states)


def _claim(problem: Problem, frame: Frame) -> Crowded:
    matrix, states = responses(frame), range(frame.size)
    crowded = tuple(index for index in states if problem.holds(frame, -matrix[index][index]))
    unsettled, links = [index for index in states if index not in crowded], []
    for _, i in itertools.product(states, states):
        moving = [j for j in unsettled if matrix[i][j]]
        is_link = i not in unsettled and len(moving) == 1
        if is_link and (sign := problem.sign(frame, matrix[i][moving[0]])):
            links.append((i, moving[0], sign))
            unsettled.remove(moving[0])
    return Crowded(_weights(frame, matrix), crowded, tuple(links))


def _proof(problem: Problem, frame: Frame, claim: Crowded) -> Iterator[Step]:
    variables, matrix = problem.setting.variables, responses(frame)
    stars = [star_symbol(x.name) for x in variables]
    terms = zip(claim.weights, variables, stars, strict=True)
    yield Message("On positive states, take Volterra's function")
    name = problem.letter("V")
    yield (Row(name, tuple(c * (x - s - s * sympy.log(x / s)) for c, x, s in terms)),)
    yield Message(
        "The weights cancel the effects of different states on one another. By the mean value "
        "theorem, {rate} is at most an average, over the segment from the equilibrium, of the sum "
        "of each weight times the squared deviation times the slope of the growth per head:",
        rate=Math.join("D", name),
    )
    yield tuple(
        Row(Math.join(r"\partial (D ", x, "/", x, r")/\partial ", x), frame.ring.factored(row[k]))
        for k, (x, row) in enumerate(zip(variables, matrix, strict=True))
    )
    yield Message(
        "So {name} falls unless {states} is at its equilibrium value. While that lasts, the "
        "equations hold every other state at its own, and the invariance principle ends the proof.",
        name=name,
        states=[variables[index] for index in claim.crowded],
    )


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    if not problem.system.is_rational:  # the general search for Lyapunov functions covers the rest
        frame = open_orthant(problem.frame())
        if proved := problem.establish(claim := _claim(problem, frame)):
            lemmas = frozenset({Lemma.LIMITS, Lemma.INVARIANCE})
            yield Proof(proved, tuple(_proof(problem, frame, claim)), lemmas)


def _is_inner(goal: Goal) -> bool:
    return len(goal.locus.support) == len(goal.locus.coordinates)


METHOD = Method(Kind.GLOBALLY_STABLE, _search, None, _is_inner)
