"""A model's formulas with their definitions written out, and the names that remain in them."""

from __future__ import annotations

import graphlib
from collections import ChainMap
from collections.abc import Mapping
from typing import TYPE_CHECKING

import sympy
from sympy import Expr

from nullcline._formulas.arithmetic import ArithmeticProblem, check_size, substitute
from nullcline._notation.names import TIME, initial_symbol, names_in, symbol
from nullcline.errors import InputError

if TYPE_CHECKING:
    from nullcline._model.model import Model


def expansions_of(model: Model) -> dict[sympy.Symbol, Expr]:
    """Each definition and initial value, written out in parameters, states and t."""
    formulas = {symbol(name): value for name, value in model.definitions.items()}
    starts = {symbol(state): initial_symbol(state) for state in model.states} | {TIME: sympy.S.Zero}
    # Inside an initial value, states and definitions stand for their values at t = 0.
    starts |= {symbol(name): initial_symbol(name) for name in model.definitions}
    at_start = {initial_symbol(state): value for state, value in model.initial.items()}
    expansions: dict[sympy.Symbol, Expr] = {}
    sizes: dict[Expr, tuple[int, int]] = {}
    current = TIME
    try:
        while at_start:
            current, value = at_start.popitem()
            formulas[current] = substitute(value, starts)
            for name in names_in(value) & set(model.definitions):
                if initial_symbol(name) not in formulas:
                    at_start[initial_symbol(name)] = model.definitions[name]
        needs = {key: sorted(value.free_symbols, key=str) for key, value in formulas.items()}
        for current in graphlib.TopologicalSorter(needs).static_order():
            if current in formulas:
                expansions[current] = check_size(substitute(formulas[current], expansions), sizes)
    except graphlib.CycleError as error:
        cycle = [item.name for item in reversed(error.args[1])]
        raise InputError(
            f"{cycle[0]} is defined through itself: {' uses '.join(cycle[:12])}.",
            "Give one of them a number, or an equation such as dX/dt = ...",
            model.places.get(cycle[0]),
        ) from None
    except ArithmeticProblem as problem:
        raise InputError(problem.cause, problem.fix, model.places.get(current.name)) from None
    return expansions


def present_expansions_of(model: Model) -> Mapping[sympy.Symbol, Expr]:
    """The shared expansions may come from a copy with other initial values."""
    own = {
        initial_symbol(state): model.initial.get(state, initial_symbol(state))
        for state in model.states
    }
    return ChainMap(
        {key: value for key, value in own.items() if value.is_number or value == key},
        model.derived(expansions_of),
    )


def expanded_terms_of(model: Model) -> tuple[tuple[Expr, ...], ...]:
    sizes: dict[Expr, tuple[int, int]] = {}
    rows = []
    for state, terms in zip(model.states, model.terms, strict=True):
        try:
            rows.append(tuple(check_size(model.expand(term), sizes) for term in terms))
        except ArithmeticProblem as problem:
            raise InputError(problem.cause, problem.fix, model.places.get(state)) from None
    return tuple(rows)


def equations_of(model: Model) -> tuple[Expr, ...]:
    return tuple(sympy.Add(*terms) for terms in model.expanded_terms)


def names_in_equations_of(model: Model) -> frozenset[str]:
    found: set[str] = set()
    seen: set[Expr] = set()
    pending = [term for terms in model.expanded_terms for term in terms]
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            pending += node.args
            found |= {node.name} if node.is_Symbol else set()
    return frozenset(found)


def equation_parameters_of(model: Model) -> tuple[str, ...]:
    names = [*model.parameters, *(f"{state}(0)" for state in model.states)]
    return tuple(name for name in names if name in model.names_in_equations)
