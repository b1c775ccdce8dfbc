"""What the list of equilibria at one set of values says about a claim."""

from __future__ import annotations

from dataclasses import replace

import sympy

from nullcline._analysis import formulas as symbolic
from nullcline._analysis.equilibria import exact_census
from nullcline._analysis.results import Analysis
from nullcline._claims.subjects import Subject
from nullcline._formulas.arithmetic import truth_of
from nullcline._frozen import FrozenMap
from nullcline._notation.messages import Message
from nullcline._notation.names import symbol


def _keeps_volume(subject: Subject) -> bool:
    """Whether a volume is kept at order 1, so that no interior point attracts (Liouville)."""
    model, found = subject.model, subject.equilibrium
    if not found or not all(found.point.values()) or subject.analysis.conserved:
        return False
    pairs = list(zip(map(model.evaluate, model.equations), model.variables, strict=True))
    return any(
        subject.vanishes(sympy.Add(*((rhs / weight).diff(x) for rhs, x in pairs)), False)
        for weight in (sympy.S.One, sympy.Mul(*model.variables))
    )


def truth_at_values(subject: Subject, kind: str) -> tuple[bool | None, Message]:
    """Whether the property holds at the analysis's own values, and what is so there."""
    found, analysis, name = subject.equilibrium, subject.analysis, symbol(str(subject.label))
    if kind == "count":
        count = len(analysis.equilibria)
        if analysis.equilibrium_families:
            return False, Message("there are infinitely many equilibria")
        is_known = analysis.equilibria_complete or count > subject.claim.indices[0]
        return count == subject.claim.indices[0] if is_known else None, Message(
            "the number of non-negative equilibria is {count}", count=count
        )
    if found is None:
        return False if analysis.equilibria_complete else None, Message(
            "{name} does not exist", name=name
        )
    state = Message(
        "{name} is {stability}, with the eigenvalues {values}",
        name=name,
        stability=Message(found.stability),
        values=list(found.eigenvalues),
    )
    if found.caveat:
        state = Message("{state} ({caveat})", state=state, caveat=found.caveat)
    is_classical = kind == "every order" or set(subject.model.order_values) == {1}
    if (
        kind in ("stable", "every order", "globally stable", "converges")
        and is_classical
        and found.type == "centre"
        and _keeps_volume(subject)
    ):
        return False, Message(
            "{name} is a centre at order 1, where solutions preserve a volume and so cannot all "
            "approach it",
            name=name,
        )
    if kind == "exists":
        return True, Message("{name} exists", name=name)
    if kind == "saddle":
        return found.type.startswith("saddle") if found.eigenvalues else None, state
    if kind == "every order":
        growth = max((value.real for value in found.eigenvalues), default=0)
        return growth < 0 if growth else None, Message(
            "the critical order of {name} is {order}", name=name, order=found.critical_order
        )
    if kind == "nonhyperbolic" or found.stability in ("undecided", "nonhyperbolic"):
        return (
            found.stability == "nonhyperbolic"
        ) if kind == "nonhyperbolic" and found.stability != "undecided" else None, state
    if kind in ("stable", "unstable"):
        return found.stability == kind, state
    rivals = [
        item
        for item in analysis.equilibria
        if (item.stability, item.evidence) == ("stable", found.evidence) and item is not found
    ]
    if found.stability == "stable" and rivals:
        return False, Message("{rival} is stable too", rival=symbol(rivals[0].name))
    return False if found.stability == "unstable" else None, state


def exactly_at(subject: Subject, values: FrozenMap[sympy.Expr]) -> Subject | None:
    model = subject.model.with_values(values)
    census, analysis = exact_census(model), subject.analysis
    if census is None or not census.complete:
        return None
    infected = [
        model.states.index(state) for state in (analysis.r0.infected if analysis.r0 else ())
    ]
    named = symbolic.name_equilibria(
        model, census.equilibria, analysis.equilibrium_formulas, infected
    )
    there: Analysis = replace(
        analysis,
        model=model,
        equilibria=named,
        equilibrium_families=census.families,
        equilibria_complete=True,
    )
    return replace(subject, analysis=there)


def condition_at_values(subject: Subject) -> bool | None:
    condition = subject.claim.condition
    written = (
        subject.on_formula(condition)
        if subject.formula and subject.formula.is_closed
        else subject.starred(condition)
    )
    if (truth := truth_of(written, subject.exact_values)) is not None:
        return truth
    here = subject.instance(subject.equilibrium)
    if here.meets(written):
        return True
    return False if here.meets(sympy.to_nnf(~written, False)) else None
