"""Analysis and simulation of epidemic and ecological models, classical or of fractional order.

What this module exports is the whole public interface. Each name loads on first use.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nullcline import plot as plot
    from nullcline._analysis.analyze import analyze as analyze
    from nullcline._analysis.results import Analysis as Analysis
    from nullcline._analysis.results import Evidence as Evidence
    from nullcline._bifurcation.bifurcate import bifurcate as bifurcate
    from nullcline._bifurcation.results import Bifurcation as Bifurcation
    from nullcline._claims.check import check as check
    from nullcline._claims.results import Check as Check
    from nullcline._compare.compare import Comparison as Comparison
    from nullcline._compare.compare import compare as compare
    from nullcline._fitting.fit import fit as fit
    from nullcline._fitting.results import Fit as Fit
    from nullcline._model.model import Model as Model
    from nullcline._readers.loading import load as load
    from nullcline._readers.loading import parse as parse
    from nullcline._sensitivity.results import Sensitivity as Sensitivity
    from nullcline._sensitivity.sensitivity import sensitivity as sensitivity
    from nullcline._solve.batch import Ensemble as Ensemble
    from nullcline._solve.batch import simulate_many as simulate_many
    from nullcline._solve.calculus import caputo_derivative as caputo_derivative
    from nullcline._solve.calculus import fractional_integral as fractional_integral
    from nullcline._solve.calculus import mittag_leffler as mittag_leffler
    from nullcline._solve.calculus import (
        riemann_liouville_derivative as riemann_liouville_derivative,
    )
    from nullcline._solve.functions import solve_fde as solve_fde
    from nullcline._solve.simulation import simulate as simulate
    from nullcline._solve.solution import Solution as Solution
    from nullcline._sweep.sweep import Sweep as Sweep
    from nullcline._sweep.sweep import sweep as sweep
    from nullcline.errors import ComputationError as ComputationError
    from nullcline.errors import InputError as InputError
    from nullcline.errors import NullclineError as NullclineError
    from nullcline.errors import NullclineWarning as NullclineWarning
    from nullcline.examples import example_names as example_names
    from nullcline.examples import example_text as example_text

__version__ = "0.1.0"

_EXPORTS = {
    "_analysis.analyze": ["analyze"],
    "_analysis.results": ["Analysis", "Evidence"],
    "errors": ["ComputationError", "InputError", "NullclineError", "NullclineWarning"],
    "examples": ["example_names", "example_text"],
    "_readers.loading": ["load", "parse"],
    "_model.model": ["Model"],
    "_solve.simulation": ["simulate"],
    "_solve.solution": ["Solution"],
    "_compare.compare": ["Comparison", "compare"],
    "_solve.batch": ["Ensemble", "simulate_many"],
    "_solve.functions": ["solve_fde"],
    "_solve.calculus": [
        "caputo_derivative",
        "fractional_integral",
        "mittag_leffler",
        "riemann_liouville_derivative",
    ],
    "_claims.check": ["check"],
    "_claims.results": ["Check"],
    "_bifurcation.bifurcate": ["bifurcate"],
    "_bifurcation.results": ["Bifurcation"],
    "_fitting.fit": ["fit"],
    "_fitting.results": ["Fit"],
    "_sensitivity.sensitivity": ["sensitivity"],
    "_sensitivity.results": ["Sensitivity"],
    "_sweep.sweep": ["Sweep", "sweep"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted([*_HOMES, "plot"])  # noqa: PLE0605


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module("nullcline.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'nullcline' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"nullcline.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
