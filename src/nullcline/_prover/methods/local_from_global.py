"""Local stability as part of global stability."""

from __future__ import annotations

from collections.abc import Iterator

from nullcline._checker import kernel
from nullcline._checker.conditions import ALWAYS
from nullcline._checker.statements import Kind
from nullcline._notation.messages import Message
from nullcline._prover.method import Goal, Method, Proof
from nullcline._prover.problem import Problem


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    if (stronger := problem.known(Kind.GLOBALLY_STABLE)) and stronger.statement.condition:
        step = Message("This is part of the theorem on global stability.")
        # Before it was joined with existence, it may have had no condition, and so a converse.
        wanted = (Kind.GLOBALLY_STABLE, goal.locus, ALWAYS)
        for item in stronger.lineage():
            own = item.statement
            if (own.kind, own.equilibrium, own.condition) == wanted:
                yield Proof(kernel.locally(item), (step,))
                break
        yield Proof(kernel.locally(stronger), (step,))


METHOD = Method(Kind.LOCALLY_STABLE, _search, None, needs=(Kind.GLOBALLY_STABLE,), cost=1)
