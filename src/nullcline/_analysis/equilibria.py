"""Every non-negative equilibrium of a rational model at the given values, with a certificate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

from nullcline._algebra import spectrum
from nullcline._algebra.algebraic import Algebraic, RealRoot, evaluate, univariate
from nullcline._algebra.decide import find_point
from nullcline._algebra.elimination import Component, Eliminator
from nullcline._algebra.linear import submatrix, triangular_blocks
from nullcline._algebra.ring import Poly, Ratio, Ring, rational
from nullcline._analysis.results import Equilibrium, EquilibriumFamily
from nullcline._analysis.stability import Block, classify
from nullcline._frozen import FrozenMap
from nullcline._model.model import Model
from nullcline._model.system import System, at_values

_FEASIBILITY_STEPS = 30_000

Point = list[Algebraic]


@dataclass(frozen=True)
class Census:
    equilibria: tuple[Equilibrium, ...] = ()
    families: tuple[EquilibriumFamily, ...] = ()
    complete: bool = False


def _points(component: Component) -> Iterator[Point]:
    if component.equation is None:
        roots = [RealRoot.zero()]
    else:
        roots = RealRoot.all_of(univariate(component.equation, component.free[0]))
    for root in roots:
        argument = [root.number(0, 1)] * len(component.coordinates)
        if all(evaluate(poly, argument) for poly in component.nonzero):
            point = [evaluate(value, argument) for value in component.coordinates]
            if all(value.sign() >= 0 for value in point):
                yield point


def _has_interior(family: Component) -> bool | None:
    """Whether some member has all the coordinates positive that are not zero throughout."""
    conditions = [(value.top * value.bottom, ">") for value in family.coordinates if value]
    conditions += [(poly, "!=") for poly in family.nonzero]
    conditions += [] if family.equation is None else [(family.equation, "==")]
    found = find_point(conditions, _FEASIBILITY_STEPS)
    return None if found is None else found is not False


def _implicit(ring: Ring, family: Component) -> list[Poly]:
    """Polynomials that vanish on the family."""
    equations = [
        (ring.variable(index) - value).top for index, value in enumerate(family.coordinates)
    ]
    return equations + ([] if family.equation is None else [family.equation])


def _is_plain(ring: Ring, family: Component) -> bool:
    """Whether every non-negative point of the family's closure is a limit of other members."""
    if family.equation is not None or any(
        family.coordinates[i] != ring.variable(i) for i in family.free
    ):
        return False
    affine = all(v.bottom.is_constant() and v.top.total_degree() <= 1 for v in family.coordinates)
    return affine or all(
        c > 0 for v in family.coordinates for c in (*v.top.coeffs(), *v.bottom.coeffs())
    )


def _contains(ring: Ring, family: Component, other: Component) -> bool:
    values = [ring.factored(value) for value in other.coordinates]
    inside = dict(zip(ring.generators, values, strict=False))
    try:
        tests = [ring.variable(index) - value for index, value in enumerate(family.coordinates)]
        return family.equation is None and all(
            ring(ring.expanded(test.bottom).xreplace(inside))
            and not ring(ring.expanded(test.top).xreplace(inside))
            for test in tests
        )
    except ZeroDivisionError:
        return False


def _sort_components(
    ring: Ring, components: list[Component]
) -> tuple[list[Point], list[Component], bool]:
    points: list[Point] = []
    families: list[Component] = []
    certain = True
    while components:
        component = components.pop(0)
        if component.dimension == 0:
            points += _points(component)
        elif (interior := _has_interior(component)) is False:
            # Only its edges can be non-negative: solve again, one coordinate at zero at a time.
            eliminator = Eliminator(ring, len(component.coordinates), [])
            tops = [value.top for value in component.coordinates if value]
            certain &= all(component.coordinates[i] == ring.variable(i) for i in component.free)
            for count, top in enumerate(tops if certain else []):
                equations = [*_implicit(ring, component), top]
                components += eliminator.solve(equations, [*component.nonzero, *tops[:count]])
        else:
            families.append(component)
            certain &= bool(interior) and _is_plain(ring, component)
    families.sort(key=lambda family: -family.dimension)
    families = [
        family
        for count, family in enumerate(families)
        if not any(_contains(ring, larger, family) for larger in families[:count])
    ]
    return points, families, certain


def _lies_on(ring: Ring, family: Component, point: Point) -> bool | None:
    if any(evaluate(poly, point) for poly in _implicit(ring, family)):
        return False
    return True if all(evaluate(value.bottom, point) for value in family.coordinates) else None


def _describe(system: System, jacobians: Sequence[list[list[Ratio]]], point: Point) -> Equilibrium:
    full, reduced = (
        [[evaluate(entry, point) for entry in row] for row in rows] for rows in jacobians
    )
    blocks = []
    for members in triangular_blocks(reduced):
        matrix = submatrix(reduced, members)
        indices = [system.independent[member] for member in members]
        blocks.append(Block(indices, spectrum.enclosure(matrix), spectrum.eigenvalues(matrix)))
    numbers = np.array([[float(entry) for entry in row] for row in full])
    found = classify(system.model, list(map(float, point)), numbers, blocks, system.is_exact)
    if system.is_exact and all(value.rational is not None for value in point):
        exact = zip(system.model.states, (rational(value.rational) for value in point), strict=True)
        return replace(found, exact=FrozenMap(exact))
    return found


def _family(ring: Ring, states: Sequence[str], family: Component) -> EquilibriumFamily:
    def written(value: Ratio) -> sympy.Expr:
        return ring.expanded(value.top) if value.bottom.is_one() else ring.factored(value)

    return EquilibriumFamily(
        free=tuple(states[index] for index in family.free),
        point=FrozenMap(zip(states, map(written, family.coordinates), strict=True)),
        constraint=None if family.equation is None else ring.expanded(family.equation),
    )


def exact_points(system: System) -> tuple[Ring, list[Point], list[Component], bool] | None:
    """The isolated points, the families, and whether it is certain that these are all."""
    solved = system.solve() if system.is_rational else None
    if solved is None:
        return None
    ring, components = solved
    points, families, certain = _sort_components(ring, components)
    isolated = []
    for point in points:
        membership = [_lies_on(ring, family, point) for family in families]
        if not any(membership):
            isolated.append(point)
            certain &= None not in membership
    return ring, isolated, families, certain


def exact_census(model: Model) -> Census | None:
    """None if the model is not rational in its states."""
    system = model.cached(at_values)
    found = exact_points(system)
    if found is None:
        return None
    ring, points, families, certain = found
    equilibria: tuple[Equilibrium, ...] = ()
    if points:
        rows = (system.jacobian, system.reduced_jacobian)
        jacobians = [[[ring(entry) for entry in row] for row in matrix] for matrix in rows]
        equilibria = tuple(_describe(system, jacobians, point) for point in points)
    described = tuple(_family(ring, model.states, family) for family in families)
    return Census(equilibria, described, certain and system.is_exact)
