"""Conditions for local stability, and the direction of the bifurcation at R0 = 1."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy

from nullcline._algebra import linear
from nullcline._algebra.ring import Ratio, coefficients
from nullcline._analysis.results import EquilibriumFormula, Step, Theorem, Threshold
from nullcline._checker.certificates import Backward, Certificate, Point, Stable
from nullcline._checker.frames import Frame
from nullcline._checker.rules import spectra
from nullcline._checker.witnesses import Invalid
from nullcline._notation.messages import Math, Message, Row
from nullcline._notation.names import symbol
from nullcline._prover.method import proved, undecided
from nullcline._prover.points import closed_point, forms_of
from nullcline._prover.problem import Problem

KIND = "locally_stable"
BIFURCATION = "backward_bifurcation"

_LONGEST_SHOWN = 60  # terms

EIGENVALUE = symbol("lambda")


def best_last(matrix: list[list[Ratio]], block: Sequence[int]) -> int:
    """The state of a Metzler block without which the rest has the fewest cycles.

    That is where new infections enter, and every minor but the last is then plainly positive.
    """

    def pieces_without(left_out: int) -> int:
        rest = [index for index in block if index != left_out]
        is_mixed = len({number > 0 for number in matrix[left_out][left_out].top.coeffs()}) > 1
        return 2 * len(linear.triangular_blocks(linear.submatrix(matrix, rest))) + is_mixed

    return max(block, key=pieces_without)


def stability_claim(problem: Problem, point: Point) -> Stable:
    frame = problem.frame().at_equilibrium(point)
    matrix = [list(map(frame.value, row)) for row in spectra.jacobian_at(frame, point.coordinates)]
    metzler = [
        frame.independent()[best_last(matrix, block)]
        for block in linear.triangular_blocks(matrix)
        if len(block) > 1
        and all(
            problem.holds(frame, matrix[i][j], strict=False) for i in block for j in block if i != j
        )
    ]
    return Stable(point, tuple(metzler))


def substitution_steps(frame: Frame, point: Point) -> Iterator[Step]:
    if point.solved:
        yield Message("The equilibrium equations give")
        yield tuple(
            Row(unknown, frame.ring.factored(frame.value(unknown)))
            for _, unknown, _ in point.solved
        )


def _proof(problem: Problem, certificate: Certificate, claim: Stable) -> Iterator[Step]:
    frame = problem.frame().at_equilibrium(claim.point)
    factors = spectra.spectrum_at(frame, claim)
    unknown = EIGENVALUE if EIGENVALUE not in frame.ring.index else symbol("xi")
    yield from substitution_steps(frame, claim.point)
    raw = spectra.jacobian_at(frame, claim.point.coordinates)
    roots = []
    for factor in factors:
        if len(factor.coefficients) == 1:
            own = frame.independent().index(factor.states[0])
            options = [frame.ring.factored(-factor.coefficients[0])]
            options += [raw[own][own]] * (len(factor.states) == 1 and bool(claim.point.solved))
            roots.append(min(options, key=sympy.count_ops))
    if roots:
        yield (
            Message(
                "The characteristic polynomial of the Jacobian there factors, and has the roots"
            )
            if len(factors) > 1
            else Message("The Jacobian there has the eigenvalue")
        )
        yield tuple(Row(symbol(f"{unknown}_{k}"), root) for k, root in enumerate(roots, 1))
    for factor in (factor for factor in factors if len(factor.coefficients) > 1):
        degree = len(factor.coefficients)
        names = [symbol(f"c_{k}") for k in range(1, degree + 1)]
        terms = (
            unknown**degree,
            *(name * unknown ** (degree - k) for k, name in enumerate(names, 1)),
        )
        polynomial = Math.join(
            *[part for term in terms for part in (" + ", term)][1:], states=(unknown.name,)
        )
        states = [problem.system.variables[index] for index in factor.states]
        if factor.is_metzler:
            yield Message(
                "For the block $A$ of {states}, the leading principal minors of $-A$ are",
                states=states,
            )
            yield tuple(
                Row(symbol(f"Delta_{k}"), frame.ring.factored(minor))
                for k, minor in enumerate(factor.coefficients, 1)
            )
        elif max(map(len, factor.coefficients)) > _LONGEST_SHOWN:
            yield Message(
                "The block of {states} gives a factor {polynomial}, whose coefficients are too "
                "long to print.",
                states=states,
                polynomial=polynomial,
            )
        else:
            yield Message(
                "The block of {states} gives the factor {polynomial}, with",
                states=states,
                polynomial=polynomial,
            )
            yield tuple(map(Row, names, map(frame.ring.factored, factor.coefficients)))
        if certificate.conditions is not None:
            yield _criterion(factor, claim.sector)
    if certificate.conditions is None:
        yield Message("One of the conditions that stability needs fails for all parameter values.")
    elif certificate.conditions:
        yield Message(
            "Under the stated condition, each of these quantities has the sign that stability "
            "needs."
        )
    else:
        yield Message("Each of these quantities always has the sign that stability needs.")
    if (
        set(problem.setting.orders) != {1}
        and certificate.conditions is not None
        and not claim.sector
    ):
        yield Message(
            "An eigenvalue with a negative real part passes the stability test at every order "
            "up to 1."
        )


def _criterion(factor: spectra.Factor, sector: bool) -> Message:
    degree = len(factor.coefficients)
    if factor.is_metzler:
        return Message(
            "That block has no negative entry off its diagonal, so at every order it is stable "
            "just "
            "when these minors are positive."
        )
    if degree == 2 and sector:
        return Message(
            r"Both roots pass Matignon's test just when $c_2 > 0$ and $c_1 + 2 \sqrt{c_2} "
            r"\cos(\alpha \pi/2) > 0$."
        )
    if degree == 2:
        return Message("Both roots have negative real parts just when $c_1 > 0$ and $c_2 > 0$.")
    if degree == 3:
        return Message(
            "By the Routh-Hurwitz criterion, its roots have negative real parts just when all "
            "coefficients are positive and $c_1 c_2 > c_3$."
        )
    return Message(
        "By the Routh-Hurwitz criterion in the form of Liénard and Chipart, its roots have "
        "negative "
        "real parts just when all coefficients and the Hurwitz determinants of orders {sizes} "
        "are positive.",
        sizes=list(range(degree - 1, 1, -2)),
    )


def local_stability(problem: Problem, formula: EquilibriumFormula) -> list[Theorem]:
    found = []
    for point in forms_of(problem, formula):
        try:
            claim = stability_claim(problem, point)
        except Invalid:
            return [undecided(KIND, Message("The equations are not smooth there."), formula.name)]
        certificate = problem.establish(claim, iff=True)
        if (
            problem.setting.is_caputo
            and set(problem.setting.orders) != {1}
            and not (certificate and certificate.iff)
        ):
            exact = problem.establish(replace(claim, sector=True), iff=True)
            certificate = exact if exact and exact.iff else certificate or exact
        found += [certificate] if certificate else []
        if certificate and not certificate.conditions:
            break
    if not found:
        reason = Message("The signs in the Routh-Hurwitz criterion could not be settled.")
        if len(set(problem.setting.orders)) > 1:
            reason = Message("With unequal orders, stability is tested at the given values only.")
        return [undecided(KIND, reason, formula.name)]
    best = min(found, key=lambda item: (not item.iff, len(item.conditions or ())))
    assert isinstance(best.claim, Stable)
    return [
        proved(
            problem,
            KIND,
            [best],
            _proof(problem, best, best.claim),
            equilibrium=formula.name,
            orders="equal",
        )
    ]


def _null_vector(matrix: list[list[Ratio]], inside: list[int]) -> list[Ratio] | None:
    """Scaled to 1 in its last non-zero entry among `inside`."""
    basis = linear.null_space(matrix)
    leads = [basis[0][index] for index in inside if basis[0][index]] if len(basis) == 1 else []
    return [entry / leads[-1] for entry in basis[0]] if leads else None


def _bifurcation_claims(
    problem: Problem, formula: EquilibriumFormula, threshold: Threshold, infected: list[int]
) -> Iterator[Backward]:
    point = closed_point(formula)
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


def bifurcation(
    problem: Problem, formula: EquilibriumFormula, threshold: Threshold, infected: list[int]
) -> list[Theorem]:
    for claim in _bifurcation_claims(problem, formula, threshold, infected):
        side = problem.side_conditions(claim)
        if side is not None and (certificate := problem.assuming(side).establish(claim, iff=True)):
            frame, a, b = spectra.centre_manifold(problem.frame(), claim)
            states = [problem.system.variables[index] for index in frame.independent()]
            steps: list[Step] = [
                Message(
                    "Vary {parameter}. The threshold {threshold} is at",
                    parameter=claim.parameter,
                    threshold=Math.join(threshold.name, " = 1"),
                ),
                (Row(claim.parameter, claim.critical),),
                Message(
                    "There zero is a simple eigenvalue, and the others have negative real "
                    "parts. Its right and left eigenvectors $w$ and $v$ have the non-zero "
                    "entries"
                ),
                tuple(
                    Row(symbol(f"{letter}_{state}"), entry)
                    for letter, vector in (("w", claim.right), ("v", claim.left))
                    for state, entry in zip(states, vector, strict=True)
                    if entry != 0
                ),
                Message(
                    "The coefficients of the flow on the centre manifold (Castillo-Chavez and "
                    "Song, 2004) are"
                ),
                (
                    Row(symbol("a"), frame.ring.factored(a)),
                    Row(symbol("b"), frame.ring.factored(b)),
                ),
                Message(
                    "Since $b > 0$, the bifurcation is backward where $a > 0$ and forward where "
                    "$a < 0$."
                ),
            ]
            return [
                proved(
                    problem,
                    BIFURCATION,
                    [certificate],
                    steps,
                    equilibrium=formula.name,
                    orders="equal",
                )
            ]
    return [
        undecided(
            BIFURCATION,
            Message("The centre-manifold coefficients could not be signed."),
            formula.name,
        )
    ]
