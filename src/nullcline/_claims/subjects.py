"""Which of the analysis's equilibria a claim is about, and its formulas in that light."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from nullcline._algebra.compact import replaced
from nullcline._analysis.results import Analysis, Equilibrium, EquilibriumFormula, Evidence, Theorem
from nullcline._claims.reading import R0
from nullcline._claims.results import Claim, Item
from nullcline._formulas.arithmetic import exact, truth_of
from nullcline._model.assumptions import broken_assumptions
from nullcline._model.model import Model
from nullcline._notation.names import star_symbol


@dataclass(frozen=True)
class Subject:
    analysis: Analysis
    claim: Claim  # with R0 written out
    name: str | None  # ours for the claim's equilibrium

    @property
    def model(self) -> Model:
        return self.analysis.model

    @property
    def formula(self) -> EquilibriumFormula | None:
        family = re.sub(r"(?<=\d)[a-z]$", "", self.name or "")
        return next(
            (item for item in self.analysis.equilibrium_formulas if item.name == family), None
        )

    @property
    def rank(self) -> int:
        """Among the roots of one polynomial: 0 for E1, 1 for E1b."""
        suffix = re.search(r"(?<=\d)[a-z]$", self.name or "")
        return ord(suffix[0]) - ord("a") if suffix else 0

    @property
    def equilibrium(self) -> Equilibrium | None:
        return next((item for item in self.analysis.equilibria if item.name == self.name), None)

    def theorem(self, kind: str, evidence: Evidence = Evidence.PROVED) -> Theorem | None:
        name = self.formula.name if self.formula and kind not in ("positive", "bounded") else None
        wanted = (kind, name, evidence)
        return next(
            (t for t in self.analysis.theorems if (t.kind, t.equilibrium, t.evidence) == wanted),
            None,
        )

    def meets(self, theorem: Theorem | None) -> bool:
        """Whether the given values meet a theorem's condition and the model's assumptions."""
        point = self.equilibrium.point.items() if self.equilibrium else ()
        values = {**self.model.values, **{star_symbol(s): exact(v) for s, v in point}}
        is_admissible = not broken_assumptions(self.model)
        return bool(theorem and is_admissible and truth_of(theorem.condition, values))

    def starred(self, node: sympy.Basic) -> sympy.Basic:
        """At an equilibrium, a state means its coordinate."""
        return replaced(node, {item: star_symbol(item.name) for item in self.model.variables})

    def on_formula(self, node: sympy.Basic) -> sympy.Basic:
        """With the equilibrium's coordinates written out as far as they are known."""
        point = self.formula.point.items() if self.formula else ()
        return replaced(self.starred(node), {star_symbol(state): value for state, value in point})


def _fits(items: Sequence[Item], support: Sequence[str], states: Sequence[str]) -> bool:
    return all(
        item.value is None or (item.value != 0) == (state in support)
        for item, state in zip(items, states, strict=True)
    )


def _nearest(analysis: Analysis, items: Sequence[Item], own: str) -> str | None:
    model = analysis.model
    values = [None if item.value is None else model.evaluate(item.value) for item in items]

    def distance(found: Equilibrium) -> tuple[float, bool]:
        pairs = [
            (float(a), b)
            for a, b in zip(values, found.point.values(), strict=True)
            if a is not None and a.is_number
        ]
        return round(
            sum(abs(a - b) / (abs(a) + abs(b)) for a, b in pairs if a or b), 9
        ), found.name != own

    fitting = [
        e
        for e in analysis.equilibria
        if _fits(items, [s for s, v in e.point.items() if v], model.states)
    ]
    return min(fitting, key=distance).name if fitting else None


def _bind(analysis: Analysis, claim: Claim, claims: Sequence[Claim]) -> str | None:
    """A paper's own names come from its `equilibrium` lines; other names are nullcline's."""
    own = (
        (claim.name or "").replace("_", "")
        if re.fullmatch(r"E_\d+", claim.name or "") and len(claim.name or "") < 4
        else claim.name
    )
    same = [
        c
        for c in claims
        if c.kind == "equilibrium"
        and (c.name or "").replace("_", "") == (own or "").replace("_", "")
    ]
    same = (
        [claim]
        if claim.kind == "equilibrium"
        else sorted(same, key=lambda c: (c.scenario != claim.scenario, c.scenario is not None))
    )
    for source in same:
        if source.scenario == claim.scenario is not None and (
            name := _nearest(analysis, source.items, str(own))
        ):
            return name
        fitting = [
            f.name
            for f in analysis.equilibrium_formulas
            if _fits(source.items, f.support, analysis.model.states)
        ]
        if fitting:
            return own if own in fitting else fitting[0]
    if own == "E_star" and analysis.equilibrium_formulas:
        return analysis.equilibrium_formulas[-1].name
    return own


def reproduction_formula(analysis: Analysis, claims: Sequence[Claim]) -> Expr | None:
    """What R0 means in a condition: ours where there is one, else the paper's own."""
    if analysis.r0 and analysis.r0.formula is not None and len(analysis.reproduction_numbers) == 1:
        return analysis.r0.formula
    given = [c.items[0].value for c in claims if c.kind == "r0" and c.items[0].unit is None]
    return given[0] if given else analysis.r0.formula if analysis.r0 else None


def subject_of(analysis: Analysis, claim: Claim, claims: Sequence[Claim]) -> Subject:
    formula = reproduction_formula(analysis, claims)
    if formula is not None and R0.name not in (*analysis.model.parameters, *analysis.model.states):
        items = [
            replace(i, value=i.value.xreplace({R0: formula})) if i.value is not None else i
            for i in claim.items
        ]
        claim = replace(
            claim, items=tuple(items), condition=replaced(claim.condition, {R0: formula})
        )
    return Subject(analysis, claim, _bind(analysis, claim, claims))
