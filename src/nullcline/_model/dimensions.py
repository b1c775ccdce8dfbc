"""Finds the parameters that carry a unit of time, and raises them to the order."""

from __future__ import annotations

from collections.abc import Sequence

import sympy
from sympy import Expr

from nullcline._notation.names import TIME, symbol
from nullcline.errors import InputError

Terms = tuple[tuple[Expr, ...], ...]

_FIX = "List the rate constants in a header, such as rates: beta, mu, gamma."


def _dimension(node: Expr, states: Sequence[Expr], equal: list[Expr]) -> Expr:
    """The power of 1/time in a node, with each parameter standing for its own unknown power."""
    if node.is_number or node in states:
        return sympy.S.Zero
    if node.is_Symbol:
        return -sympy.S.One if node == TIME else node
    parts = [_dimension(part, states, equal) for part in node.args]
    if node.is_Mul:
        return sympy.Add(*parts)
    if node.is_Pow and node.exp.is_number:
        return parts[0] * node.exp
    if node.is_Add or isinstance(node, sympy.Min | sympy.Max | sympy.Abs):
        equal += [part - parts[0] for part in parts[1:]]
        return parts[0]
    equal += parts
    return sympy.S.Zero


def _find_rates(terms: Terms, states: Sequence[Expr]) -> set[Expr]:
    equal: list[Expr] = []
    for term in (term for row in terms for term in row):
        if dimension := _dimension(term, states, equal):
            equal.append(dimension - 1)
    unknowns = sorted(sympy.Tuple(*equal).free_symbols, key=str)
    solutions = sympy.linsolve(equal, unknowns) if unknowns else [()]
    if not solutions:
        raise InputError("The terms' units of time do not agree as they are written.", _FIX)
    powers = dict(zip(unknowns, next(iter(solutions)), strict=True))
    if open_names := [item.name for item, power in powers.items() if not power.is_number]:
        raise InputError(
            f"The equations do not tell which of {', '.join(open_names)} are rates.", _FIX
        )
    return {item for item, power in powers.items() if power != 0}


def raise_rates(
    terms: Terms, orders: Sequence[Expr], states: Sequence[Expr], rates: Sequence[str] | None
) -> Terms:
    """A term with no rate constant has its number raised instead, as in 0.4*S*I."""
    if sympy.Tuple(*(term for row in terms for term in row)).has(TIME) and rates is None:
        raise InputError("Rates cannot be recognised in equations that contain t.", _FIX)
    found = _find_rates(terms, states) if rates is None else set(map(symbol, rates))

    def raised(term: Expr, order: Expr) -> Expr:
        if term.free_symbols & found:
            return term.xreplace({rate: rate**order for rate in found})
        number, rest = term.as_coeff_Mul()
        return sympy.sign(number) * abs(number) ** order * rest if rates is None else term

    rows = zip(terms, orders, strict=True)
    return tuple(tuple(raised(term, order) for term in row) for row, order in rows)
