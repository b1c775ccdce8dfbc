"""Names for the sums that recur in a model's formulas, as authors give them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import sympy

from nullcline._algebra.compact import Compactor
from nullcline._analysis.results import Analysis
from nullcline._model.flows import flows_of, net_rates
from nullcline._model.model import Model
from nullcline._notation.messages import Math, Message, Row
from nullcline._notation.names import symbol
from nullcline._report.document import Block, Claim, Equations, Items, Paragraph

Rewrite = Callable[[sympy.Basic], sympy.Basic]


def compactor_of(model: Model) -> Compactor:
    """The model's own constant sums, then k1, k2, ... for each state's total rate of removal."""
    names = {symbol(name): model.expand(value) for name, value in model.definitions.items()}
    names = {
        k: v
        for k, v in names.items()
        if v.is_Add and not v.has(*model.variables) and v.is_polynomial()
    }
    taken = {
        name.replace("_", "") for name in (*model.parameters, *model.states, *model.definitions)
    }
    fresh = (symbol(f"k{count}") for count in range(1, 10_000) if f"k{count}" not in taken)
    for state, flows in zip(model.variables, model.derived(flows_of), strict=True):
        rate = -net_rates(flow for flow in flows if not flow.is_gain).get(state, sympy.S.Zero)
        if rate.is_Add and rate.is_polynomial() and rate not in names.values():
            names[next(fresh)] = rate
    return Compactor(names)


def through_r0(analysis: Analysis, compactor: Compactor) -> Rewrite:
    """Also writes a formula in terms of R0, where that is shorter."""
    for item in analysis.thresholds:
        for power in (1, 2):
            if item.name.name == "R0" and item.rational == item.formula**power:
                return partial(compactor.through, name=item.name**power, formula=item.rational)
    return compactor


def _value(value: object, compactor: Rewrite) -> object:
    if isinstance(value, sympy.Basic):
        return compactor(value)
    if isinstance(value, Math) and value.parts:
        return Math.join(*(_value(part, compactor) for part in value.parts))
    if isinstance(value, Message):
        return Message(
            value.template, **{key: _value(item, compactor) for key, item in value.values.items()}
        )
    if isinstance(value, list | tuple):
        return type(value)(_value(item, compactor) for item in value)
    return value


def abbreviated(blocks: Iterable[Block], compactor: Rewrite) -> list[Block]:
    found: list[Block] = []
    for block in blocks:
        if isinstance(block, Equations):
            block = Equations(
                [Row(row.left, _value(row.right, compactor), row.relation) for row in block.rows]
            )
        elif isinstance(block, Paragraph):
            block = Paragraph(_value(block.text, compactor))
        elif isinstance(block, Items):
            block = Items([_value(entry, compactor) for entry in block.entries])
        elif isinstance(block, Claim):
            block = replace(
                block,
                statement=abbreviated(block.statement, compactor),
                proof=abbreviated(block.proof, compactor),
            )
        found.append(block)
    return found


def definitions(model: Model, compactor: Compactor) -> list[Block]:
    """Of the names that were used and are not the model's own."""
    rows = [
        Row(name, value)
        for name, value in compactor.names.items()
        if name in compactor.used and name.name not in model.definitions
    ]
    return (
        [Paragraph(Message("The formulas below use the abbreviations")), Equations(rows)]
        if rows
        else []
    )
