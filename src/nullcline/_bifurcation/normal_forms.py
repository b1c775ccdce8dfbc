"""What kind of bifurcation a point is, from the second and third derivatives there."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from nullcline._bifurcation.family import Family, Indices
from nullcline._formulas.numeric import Array, Inexact


def null_vectors(matrix: Inexact, sizes: Array) -> tuple[Inexact, Inexact, float]:
    """w and v with w M = 0 = M v as nearly as can be, and w M v. `sizes` are the states' units."""
    left, singular, right = np.linalg.svd(matrix * sizes / sizes[:, None])
    return left[:, -1].conj() / sizes, right[-1].conj() * sizes, float(singular[-1])


def lyapunov_coefficient(family: Family, point: Array, frequency: float) -> float:
    """The first one, for a unit eigenvector and not divided by the frequency (as in MatCont).

    It is zero where its terms cancel to within rounding.
    """
    jacobian, identity = family.jacobian(point), np.eye(family.count)
    p, q, _ = null_vectors(jacobian - 1j * frequency * identity, family.sizes)
    q = q / np.linalg.norm(q)
    p = p / (p @ q)
    second, third = family.second.at(point), family.third.at(point)

    def bilinear(u: Inexact, v: Inexact) -> Inexact:
        return family.second.contract(second, None, u, v)[: family.count]

    try:
        steady = np.linalg.solve(jacobian, bilinear(q, q.conj()))
        doubled = np.linalg.solve(2j * frequency * identity - jacobian, bilinear(q, q))
    except np.linalg.LinAlgError:
        return math.nan
    cubic = family.third.contract(third, None, q, q, q.conj())[: family.count]
    terms = np.array([cubic, -2 * bilinear(q, steady), bilinear(q.conj(), doubled)]) @ p / 2
    value = float(terms.sum().real)
    return 0.0 if abs(value) < 1e-9 * np.abs(terms).sum() else value


def _scaled_slopes(
    family: Family, point: Array, rows: Indices, columns: Indices
) -> tuple[Array, Array]:
    """The derivatives in units of arclength, and the weight of each equation."""
    scale = family.scale(point)
    return (family.linearised(point)[1] * scale / scale[: family.count, None])[
        np.ix_(rows, columns)
    ], 1 / scale[rows]


def crossing_point(
    family: Family, guess: Array, rows: Indices, columns: Indices
) -> tuple[Array, Array] | None:
    """Where two branches cross, and the error of that. Only `columns` of the point move.

    The branch's own equations are singular there. Moore's are regular: f + m w = 0, w f' = 0.
    """
    slopes, weights = _scaled_slopes(family, guess, rows, columns)
    if not len(rows) or not np.isfinite(slopes).all():
        return None
    scale, size = family.scale(guess)[columns], len(rows)
    left = np.linalg.svd(slopes)[0][:, -1]
    point, slack, spread = guess.copy(), 0.0, np.zeros(family.count)
    for _ in range(12):
        values, full = family.linearised(point)
        slopes = full[np.ix_(rows, columns)] * scale * weights[:, None]
        spread[rows] = left * weights
        curvature = family.second.contract(family.second.at(point), spread, None, None)
        matrix = np.block(
            [
                [slopes, slack * np.eye(size), left[:, None]],
                [
                    curvature[np.ix_(columns, columns)] * np.outer(scale, scale),
                    slopes.T,
                    0 * scale[:, None],
                ],
                [0 * scale, left, 0.0],
            ]
        )
        residual = [
            *(values[rows] * weights + slack * left),
            *(left @ slopes),
            (left @ left - 1) / 2,
        ]
        try:
            change = np.linalg.solve(matrix, residual)
        except np.linalg.LinAlgError:
            return None
        point[columns] -= change[: size + 1] * scale
        left, slack = left - change[size + 1 : -1], slack - change[-1]
        if np.abs(change[: size + 1]).max() < 1e-11:
            error = 1e-14 * np.abs(point)
            error[columns] += np.abs(change[: size + 1]) * scale
            is_near = np.abs((point - guess)[columns] / scale).max() < 0.2
            is_equilibrium = abs(slack) < 1e-9 * (
                np.abs(slopes).max() + np.abs(matrix[size:-1, : size + 1]).max()
            )
            return (point, error) if is_near and is_equilibrium else None
    return None


@dataclass(frozen=True)
class Crossing:
    type: str | None  # transcritical or pitchfork; None unless the zero eigenvalue is simple
    direction: str | None = None  # forward or backward, at the edge of the feasible region
    tangents: tuple[Array, ...] = ()  # a pitchfork's own comes last


def crossing_of(family: Family, point: Array, axis: int) -> Crossing:
    """Solve the bifurcation equation w f''(t, t) = 0 for the two tangents t."""
    count = family.count
    columns = np.append(np.arange(count), axis)
    slopes, weights = _scaled_slopes(family, point, np.arange(count), columns)
    if not np.isfinite(slopes).all():
        return Crossing(None)
    left, singular, right = np.linalg.svd(slopes)
    w, scale = left[:, -1] * weights, family.scale(point)
    plane = np.zeros((2, len(point)))
    plane[:, columns] = right[-2:] * scale[columns]
    curvature = family.second.contract(family.second.at(point), w, None, None)
    form = plane @ curvature @ plane.T
    if not np.isfinite(form).all() or (count > 1 and singular[-2] < 1e-10 * singular[0]):
        return Crossing(None)
    (low, high), axes = np.linalg.eigh(form)
    if not low < 0 < high or min(-low, high) < 1e-12 * max(-low, high):
        return Crossing(None)
    tangents = [(axes @ [high**0.5, sign * (-low) ** 0.5]) @ plane for sign in (1, -1)]
    tangents = [t / np.linalg.norm(t / scale) for t in tangents]
    tangents = [np.where(np.abs(t / scale) < 1e-8, 0.0, t) for t in tangents]
    tangents.sort(key=lambda t: -abs(t[axis]))
    # The form sets the scale, since at a double zero every eigenvalue may be rounding noise.
    moduli = np.sort(np.abs(np.linalg.eigvals(slopes[:, :-1])))
    if count > 1 and moduli[1] <= max(100 * moduli[0], 1e-10 * max(-low, high)):
        return Crossing(None, None, tuple(tangents))
    if tangents[1][axis] == 0:
        return Crossing("pitchfork", None, tuple(tangents))
    # At the edge, one branch stays on it and the other enters the feasible region.
    absent = np.flatnonzero(point[:count] == 0)
    entering = [t * np.sign(t[absent].sum()) for t in tangents if t[absent].any()]
    direction = None
    if len(entering) == 1 and entering[0][absent].min() >= 0:
        v = null_vectors(family.jacobian(point), scale[:count])[1]
        growth = (v @ curvature[:count] @ entering[0]) * (w @ v)
        direction = "forward" if growth < 0 else "backward"
    return Crossing("transcritical", direction, tuple(tangents))
