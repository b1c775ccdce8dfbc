"""Fractional derivatives and integrals from t = 0, and the Mittag-Leffler function."""

from __future__ import annotations

import math
from typing import Literal, TypeAlias

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy import Expr

from nullcline._formulas.arithmetic import ArithmeticProblem, exact
from nullcline._formulas.expressions import Formula, Scope, standalone
from nullcline._formulas.numeric import Array, Inexact, numeric
from nullcline._formulas.vocabulary import Vocabulary
from nullcline._frozen import FrozenMap
from nullcline._model.model import Model
from nullcline._notation.names import TIME, symbol
from nullcline._notation.printing import text_of
from nullcline._solve import options
from nullcline._solve.special import MittagLeffler
from nullcline.errors import InputError

_LARGEST_BETA = 1000

Kind = Literal["integral", "caputo", "riemann-liouville"]
Function: TypeAlias = str | Expr | ArrayLike


def read_function(given: object, origin: str = "function") -> Expr:
    if isinstance(given, str):
        return Formula(standalone(given, origin), Scope(Vocabulary(()))).expression()
    try:
        value = exact(given)
    except ArithmeticProblem as problem:
        raise InputError(problem.cause, problem.fix) from None
    return value.xreplace({item: symbol(item.name) for item in value.free_symbols})


def _of_powers(function: Expr, order: Expr, kind: Kind) -> tuple[Expr, Expr]:
    """The operator applied to the terms c*t^p, and the sum of the other terms."""
    done, rest = [], []
    for term in sympy.Add.make_args(
        sympy.powsimp(sympy.expand(function, power_exp=False, log=False))
    ):
        coefficient, power = term.as_coeff_exponent(TIME)
        if coefficient.has(TIME) or power.has(TIME):
            rest.append(term)
            continue
        whole = sympy.ceiling(order) if order.is_number else sympy.S.One
        if kind == "caputo" and power.is_Integer and 0 <= power < whole:
            continue
        if power.is_number and power <= (whole - 1 if kind == "caputo" else -1):
            raise InputError(
                f"{text_of(term)} is too singular at t = 0 for this operator.", "Remove that term."
            )
        new = power + (order if kind == "integral" else -order)
        done.append(coefficient * sympy.gamma(power + 1) / sympy.gamma(new + 1) * TIME**new)
    return sympy.Add(*done), sympy.Add(*rest)


def _integrate(function: Expr, order: Expr, times: Array) -> Array:
    from nullcline._solve.simulation import simulate

    if order == 0 or times[-1] == 0:
        return numeric([function], [TIME])(times)[0] * (order == 0)
    model = Model(("y",), ((function,),), (order,), FrozenMap(), FrozenMap({"y": sympy.S.Zero}))
    return simulate(model, times=times, rtol=1e-12).y[0]


def _of_expression(function: Expr, order: Expr, kind: Kind, times: Array | None) -> Expr | Array:
    exact_part, rest = _of_powers(function, order, kind)
    if times is None:
        if rest != 0:
            raise InputError(
                f"{text_of(rest)} is not a sum of powers of t, so there is no exact result.",
                "Pass the times t to get numbers.",
            )
        return exact_part
    if names := sorted(map(str, (function.free_symbols | order.free_symbols) - {TIME})):
        raise InputError(
            f"{', '.join(names)} has no value.", "Write numbers, or leave out t for a formula."
        )
    values = numeric([exact_part], [TIME])(times)[0]
    if rest == 0:
        return values
    if order > 1 or (kind != "integral" and rest.has(sympy.Heaviside)):
        raise InputError(
            "Beyond sums of powers, the order is at most 1, and a derivative needs a continuous "
            "function.",
            "Split the function or the order.",
        )
    if kind == "integral":
        return values + _integrate(rest, order, times)
    slope = rest.diff(TIME).replace(sympy.sign, lambda x: 2 * sympy.Heaviside(x, 1) - 1)
    values = values + _integrate(slope, 1 - order, times)
    return values + _start_term(float(rest.subs(TIME, 0)), float(order), kind, times)


