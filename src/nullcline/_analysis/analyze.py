"""`analyze`: runs each stage within its share of the budget, and says what did not finish."""

from __future__ import annotations

from collections.abc import Iterator

from nullcline import _progress
from nullcline._analysis import formulas as symbolic
from nullcline._analysis.equilibria import Census, exact_census
from nullcline._analysis.infection import Infection, find_infection
from nullcline._analysis.reproduction import Reproduction, reproduction
from nullcline._analysis.results import Analysis, ConservedTotal, Equilibrium, EquilibriumFormula
from nullcline._analysis.search import numerical_census
from nullcline._analysis.theorems import with_theorems
from nullcline._budget import DEFAULT_SECONDS, Budget, Stopped
from nullcline._model.assumptions import reconciled
from nullcline._model.cautions import cautions
from nullcline._model.model import Model, require_model
from nullcline._model.system import System, general, jacobian_matrix
from nullcline._notation.messages import Message
from nullcline._notation.names import names_in, symbol

_SEARCH_SECONDS = 8.0
_LARGEST_SHOWN_JACOBIAN = 30


def conserved_totals(model: Model) -> tuple[ConservedTotal, ...]:
    return tuple(ConservedTotal(law.expression, law.value) for law in model.cached(general).laws)


def _missing_values(model: Model, conserved: tuple[ConservedTotal, ...]) -> list[str]:
    needed = model.names_in_equations | names_in(*(total.value for total in conserved))
    return sorted(name for name in needed - set(model.states) if model.parameters.get(name) is None)


def _census(model: Model, budget: Budget, notes: list[Message]) -> Census | None:
    try:
        if census := budget.run(exact_census, model, share=0.4):
            if not census.complete:
                notes.append(
                    Message(
                        "The list is not certified complete: it rests on rounded irrational "
                        "constants, or on a curved family whose edges were not examined."
                    )
                )
            return census
        notes.append(
            Message(
                "The model is not rational in its states, so equilibria were searched for "
                "numerically, and the list may not be complete."
            )
        )
    except Stopped:
        notes.append(
            Message(
                "Exact elimination did not finish within the time budget, so equilibria were "
                "searched for numerically, and the list may not be complete."
            )
        )
    searched = budget.attempt(numerical_census, model, share=0.3, least=_SEARCH_SECONDS)
    if searched is None:
        notes.append(Message("The numerical search did not finish either."))
        return None
    if searched[1]:
        notes.append(
            Message("The search also met equilibria that are not isolated; they are not listed.")
        )
    return searched[0]


def equilibria_at_values(model: Model, budget: Budget) -> tuple[Equilibrium, ...]:
    """The isolated equilibria, unnamed, for work that needs nothing else."""
    census = _census(model, budget, [])
    return census.equilibria if census else ()


def _formulas(
    model: Model, infected: tuple[int, ...], budget: Budget
) -> tuple[EquilibriumFormula, ...]:
    found = budget.attempt(symbolic.all_formulas, model, infected, share=0.25)
    if found is None:
        found = budget.attempt(symbolic.formulas_by_face, model, infected, True, share=0.2)
    if found is None:
        found = budget.attempt(
            symbolic.formulas_by_face, model, infected, False, share=0.1, least=1
        )
    return symbolic.named(model, found or (), infected)


def _accumulators(model: Model) -> Iterator[Message]:
    if unread := System(model, {}).accumulators:
        yield Message(
            "{states} can only accumulate, so no equilibrium has a flow into it. To analyse the "
            "other states on their own, remove that equation.",
            states=unread,
        )


def _reproduction(
    model: Model, infection: Infection | None, budget: Budget, *known: object
) -> Reproduction:
    if infection is None:
        return Reproduction(
            reason=Message(
                "No term moves individuals from one state to another on contact, so no state was "
                "recognised as infected. If some are, name them with the header infected:."
            )
        )
    found = budget.attempt(reproduction, model, infection, *known, share=0.5)
    return found or Reproduction(reason=Message("It was not found within the time budget."))


def _forced(model: Model) -> Analysis:
    note = Message(
        "The equations depend on time, so they have no equilibria, $R_0$ or stability in the usual "
        "sense. The model can still be simulated; to analyse it, replace the terms in $t$ and the "
        "events by constants."
    )
    reason = Message("The equations depend on time.")
    warnings = model.warnings + cautions(model)
    return Analysis(model, (), (), False, (), (), None, None, (), reason, (note,), warnings)


def analyze(model: Model, *, budget: float = DEFAULT_SECONDS, theorems: bool = True) -> Analysis:
    """Equilibria, R0, stability and theorems. `budget` bounds the exact work, in seconds."""
    *_, last = stages(model, budget, theorems)
    return last


def stages(model: Model, budget: float, theorems: bool) -> Iterator[Analysis]:
    """The analysis at the given values, and then with its theorems."""
    require_model(model, "analyze")
    for equation in model.equations:
        model.evaluate(equation)  # refuses values that divide by zero
    model, clock = reconciled(model), Budget(budget)
    found = _forced(model) if model.depends_on_time else _at_values(model, clock)
    yield found
    if theorems and not model.events:
        yield with_theorems(found, clock)


def _at_values(model: Model, clock: Budget) -> Analysis:
    """Everything but the theorems."""
    notes: list[Message] = []
    _progress.advance("Finding equilibria")
    conserved = clock.attempt(conserved_totals, model, share=0.2, least=1) or ()
    census = None
    if missing := _missing_values(model, conserved):
        notes.append(
            Message(
                "Equilibria in numbers need a value for {names}.", names=list(map(symbol, missing))
            )
        )
    else:
        census = _census(model, clock, notes)
    _progress.advance("Deriving formulas")
    try:
        infection, in_time = clock.run(find_infection, model, share=0.2, least=1), True
    except Stopped:
        infection, in_time = None, False
    infected = infection.infected if infection else ()
    formulas = _formulas(model, infected, clock)
    equilibria = symbolic.name_equilibria(
        model, census.equilibria if census else (), formulas, infected
    )
    numbers = _reproduction(model, infection, clock, formulas, equilibria if census else None)
    if not in_time:
        numbers = Reproduction(reason=Message("It was not found within the time budget."))
    if census and census.families and not conserved:
        notes += _accumulators(model)
    is_small = len(model.states) <= _LARGEST_SHOWN_JACOBIAN
    return Analysis(
        model=model,
        equilibria=equilibria,
        equilibrium_families=census.families if census else (),
        equilibria_complete=bool(census and census.complete),
        equilibrium_formulas=formulas,
        conserved=conserved,
        jacobian=clock.attempt(jacobian_matrix, model, share=0.1) if is_small else None,
        r0=numbers.r0,
        reproduction_numbers=numbers.numbers,
        r0_reason=numbers.reason,
        notes=(*notes, *clock.notes),
        warnings=model.warnings + cautions(model),
    )
