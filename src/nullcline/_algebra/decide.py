"""Whether real polynomial conditions can hold together, asked of z3 under a time limit."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from nullcline._algebra.ring import Poly, variables_of
from nullcline._budget import check_time, time_left

_RELATIONS = {">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne}


def find_point(
    conditions: Iterable[tuple[Poly, str]], seconds: float
) -> dict[int, Fraction] | bool | None:
    """A point (rounded, if irrational) where each polynomial has its relation to zero.

    False if there is none, and None if that is not known in time.
    """
    import z3

    check_time()
    solver = z3.SolverFor("QF_NRA")
    solver.set("timeout", max(1, int(1000 * min(seconds, time_left()))))
    unknowns: dict[int, Any] = {}
    for poly, relation in conditions:
        unknowns |= {index: z3.Real(f"x{index}") for index in variables_of(poly)}
        terms = [
            z3.Product(
                z3.RealVal(str(number)),
                *(unknowns[index] for index, power in enumerate(powers) for _ in range(power)),
            )
            for powers, number in poly.terms()
        ]
        solver.add(_RELATIONS[relation](z3.Sum(z3.RealVal(0), *terms), 0))
    answer = solver.check()
    if answer != z3.sat:
        return False if answer == z3.unsat else None
    values = {index: solver.model().eval(item, True) for index, item in unknowns.items()}
    return {
        index: (value if z3.is_rational_value(value) else value.approx(30)).as_fraction()
        for index, value in values.items()
    }