def _start_term(start: float, order: float, kind: Kind, times: Array) -> Array | float:
    """What a constant contributes."""
    if kind == "caputo" or start == 0 or (kind != "integral" and order == 1):
        return 0.0
    power = order if kind == "integral" else -order
    with np.errstate(divide="ignore"):
        return start * times**power / math.gamma(power + 1)


def _of_samples(samples: Array, order: float, kind: Kind, times: Array) -> Array:
    """Exact for the broken line through the samples, from the first time on."""
    if samples.shape != times.shape or len(times) < 2 or not np.isfinite(samples).all():
        raise InputError(
            "The samples cannot be used.", "Give one finite value for each of two or more times t."
        )
    if kind != "integral" and order > 1:
        raise InputError("A derivative of samples has an order of at most 1.", "Apply it twice.")
    elapsed, gaps = times - times[0], np.diff(times)
    slopes, power = np.diff(samples) / gaps, 1 + (order if kind == "integral" else -order)

    def ramp(lag: Array) -> Array:
        return np.where(lag > 0, np.abs(lag) ** power, 0.0) / math.gamma(power + 1)

    if np.allclose(gaps, gaps[0], rtol=1e-9, atol=0):
        from scipy.signal import convolve

        values = np.append(0.0, convolve(slopes, np.diff(ramp(elapsed)))[: len(slopes)])
    else:
        values = np.array([-np.diff(ramp(now - elapsed)) @ slopes for now in elapsed])
    return values + _start_term(samples[0], order, kind, elapsed)


def apply_operator(kind: Kind, f: Function, order: object, t: ArrayLike | None) -> Expr | Array:
    degree = read_function(order, "order")
    if degree.is_number and not 0 < degree < 100:
        raise InputError(f"order is {order}.", "It must be positive and below 100.")
    times = None if t is None else options.floats(t)
    if times is not None and not (
        times.ndim == 1 and times.size and np.all(np.diff(times) > 0) and np.isfinite(times).all()
    ):
        raise InputError("The times cannot be used.", "Give increasing numbers.")
    if isinstance(f, str | Expr | int | float):
        if times is not None and times[0] < 0:
            raise InputError("The operator starts at t = 0.", "Give times from 0 onwards.")
        result = _of_expression(read_function(f), degree, kind, times)
        return float(result[0]) if t is not None and np.ndim(t) == 0 else result
    if times is None or not degree.is_number:
        raise InputError("Samples need their times and a numerical order.", "Pass t as well.")
    return _of_samples(options.floats(f), float(degree), kind, times)


def fractional_integral(f: Function, order: object, t: ArrayLike | None = None) -> Expr | Array:
    """The Riemann-Liouville integral of a formula in t, or of samples taken at the times `t`.

    A sum of powers gives an exact formula when `t` is left out; otherwise the values at `t`.
    """
    return apply_operator("integral", f, order, t)


def caputo_derivative(f: Function, order: object, t: ArrayLike | None = None) -> Expr | Array:
    """The Caputo derivative, with the arguments of `fractional_integral`."""
    return apply_operator("caputo", f, order, t)


def riemann_liouville_derivative(
    f: Function, order: object, t: ArrayLike | None = None
) -> Expr | Array:
    """The Riemann-Liouville derivative, with the arguments of `fractional_integral`."""
    return apply_operator("riemann-liouville", f, order, t)


def mittag_leffler(z: ArrayLike, alpha: float, beta: float = 1.0) -> Inexact | float | complex:
    """The sum of z^k/Gamma(alpha*k + beta); real where z is."""
    try:
        points = np.asarray(z, complex)
    except (TypeError, ValueError):
        raise InputError(f"z is {z!r}.", "Give a number or an array of numbers.") from None
    if not abs(float(beta)) <= _LARGEST_BETA:
        raise InputError(f"beta is {beta}.", f"It must lie within {_LARGEST_BETA} of zero.")
    function = MittagLeffler(options.positive(alpha, "alpha"), float(beta))
    values = np.array([function(point) for point in points.ravel().tolist()], complex)
    values = values.reshape(points.shape)
    return (values if np.iscomplexobj(z) else values.real)[()]
