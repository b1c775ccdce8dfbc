"""A numerical search for equilibria, for models that exact elimination cannot finish.

On each invariant face it solves ln(gains/losses) = 0 in the logarithms of the states. That form
is nearly linear across many orders of magnitude, and has no false roots near zero.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy

from nullcline._analysis.equilibria import Census
from nullcline._analysis.results import Equilibrium
from nullcline._analysis.stability import classify, numerical_blocks
from nullcline._budget import Stopped, spend, steps_left, time_left, within
from nullcline._formulas.numeric import Array, numeric
from nullcline._model.faces import candidate_supports
from nullcline._model.model import Model
from nullcline._model.system import System, at_values
from nullcline._notation.messages import Message

_STARTS = 160
_ITERATIONS = 60
_BALANCED = 1e-12
_SAME = 1e-5


def _imbalance(system: System) -> Callable[[Array], Array]:
    """From points (one to a column) to each equation's ln(gains/losses)."""
    rows = [[rate * shape for shape, rate in row.items()] for row in system.rates]
    rows += [[*sympy.Add.make_args(law.expression), -law.value] for law in system.laws]
    terms = numeric([term for row in rows for term in row], system.variables)
    owner = np.repeat(np.eye(len(rows)), [len(row) for row in rows], axis=1)

    def imbalance(points: Array) -> Array:
        values = terms(*points)
        gains, losses = owner @ np.maximum(values, 0), owner @ np.maximum(-values, 0)
        return np.where(gains == losses, 0.0, np.log(gains) - np.log(losses))

    return imbalance


def _newton(residual: Callable[[Array], Array], logs: Array) -> tuple[Array, Array]:
    """Gauss-Newton from every column at once; returns the roots and their slopes' least size."""
    size, done = len(logs), []
    weakest: Array = np.ones(logs.shape[1])
    for _ in range(_ITERATIONS if size else 0):
        spend(8 + logs.shape[1] * (0.1 + size**2 / 100))
        shifts = 1e-6 * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
        values = residual((logs[:, :, None] + shifts[:, None]).reshape(size, -1))
        values = values.reshape(len(values), -1, 2 * size + 1).swapaxes(0, 1)
        usable = np.isfinite(values).all(axis=(1, 2)) & (np.abs(logs).max(axis=0) < 200)
        logs, values = logs[:, usable], values[usable]
        left, sizes, right = np.linalg.svd(
            (values[..., 1 : size + 1] - values[..., size + 1 :]) / 2e-6, full_matrices=False
        )
        along = np.einsum("kji,kj->ki", left, values[..., 0]) / sizes
        change = np.einsum("kij,ki->jk", right, np.where(sizes > 1e-9 * sizes[:, :1], along, 0))
        lengths = np.abs(change).max(axis=0)
        logs, is_moving = logs - change / np.maximum(1, lengths / 2), lengths >= 1e-13
        done.append(np.vstack([logs, sizes[:, -1]])[:, ~is_moving])
        logs, weakest = logs[:, is_moving], sizes[is_moving, -1]
        if not is_moving.any():
            break
    ends = np.hstack([*done, np.vstack([logs, weakest])])
    logs, weakest = ends[:-1], ends[-1]
    solved = np.abs(residual(logs)).max(axis=0, initial=0) < _BALANCED
    return logs[:, solved], weakest[solved]


def _scales(model: Model) -> Array:
    starts = [model.evaluate(model.start(state)) for state in model.states]
    known = [abs(float(value)) if value.is_number else 0.0 for value in starts]
    return np.array([value or max(known) or 1.0 for value in known])


@dataclass(frozen=True)
class Search:
    points: list[Array]  # the isolated equilibria found
    saw_family: bool
    stopped: Message | None  # why some faces were not searched


def numerical_points(system: System) -> Search:
    imbalance, random = _imbalance(system), np.random.default_rng(0)
    size, scales = len(system.rhs), _scales(system.model)
    points: list[Array] = []
    saw_family, stopped = False, None
    try:
        with within(steps=0.7 * steps_left(), seconds=0.7 * time_left()), np.errstate(all="ignore"):
            faces, stopped = candidate_supports(system)
            for face in [
                *faces[:1],
                *faces[1:][-1:],
                *faces[1:-1],
            ]:
                support = sorted(face)

                def lift(logs: Array, support: list[int] = support) -> Array:
                    full = np.zeros((size, logs.shape[1]))
                    full[support] = np.exp(logs)
                    return full

                count = max(8, min(_STARTS, 20_000 // size**2)) if support else 1
                spread = random.choice([1.0, 3.0, 7.0], count) * random.normal(
                    size=(len(support), count)
                )
                starts = np.log(scales[support])[:, None] * (np.arange(count) % 4 > 0) + spread
                logs, weakest = _newton(lambda logs: imbalance(lift(logs)), starts)
                saw_family |= bool(np.any(weakest < 1e-8))
                # Far below a state's scale, rounding in a term like 1 - exp(-x) makes false roots.
                is_visible = np.all(
                    logs > np.log(1e-13 * np.minimum(scales[support], 1))[:, None], axis=0
                )
                found = lift(logs[:, (weakest >= 1e-8) & is_visible]).T
                while len(found):
                    points.append(found[0])
                    found = found[np.any(np.abs(found - found[0]) > _SAME * found[0], axis=1)]
    except Stopped as stop:
        stopped = stop.reason
    return Search(points, saw_family, stopped)


def describe_numerically(system: System, points: list[Array]) -> tuple[Equilibrium, ...]:
    if not points:
        return ()
    matrices = (system.jacobian, system.reduced_jacobian)
    functions = [
        numeric([entry for row in rows for entry in row], system.variables) for rows in matrices
    ]
    found = []
    for point in points:
        full, reduced = (
            f(*point).reshape(len(m), len(m)) for f, m in zip(functions, matrices, strict=True)
        )
        blocks = (
            numerical_blocks(system.independent, reduced) if np.isfinite(reduced).all() else None
        )
        found.append(classify(system.model, point.tolist(), full, blocks, exact=False))
    return tuple(found)


def numerical_census(model: Model) -> tuple[Census, Search]:
    system = model.cached(at_values)
    search = numerical_points(system)
    return Census(describe_numerically(system, search.points)), search
