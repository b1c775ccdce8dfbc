"""A Lyapunov function and its derivative, written out for a reader."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy

from nullcline._checker.certificates import (
    Lyapunov,
    Term,
)
from nullcline._notation.messages import Math, Message, Row, Step
from nullcline._notation.names import symbol
from nullcline._notation.printing import latex_of
from nullcline._prover.limits import set_aside, taken_up
from nullcline._prover.points import substitution_steps
from nullcline._prover.problem import Problem


def _term_formula(
    term: Term, variables: Sequence[sympy.Symbol], centre: Sequence[sympy.Expr]
) -> sympy.Expr:
    if term.state is None:
        rest = term.form.xreplace(dict(zip(variables, centre, strict=True)))
        if term.kind == "total":
            return term.form - rest - rest * sympy.log(term.form / rest)
        return (term.form - rest) ** 2 / 2 / (term.divisor or 1)
    state, rest = variables[term.state], centre[term.state]
    if term.kind == "linear":
        return state
    if term.kind == "integral" and not term.form.diff(state).has(state):
        return state - rest - rest * sympy.log(state / rest)
    if term.kind == "weighted" and term.form == state**-2:
        return sympy.log(state / rest) + rest / state - 1
    return symbol(f"G_{state}")


def is_convex(claim: Lyapunov) -> bool:
    return all(term.kind != "weighted" for term in claim.terms)


def lyapunov_steps(problem: Problem, claim: Lyapunov) -> Iterator[Step]:
    variables, centre = problem.system.variables, claim.point.coordinates
    followers = [variables[index] for index in claim.followers]
    yield from set_aside(followers)
    yield from substitution_steps(problem.frame().at_equilibrium(claim.point), claim.point)
    name, dummy = problem.letter("L"), problem.letter("s")
    rate = Math.join("D", name)
    yield Message("Take the function")
    formulas = [_term_formula(term, variables, centre) for term in claim.terms]
    rows = [
        Row(
            name,
            tuple(
                sympy.Mul(
                    term.coefficient,
                    formula,
                    evaluate=term.coefficient == 1
                    or not formula.is_Add
                    or not term.coefficient.is_number,
                )
                for term, formula in zip(claim.terms, formulas, strict=True)
            ),
        )
    ]
    for term, formula in zip(claim.terms, formulas, strict=True):
        if term.state is not None and formula.is_Symbol and term.kind != "linear":
            state, rest = variables[term.state], centre[term.state]
            slope = 1 - 1 / term.form if term.kind == "integral" else (state - rest) * term.form
            inside = slope.xreplace({state: dummy})
            latex = (
                rf"\int_{{{latex_of(rest)}}}^{{{latex_of(state)}}} "
                rf"\left({latex_of(inside)}\right) d{latex_of(dummy)}"
            )
            rows.append(
                Row(
                    formula,
                    Math(
                        f"integral of {Math.of(inside).text} d{dummy} "
                        f"from {Math.of(rest).text} to {state}",
                        latex,
                    ),
                )
            )
    yield tuple(rows)
    is_classical = problem.is_classical or not is_convex(claim)
    if is_classical:
        yield Message(
            "It is zero at the equilibrium, positive elsewhere, and has compact level sets. "
            "Along solutions,"
        )
    else:
        yield Message(
            "It is zero at the equilibrium, positive elsewhere, and has compact level sets. It "
            "is also "
            "convex, so that {inequality} for the Caputo derivative, a weighted "
            "sum of past differences:",
            inequality=Math.join(rate, r" \leq \nabla ", name, r" \cdot f"),
        )
    gap = sympy.Function("Phi")
    terms = [sympy.Mul(-1, *part) for part in claim.parts] + [
        -weight * gap(ratio) for weight, ratio in claim.ratios
    ]
    yield (Row(rate, tuple(terms), "=" if is_classical else r"\leq"),)
    if claim.ratios:
        yield Message(
            r"Here $\Phi(m) = m - 1 - \ln m$, which is positive except at $m = 1$; the "
            r"logarithms cancel."
        )
    chain = [Math.join(variables[step.state], " = ", step.value) for step in claim.settling]
    yield Message(
        "Every weight is positive, so {falls}. On a whole solution along which these terms "
        "all "
        "vanish, they and then the equations give in turn {chain}.",
        falls=Math.join(rate, r" \leq 0"),
        chain=chain,
    )
    if is_classical:
        yield Message("By LaSalle's invariance principle, every solution tends to the equilibrium.")
    else:
        yield Message(
            "By the invariance lemma for Caputo systems, every solution tends to the equilibrium."
        )
    yield from taken_up(followers)
