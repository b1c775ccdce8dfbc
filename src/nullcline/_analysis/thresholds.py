"""Reproduction and invasion numbers, through which conditions are written."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy
from sympy import Expr

from nullcline._algebra.linear import triangular_blocks
from nullcline._algebra.ring import simplified
from nullcline._analysis.results import EquilibriumFormula, ReproductionNumber, Threshold
from nullcline._checker.conditions import rational_twin
from nullcline._formulas.arithmetic import ArithmeticProblem, substitute
from nullcline._model.flows import Flow
from nullcline._model.model import Model
from nullcline._model.system import System, general
from nullcline._notation.messages import Message
from nullcline._notation.names import symbol, unused_name
from nullcline._prover.problem import setting_of

_LONGEST = 150  # operations


def _gain_and_loss(system: System, index: int) -> tuple[Expr, Expr]:
    """By the terms as typed: a factor such as 1 - m stays whole, unless that leaves one side."""
    model, splitter = system.model, system.splitter
    typed = splitter.split(
        map(system.fix, model.expanded_terms[index]), lambda node: not splitter.states_in(node)
    )

    def is_gain(flow: Flow) -> bool:
        value = model.evaluate(flow.rate)
        return bool(value > 0) if value.is_number and value != 0 else flow.is_gain

    flows = typed if len(set(map(is_gain, typed))) == 2 else system.flows[index]
    gain = sympy.Add(*(flow.term for flow in flows if is_gain(flow)))
    return gain, sympy.Add(*(flow.term for flow in flows if not is_gain(flow)))


def _invasion(system: System, formula: EquilibriumFormula, index: int) -> Expr | None:
    """Gain over loss per head, for a state that is absent and can only arise from itself."""
    state, zero = system.variables[index], sympy.S.Zero
    if system.rhs[index].xreplace({state: zero}) != 0:
        return None
    point = dict(zip(system.variables, formula.point.values(), strict=True))
    try:
        gain, loss = (substitute(side.diff(state), point) for side in _gain_and_loss(system, index))
        return simplified(-gain / loss) if gain != 0 and loss != 0 else None
    except (ArithmeticProblem, ZeroDivisionError):
        return None


def _separate_cycles(number: ReproductionNumber) -> int:
    """How many groups of infected states reproduce with no link to each other."""
    f, v, indices = number.F, number.V, range(len(number.infected))
    links = [[any((f[i, j], f[j, i], v[i, j], v[j, i])) for j in indices] for i in indices]
    return sum(any(any(f.row(i)) for i in group) for group in triangular_blocks(links))


def _meaning(number: ReproductionNumber, place: sympy.Symbol) -> Message:
    if not isinstance(number.formula, sympy.Max):
        text = Message("the reproduction number at {name}", name=place)
        if number.is_invasion:
            text = Message("the invasion number at {name}", name=place)
    elif number.is_invasion:
        text = Message("one population's invasion number at {name}", name=place)
    elif _separate_cycles(number) >= len(number.formula.args):
        text = Message("a strain's reproduction number at {name}", name=place)
    else:
        text = Message("one term of the reproduction number at {name}", name=place)
    if number.proviso is sympy.true:
        return text
    return Message("{text}, provided that {condition}", text=text, condition=number.proviso)


def _candidates(
    model: Model, numbers: Sequence[ReproductionNumber], formulas: Sequence[EquilibriumFormula]
) -> Iterator[tuple[Expr, Message, bool]]:
    for number in numbers:
        if number.formula is not None and number.equilibrium:
            meaning = _meaning(number, symbol(number.equilibrium))
            if isinstance(number.formula, sympy.Max):
                yield from ((part, meaning, False) for part in number.formula.args)
            else:
                yield number.formula, meaning, len(numbers) == 1
    system = model.cached(general)
    for formula in (item for item in formulas if item.solved):
        for index, state in enumerate(model.states):
            if (
                state not in formula.support
                and (ratio := _invasion(system, formula, index)) is not None
            ):
                yield (
                    ratio,
                    Message(
                        "the invasion number of {state} at {name}",
                        state=symbol(state),
                        name=symbol(formula.name),
                    ),
                    False,
                )


def taken_names(model: Model) -> set[str]:
    """Without underscores, since R_0 and R0 print alike."""
    return {x.replace("_", "") for x in (*model.parameters, *model.states, *model.definitions)}


def thresholds(
    model: Model, numbers: Sequence[ReproductionNumber], formulas: Sequence[EquilibriumFormula]
) -> tuple[Threshold, ...]:
    found: list[Threshold] = []
    signs = setting_of(model.cached(general)).signs
    taken = taken_names(model)
    for formula, meaning, is_main in _candidates(model, numbers, formulas):
        twin = rational_twin(formula, signs)
        if twin is None or twin.is_number or sympy.count_ops(twin) > _LONGEST * (1 + 4 * is_main):
            continue
        if not any(simplified(twin - other.rational) == 0 for other in found):
            name = "R0" if is_main else next(f"R{k}" for k in range(1, 999) if f"R{k}" not in taken)
            taken.add(name := unused_name(name, taken))
            found.append(Threshold(symbol(name), formula, twin, meaning))
    return tuple(found)
