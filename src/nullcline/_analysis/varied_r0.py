"""R0 as a function of the values that a study varies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from sympy import Expr

from nullcline._analysis.analyze import analyze
from nullcline._analysis.results import Analysis
from nullcline._formulas.numeric import Array, numeric
from nullcline._model.inputs import freed, typical_model
from nullcline._model.model import Model
from nullcline._notation.messages import Message
from nullcline._notation.names import names_in, symbol
from nullcline.errors import InputError


@dataclass(frozen=True)
class R0Function:
    names: tuple[str, ...]
    formulas: tuple[Expr, ...]  # R0 itself or, if it has no formula, the entries of F and V
    positive: tuple[Expr, ...] = ()  # where one of these is not, V is no M-matrix and R0 is NaN

    def __getstate__(self) -> dict[str, object]:
        return {"names": self.names, "formulas": self.formulas, "positive": self.positive}

    @cached_property
    def _values(self) -> Callable[..., Array]:
        return numeric([*self.formulas, *self.positive], list(map(symbol, self.names)))

    @property
    def varies(self) -> bool:
        return bool(names_in(*self.formulas))

    def __call__(self, rows: Array) -> Array:
        values, gaps = np.split(self._values(*rows.T), [len(self.formulas)])
        values = np.where((gaps > 0).all(axis=0), values, np.nan)
        if len(values) == 1:
            return values[0]
        size = round((len(values) / 2) ** 0.5)
        f, v = values.reshape(2, size, size, -1).transpose(0, 3, 1, 2)
        radii = np.full(len(rows), np.nan)
        kept = np.isfinite(values).all(axis=0) & (np.abs(np.linalg.det(np.nan_to_num(v))) > 0)
        radii[kept] = np.abs(np.linalg.eigvals(np.linalg.solve(v[kept], f[kept]))).max(axis=1)
        return radii


def r0_of(analysis: Analysis, names: Sequence[str]) -> R0Function | None:
    """None also with several disease-free states, since which of them counts can change."""
    if analysis.r0 is None or len(analysis.reproduction_numbers) > 1:
        return None
    r0, free = analysis.r0, freed(analysis.model, names)
    formulas = tuple(map(free.evaluate, [*r0.F, *r0.V] if r0.formula is None else [r0.formula]))
    strict = r0.proviso.atoms(sympy.StrictLessThan, sympy.StrictGreaterThan)
    gaps = [free.evaluate(item.gts - item.lts) for item in sorted(strict, key=str)]
    if not names_in(*formulas) <= set(names):
        return None
    return R0Function(tuple(names), formulas, tuple(g for g in gaps if names_in(g) <= set(names)))


def r0_near(
    model: Model,
    names: Sequence[str],
    typical: Sequence[float],
    budget: float,
    notes: list[Message],
) -> R0Function | None:
    """The typical values must not be zero, or their terms would drop out of the formula.

    `notes` is told if R0 is missing because a search did not finish.
    """
    if model.depends_on_time:
        return None
    values = {name: float(f"{value:.6g}") for name, value in zip(names, typical, strict=True)}
    try:
        analysis = analyze(typical_model(model, values), budget=budget, theorems=False)
        if analysis._r0_is_open:
            notes.append(Message("$R_0$ is left out. {reason}", reason=analysis.r0_reason))
        return r0_of(analysis, names)
    except InputError:  # such as a division by zero at just these values
        return None
