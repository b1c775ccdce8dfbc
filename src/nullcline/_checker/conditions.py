"""Conditions as alternatives, each a list of inequalities; and to and from SymPy's logic."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from nullcline._algebra.ring import simplified


@dataclass(frozen=True)
class Inequality:
    greater: Expr
    lesser: Expr = sympy.S.Zero
    strict: bool = True

    @property
    def gap(self) -> Expr:
        return self.greater - self.lesser

    def opposite(self, strict: bool | None = None) -> Inequality:
        return Inequality(self.lesser, self.greater, not self.strict if strict is None else strict)

    def replaced(self, values: Mapping[Expr, Expr]) -> Inequality:
        return Inequality(self.greater.xreplace(values), self.lesser.xreplace(values), self.strict)

    def relation(self) -> Boolean:
        """With a bare number on the right, as in R0 < 1."""
        if self.greater.is_number and not self.lesser.is_number:
            kind = sympy.Lt if self.strict else sympy.Le
            return kind(self.lesser, self.greater, evaluate=False)
        return (sympy.Gt if self.strict else sympy.Ge)(self.greater, self.lesser, evaluate=False)


Case = tuple[Inequality, ...]  # all of them hold
Cases = tuple[Case, ...]  # one of them holds
ALWAYS: Cases = ((),)
NEVER: Cases = ()
Signs = Mapping[sympy.Symbol, int]  # a parameter that is not listed is positive


def boolean(cases: Iterable[Case]) -> Boolean:
    """With what all the alternatives share said once."""
    sets = [{item.relation() for item in case} for case in cases]
    shared = set.intersection(*sets) if sets else set()
    return sympy.And(*shared, sympy.Or(*(sympy.And(*(own - shared)) for own in sets)))


def inequalities(condition: sympy.Basic) -> Iterator[Inequality]:
    """The inequalities that a condition asserts outright."""
    for item in sympy.And.make_args(condition):
        if hasattr(item, "gts"):
            yield Inequality(item.gts, item.lts, "=" not in item.rel_op)


def both(*parts: Sequence[Case]) -> Cases:
    """The conjunction, less the alternatives that contradict themselves outright."""
    joined = (tuple(dict.fromkeys(sum(choice, ()))) for choice in itertools.product(*parts))
    return tuple(
        case
        for case in joined
        if not any(item.opposite(True) in case or item.opposite() in case for item in case)
    )


def any_of(*parts: Sequence[Case]) -> Cases:
    """The disjunction, less the alternatives that only add to another."""
    cases = list(dict.fromkeys(case for part in parts for case in part))
    return tuple(case for case in cases if not any(set(other) < set(case) for other in cases))


def failing(cases: Sequence[Case]) -> Cases:
    """Where none of the alternatives holds, boundaries left out."""
    return both(*([(item.opposite(strict=True),) for item in case] for case in cases))


def _is_plainly_positive(formula: Expr, signs: Signs) -> bool:
    positive = {s: sympy.Dummy(positive=True) for s in formula.free_symbols if signs.get(s, 1) == 1}
    return bool(formula.xreplace(positive).is_positive)


def rational_twin(formula: Expr, signs: Signs) -> Expr | None:
    """A function without roots that is on the same side of 1 as the formula, where that is real."""
    roots = [item for item in formula.atoms(sympy.Pow) if item.exp.is_Rational and item.exp.q > 1]
    if not roots:
        return formula
    if len(roots) > 1:
        return None
    (root,) = roots
    if root in (factors := sympy.Mul.make_args(formula)):
        scale = sympy.Mul(*(factor for factor in factors if factor != root))
        twin = scale**root.exp.q * root.base**root.exp.p
        return twin if _is_plainly_positive(scale, signs) and not scale.has(root) else None
    unknown = sympy.Dummy()
    trace, scale = 2 * formula.xreplace({root: 0}), formula.xreplace({root: unknown}).diff(unknown)
    if root.exp == sympy.S.Half and not scale.has(unknown) and _is_plainly_positive(scale, signs):
        # The larger root of x^2 - trace*x - product, whose other root is negative.
        product = simplified(scale**2 * root.base - trace**2 / 4)
        return trace + product if _is_plainly_positive(product, signs) else None
    return None


def _compared(greater: Expr, lesser: Expr, strict: bool, signs: Signs) -> Cases:
    if isinstance(greater, sympy.Min | sympy.Max):
        parts = [_compared(item, lesser, strict, signs) for item in greater.args]
        return both(*parts) if isinstance(greater, sympy.Min) else any_of(*parts)
    if isinstance(lesser, sympy.Min | sympy.Max):
        parts = [_compared(greater, item, strict, signs) for item in lesser.args]
        return both(*parts) if isinstance(lesser, sympy.Max) else any_of(*parts)
    if 1 in (greater, lesser):
        greater, lesser = (rational_twin(side, signs) or side for side in (greater, lesser))
    return ((Inequality(greater, lesser, strict),),)


def cases_of(condition: sympy.Basic, signs: Signs) -> Cases:
    if isinstance(condition, sympy.And | sympy.Or):
        parts = [cases_of(part, signs) for part in condition.args]
        return both(*parts) if isinstance(condition, sympy.And) else any_of(*parts)
    if isinstance(condition, sympy.Eq | sympy.Ne):
        is_equal = isinstance(condition, sympy.Eq)
        parts = [
            _compared(a, b, not is_equal, signs) for a, b in itertools.permutations(condition.args)
        ]
        return both(*parts) if is_equal else any_of(*parts)
    if isinstance(condition, sympy.Rel):
        return _compared(condition.gts, condition.lts, "=" not in condition.rel_op, signs)
    return ALWAYS if condition else NEVER
