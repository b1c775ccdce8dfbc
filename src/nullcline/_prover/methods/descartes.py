"""That an equilibrium given by a polynomial's root exists."""

from __future__ import annotations

from collections.abc import Iterator

from nullcline._checker.statements import Kind
from nullcline._notation.messages import Message
from nullcline._prover.method import Goal, Method, Proof
from nullcline._prover.problem import Problem
from nullcline._prover.roots import root_proofs


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    return root_proofs(problem, goal.locus)


def _has_root(goal: Goal) -> bool:
    return goal.locus.root is not None


METHOD = Method(
    Kind.EXISTS, _search, Message("The signs of its coordinates could not be settled."), _has_root
)
