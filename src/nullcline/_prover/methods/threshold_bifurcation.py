"""The side of R0 = 1 on which positive equilibria branch off the disease-free state."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from nullcline._algebra import linear
from nullcline._algebra.ring import (
    Ratio,
    coefficients,
)
from nullcline._checker.certificates import (
    Backward,
    Point,
)
from nullcline._checker.rules import spectra
from nullcline._checker.statements import Kind, Locus, Named
from nullcline._checker.witnesses import Invalid
from nullcline._notation.messages import Math, Message, Row, Step
from nullcline._notation.names import symbol
from nullcline._prover.method import Goal, Method, Proof
from nullcline._prover.metzler import stability_claim
from nullcline._prover.problem import Problem


def _null_vector(matrix: list[list[Ratio]], inside: list[int]) -> list[Ratio] | None:
    """Scaled to 1 in its last non-zero entry among `inside`."""
    basis = linear.null_space(matrix)
    leads = [basis[0][index] for index in inside if basis[0][index]] if len(basis) == 1 else []
    return [entry / leads[-1] for entry in basis[0]] if leads else None


def _bifurcation_claims(
    problem: Problem, locus: Locus, threshold: Named, infected: Sequence[int]
) -> Iterator[Backward]:
    point = Point(locus.coordinates)
    frame = problem.frame().at_equilibrium(point)
    excess, kept = frame.value(threshold.rational - 1), frame.independent()
    inside = [kept.index(index) for index in infected if index in kept]
    options = []
    for index in excess.variables:
        parameter, parts = frame.ring.generators[index], coefficients(excess.top, index)
        is_alone = all(
            other == parameter or not other.has(parameter) for other in frame.ring.generators
        )
        if (
            len(parts) == 2
            and is_alone
            and excess.bottom.degrees()[index] == 0
            and not any(c.has(parameter) for c in point.coordinates)
        ):
            options.append((-len(parts[1]), index, Ratio.of(-parts[0], parts[1])))
    try:
        stability = stability_claim(problem, point)
    except Invalid:  # the equations have a switch
        return
    for _, index, value in sorted(options, key=lambda option: option[:2]):
        critical = frame.put(index, value)
        matrix = [
            list(map(critical.value, row))
            for row in spectra.jacobian_at(critical, point.coordinates)
        ]
        right, left = _null_vector(matrix, inside), _null_vector(linear.transpose(matrix), inside)
        if right and left:
            vectors = (tuple(map(frame.ring.factored, vector)) for vector in (right, left))
            yield Backward(
                stability, frame.ring.generators[index], frame.ring.factored(value), *vectors
            )


def _proof(problem: Problem, claim: Backward, threshold: Named) -> Iterator[Step]:
    frame, a, b = spectra.branch_coefficients(problem.frame(), claim)
    states = [problem.system.variables[index] for index in frame.independent()]
    yield Message(
        "Vary {parameter}. The threshold {threshold} is at",
        parameter=claim.parameter,
        threshold=Math.join(threshold.name, " = 1"),
    )
    yield (Row(claim.parameter, claim.critical),)
    yield Message(
        "There zero is a simple eigenvalue, and the others have negative real parts. Its right and "
        "left eigenvectors $w$ and $v$ have the non-zero entries"
    )
    yield tuple(
        Row(symbol(f"{letter}_{state}"), entry)
        for letter, vector in (("w", claim.right), ("v", claim.left))
        for state, entry in zip(states, vector, strict=True)
        if entry != 0
    )
    yield Message(
        "By the implicit function theorem, the equilibria nearby are the given one plus "
        r"$s w + O(s^2)$, where $s (a s/2 + b \phi) = 0$ to leading order and $\phi$ is the "
        "parameter less its critical value. These are the coefficients of Castillo-Chavez and "
        "Song (2004):"
    )
    yield (Row(symbol("a"), frame.ring.factored(a)), Row(symbol("b"), frame.ring.factored(b)))
    yield Message(
        "Since $b > 0$, the branch with $s > 0$ lies below the threshold where $a > 0$, and above "
        "it where $a < 0$."
    )


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    outbreak = problem.background.outbreak
    if not (outbreak and outbreak.threshold):
        return
    sided = []
    for claim in _bifurcation_claims(problem, goal.locus, outbreak.threshold, outbreak.infected):
        if (side := problem.side_conditions(claim)) is not None:
            sided.append((side, claim))
            if not side:
                break
    sided.sort(key=lambda pair: len(pair[0]))  # a parameter that always reaches it comes first
    for side, claim in sided:
        if proved := problem.assuming(side).establish(claim, iff=True):
            yield Proof(proved, tuple(_proof(problem, claim, outbreak.threshold)))
            return


METHOD = Method(
    Kind.BACKWARD, _search, Message("The coefficients of the branch could not be signed.")
)
