"""Refutes positivity: a point on a wall, in round numbers, at which the field points out."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import sympy
from sympy import Expr

from nullcline._budget import spend
from nullcline._checker.certificates import (
    Certificate,
    Exits,
)
from nullcline._checker.statements import Kind
from nullcline._formulas.arithmetic import ArithmeticProblem, substitute
from nullcline._notation.messages import Math, Message
from nullcline._notation.names import TIME
from nullcline._prover.method import Goal, Method, Proof
from nullcline._prover.problem import Problem

_SIZES = (1, 100, sympy.Rational(1, 100), 10**6)


def _starts(variables: Sequence[Expr]) -> Iterator[tuple[int, tuple[Expr, ...]]]:
    for (index, state), size in itertools.product(enumerate(variables), _SIZES):
        others = [item for item in variables if item != state]
        for present in (others, *([item] for item in others)):
            yield index, tuple(sympy.S(size if item in present else 0) for item in variables)


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    problem.need(caputo=True)
    known = problem.known(Kind.POSITIVE)
    if known and False not in (
        known.statement.applies(goal.given),
        known.statement.holds_start(goal.given),
    ):
        return
    numeric, chosen = problem.at_values()
    variables = numeric.setting.variables
    for index, start in _starts(variables):
        values = {**dict(zip(variables, start, strict=True)), TIME: sympy.S.Zero}
        try:
            spend(5)
            slope = substitute(numeric.setting.rhs[index], values)
        except ArithmeticProblem:
            continue
        if slope < 0 and (proved := numeric.certify(Certificate(Exits(start, variables[index])))):
            reason = Message(
                "From {start}, the derivative of {state} is {slope}, so {state} becomes negative "
                "at once.",
                start=Math.point(start),
                state=variables[index],
                slope=float(slope),
            )
            example = {f"{x}(0)": value for x, value in zip(variables, start, strict=True)}
            yield Proof(proved, (reason,), counterexample=chosen | example)
            return


METHOD = Method(Kind.POSITIVE, _search, None, cost=1)
