"""Refutes boundedness: an invariant face on which the total keeps growing."""

from __future__ import annotations

from collections.abc import Iterator

import sympy

from nullcline._checker.certificates import (
    Certificate,
    Escapes,
)
from nullcline._checker.statements import Kind
from nullcline._model.faces import closure
from nullcline._notation.messages import Math, Message
from nullcline._prover.method import Goal, Method, Proof
from nullcline._prover.problem import Problem


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    problem.need(caputo=True)
    numeric, chosen = problem.at_values()
    system, model, variables = numeric.system, problem.system.model, problem.setting.variables
    seeds = [[index] for index in range(len(variables))] + [list(range(len(variables)))]
    faces = {tuple(sorted(closure(system, seed))) for seed in seeds if system.is_rational}
    for face in sorted(faces, key=lambda face: (len(face), face)):
        present = [variables[index] for index in face]
        absent = {item: sympy.S.Zero for item in variables if item not in present}
        slope = sympy.Add(*(system.rhs[index] for index in face)).xreplace(absent)
        total, ones = sympy.Add(*present), dict.fromkeys(present, sympy.S.One)
        for size in (total, sympy.S.One):
            rate = (slope / size).xreplace(ones) / 1000
            claim = Escapes(face, rate, size)
            if rate.is_Rational and rate > 0 and (proved := numeric.certify(Certificate(claim))):
                start = {f"{item}(0)": sympy.Integer(item in present) for item in variables}
                written = sympy.Add(*(problem.system.rhs[index] for index in face)).xreplace(absent)
                reason = Message(
                    "A solution that starts at {start} keeps its zeros, and on it {law}. At the "
                    "given values that makes {total} grow without limit.",
                    start=Math.point(start.values()),
                    law=Math.join("D(", total, ") = ", sympy.expand(written), states=model.states),
                    total=total,
                )
                yield Proof(proved, (reason,), counterexample=chosen | start)
                return


METHOD = Method(Kind.BOUNDED, _search, None, needs=(), cost=1)
