"""A Model as SBML level 3, with a rate rule for each state."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING

import sympy

from nullcline._model.model import Model
from nullcline._model.writer import header_lines, scenario_lines
from nullcline._notation.messages import Message
from nullcline._notation.names import TIME, initial_symbol, unused_name
from nullcline._notation.printing import text_of
from nullcline._readers.mathml import libsbml, tree_of
from nullcline._readers.sbml import NAMESPACE
from nullcline.errors import printable, warn

if TYPE_CHECKING:
    from libsbml import SBase


def _annotation(model: Model) -> str:
    orders = "; ".join(map(text_of, model.orders))
    scenarios = [line for group in scenario_lines(model) for line in group]
    lines = [orders, *header_lines(replace(model, title="")), *scenarios]
    return f'<model xmlns="{NAMESPACE}">{escape(chr(10).join(lines))}</model>'


def sbml_text(model: Model) -> str:
    library = libsbml()
    if set(model.order_values) != {1}:
        warn(
            [
                Message(
                    "SBML has no fractional derivatives. The orders are kept in an annotation "
                    "that only nullcline reads; other programs will take order 1."
                )
            ]
        )
    document = library.SBMLDocument(3, 2)
    target = document.createModel()
    target.setName(printable(model.title))
    target.setAnnotation(_annotation(model))
    starts = {initial_symbol(state): model.start(state) for state in model.initial}
    model.require_values(model.names_in_equations - set(model.parameters), "SBML")

    def declare(item: SBase, name: str, constant: bool) -> SBase:
        item.setId(name)
        item.setConstant(constant)
        item.setName(printable(model.descriptions.get(name, "")))
        return item

    def assign(item: SBase, name: str, formula: sympy.Expr) -> None:
        (item.setSymbol if hasattr(item, "setSymbol") else item.setVariable)(name)
        item.setMath(tree_of(formula.xreplace(starts)))

    def give(setter: Callable[[float], object], name: str, value: sympy.Expr | None) -> None:
        """A plain number where that is exact, and an initial assignment otherwise."""
        if value is not None and value.is_Rational and tree_of(value).isNumber():
            setter(float(value))
        elif value is not None:
            assign(target.createInitialAssignment(), name, value)

    place = unused_name("population", {*model.states, *model.parameters, *model.definitions})
    declare(target.createCompartment(), place, True).setSize(1)
    for state, terms in zip(model.states, model.terms, strict=True):
        species = declare(target.createSpecies(), state, False)
        species.setCompartment(place)
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        give(species.setInitialAmount, state, model.initial.get(state))
        assign(target.createRateRule(), state, sympy.Add(*terms))
    changed = {name for event in model.events for name in event.assignments}
    for name, value in model.parameters.items():
        give(declare(target.createParameter(), name, name not in changed).setValue, name, value)
    for name, formula in model.definitions.items():
        declare(target.createParameter(), name, False)
        assign(target.createAssignmentRule(), name, formula)
    for event in model.events:
        written = target.createEvent()
        written.setUseValuesFromTriggerTime(True)
        trigger = written.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        reached = library.ASTNode(library.AST_RELATIONAL_GEQ)
        reached.addChild(tree_of(TIME))
        reached.addChild(tree_of(event.time))
        trigger.setMath(reached)
        for name, formula in event.assignments.items():
            assign(written.createEventAssignment(), name, formula)
    return str(library.writeSBMLToString(document))
