"""Random points that satisfy polynomial inequalities. They guide searches, and prove nothing."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from nullcline._algebra.ring import Poly, Ratio, variables_of
from nullcline._budget import spend
from nullcline._formulas.numeric import Array

_TRIED = 400
_ROUNDS = 25
_NEGLIGIBLE = 1e-10


def _evaluator(poly: Poly) -> Callable[[Array], tuple[Array, Array]]:
    """`scaled_values` for one polynomial, whose terms are read once."""
    if poly.is_zero():
        return lambda points: (np.zeros(len(points)), np.zeros(len(points)))
    spend(2 + len(poly) / 3)
    used = sorted(variables_of(poly))
    powers = np.array([[int(row[index]) for index in used] for row in poly.monoms()], float)
    numbers = poly.coeffs()
    sizes = np.array([math.log(int(abs(number.p))) - math.log(int(number.q)) for number in numbers])
    signs = np.array([1.0 if number > 0 else -1.0 for number in numbers])

    def evaluate(points: Array) -> tuple[Array, Array]:
        points = points[:, used]
        logs = np.log(np.maximum(np.abs(points), 1e-300)) @ powers.T + sizes
        largest = logs.max(axis=1)
        terms = np.exp(logs - largest[:, None])
        flips = 1 - 2 * (((points < 0) @ powers.T) % 2) if (points < 0).any() else 1
        total = terms.sum(axis=1)
        return (terms * flips) @ signs / total, largest + np.log(total)

    return evaluate


def scaled_values(poly: Poly, points: Array) -> tuple[Array, Array]:
    """The value over the sum of the terms' sizes, and that sum's logarithm, at each row."""
    return _evaluator(poly)(points)


def values(ratio: Ratio, points: Array) -> Array:
    (top, top_size), (bottom, bottom_size) = (
        scaled_values(p, points) for p in (ratio.top, ratio.bottom)
    )
    with np.errstate(all="ignore"):
        return top / bottom * np.exp(top_size - bottom_size)


def sampled_sign(poly: Poly, points: Array) -> int:
    """1 or -1 if the other sign is never seen; 0 if both are, or there are no points."""
    seen = scaled_values(poly, points)[0]
    positive, negative = np.any(seen > _NEGLIGIBLE), np.any(seen < -_NEGLIGIBLE)
    return int(positive) - int(negative)


def sample(
    facts: Sequence[Ratio], width: int, count: int = 120, spread: float = 3.0, seed: int = 0
) -> Array:
    """Up to `count` rows at which every fact is positive, some of them close to the boundary."""
    random = np.random.default_rng(seed)
    signs = np.zeros(width)
    others = []
    for fact in facts:
        if len(fact) == 2 and fact.top.total_degree() == 1 and fact.bottom.is_constant():
            signs[min(fact.variables)] = 1 if fact.top.coeffs()[0] > 0 else -1
        elif fact and -fact not in others:  # of an equality, one side is all that can be sampled
            others.append(fact)
    tops = [_evaluator(fact.top) for fact in others]
    bottoms = [None if fact.bottom.is_constant() else _evaluator(fact.bottom) for fact in others]

    terms = sum(map(len, others))

    def margin(points: Array) -> Array:
        spend(2 * len(tops) + terms / 15)
        rows = [top(points)[0] for top in tops]
        for row, bottom in zip(rows, bottoms, strict=True):
            if bottom:
                row *= np.sign(bottom(points)[0])
        shortfall = np.minimum(np.array(rows).reshape(-1, len(points)) - 1e-7, 0)
        return shortfall.sum(axis=0)

    scales = spread * random.choice([0.15, 0.5, 1.0], (_TRIED, 1))
    points = np.exp(scales * random.normal(size=(_TRIED, width)))
    points *= np.where(signs, signs, random.choice([-1, 1], points.shape))
    if not others:
        return points[:count]
    margins = margin(points)
    for _ in range(_ROUNDS):
        if np.count_nonzero(margins == 0) >= count // 2:
            break
        moved = points * np.exp(
            scales * random.normal(size=points.shape) * (random.random(points.shape) < 0.3)
        )
        new = margin(moved)
        better = new >= margins
        points[better], margins[better] = moved[better], new[better]
    inside, outside = points[margins == 0][:count], points[margins < 0][: count // 2]
    if not len(inside) or not len(outside):
        return inside
    near = inside[np.arange(len(outside)) % len(inside)]
    for _ in range(8):
        middle = np.sign(near) * np.sqrt(np.abs(near * outside))
        holds = (margin(middle) == 0)[:, None]
        near, outside = np.where(holds, middle, near), np.where(holds, outside, middle)
    return np.vstack([inside, near])
