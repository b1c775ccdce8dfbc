"""The names that `analyze` gives to equilibria, and R0, at any values of the varied parameters."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nullcline._analysis.results import Analysis, EquilibriumFormula
from nullcline._bifurcation.family import Family
from nullcline._formulas.numeric import Array, numeric
from nullcline._notation.names import star_symbol


class Naming:
    def __init__(self, family: Family, analysis: Analysis) -> None:
        self._family, self._formulas = family, analysis.equilibrium_formulas
        self._varied = family.arguments[family.count :]
        # With several disease-free states, which number is R0 changes along the range.
        formula = (
            analysis.r0.formula if analysis.r0 and len(analysis.reproduction_numbers) == 1 else None
        )
        formula = None if formula is None else family.model.evaluate(formula)
        is_known = formula is not None and formula.free_symbols <= set(self._varied)
        self._r0 = numeric([formula], self._varied) if is_known else None

    def r0(self, points: Array) -> Array | None:
        return self._r0(*points.T[self._family.count :])[0] if self._r0 else None

    def _misfit(self, formula: EquilibriumFormula, points: Array) -> Array:
        family = self._family
        stars = [*map(star_symbol, family.model.states), *self._varied]
        written = [family.model.expand(item) for item in (*formula.point.values(), *formula.terms)]
        values = numeric(written, stars, family.model.values)(*points.T).T
        states, terms = values[:, : family.count], values[:, family.count :]
        misfit = np.abs((states - points[:, : family.count]) / family.sizes).max(axis=1)
        misfit += np.abs(terms.sum(axis=1)) / np.maximum(np.abs(terms).sum(axis=1), 1e-300)
        return np.nan_to_num(misfit, nan=1e300)

    def names(self, points: Array) -> NDArray[np.object_]:
        """Roots of one polynomial share their name, because folds join them."""
        states = self._family.model.states
        patterns, groups = np.unique(points[:, : len(states)] != 0, axis=0, return_inverse=True)
        names = np.empty(len(points), object)
        for index, pattern in enumerate(patterns):
            support = tuple(np.array(states)[pattern])
            rows = np.flatnonzero(groups.ravel() == index)
            matching = [item for item in self._formulas if item.support == support]
            if len(matching) > 1:
                best = np.argmin([self._misfit(item, points[rows]) for item in matching], axis=0)
                names[rows] = np.array([item.name for item in matching], object)[best]
            else:
                names[rows] = (
                    matching[0].name if matching else "E_" + "".join(map(str, 1 * pattern))
                )
        return names

    def of_path(self, points: Array) -> str:
        """By most of its points: where branches cross, a point has either name."""
        names, counts = np.unique(self.names(points), return_counts=True)
        return str(names[counts.argmax()])
