"""From a forward bifurcation, the local stability of the endemic state close to R0 = 1."""

from __future__ import annotations

from nullcline._checker import kernel
from nullcline._checker.certificates import Backward, Certificate
from nullcline._checker.conditions import failing
from nullcline._checker.rules.branches import Emerges
from nullcline._checker.statements import Locus, Named
from nullcline._model.model import Model
from nullcline._model.system import general
from nullcline._notation.messages import Message
from nullcline._prover.method import Proof
from nullcline._prover.problem import Problem


def near_threshold(
    model: Model, bifurcation: Proof, threshold: Named, *loci: Locus
) -> Proof | None:
    """Of the one among these equilibria that lies on the branch."""
    problem, certificate = Problem(model.cached(general)), bifurcation.proved.certificates[0]
    forward = failing([] if certificate.conditions is None else [certificate.conditions])
    if not isinstance(certificate.claim, Backward) or len(forward) != 1:
        return None
    margin = problem.letter("epsilon")
    for locus in loci:
        claim = Emerges(certificate.claim, locus, threshold.rational, margin)
        if proved := problem.certify(Certificate(claim, certificate.standing, forward[0])):
            step = Message(
                "The bifurcation at the threshold is forward, with {a} negative and {b} positive. "
                "On its branch the eigenvalue that was zero is real, and has the sign of {a} near "
                "the threshold. The others keep their negative real parts by continuity.",
                a=problem.letter("a"),
                b=problem.letter("b"),
            )
            return Proof(kernel.through(proved, [threshold]), (step,))
    return None
