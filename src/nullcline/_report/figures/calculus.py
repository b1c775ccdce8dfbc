"""A function's fractional derivatives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from nullcline._formulas.numeric import Array, numeric
from nullcline._notation.messages import Math, Message
from nullcline._notation.names import TIME
from nullcline._report.figures.style import label, new_axes, stroke, styled
from nullcline._solve.calculus import Kind, apply_operator, read_function
from nullcline._solve.options import positive
from nullcline.errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SYMBOLS: dict[Kind, str] = {
    "caputo": r"{}^{\mathrm{C}}D^{\alpha}",
    "riemann-liouville": r"{}^{\mathrm{RL}}D^{\alpha}",
    "integral": r"I^{\alpha}",
}


def derivative_table(
    function: str, orders: Sequence[float], until: float, operator: str
) -> tuple[Array, list[Array]]:
    if operator not in _SYMBOLS:
        raise InputError(f"{operator} is not an operator.", suggest(str(operator), _SYMBOLS))
    times = np.linspace(0, positive(until, "until"), 401)
    return times, [apply_operator(operator, function, order, times) for order in orders]


@styled
def derivatives(
    function: str,
    orders: Sequence[float] = (0.25, 0.5, 0.75, 1),
    *,
    until: float = 2.0,
    operator: str = "caputo",
    ax: Axes | None = None,
    lang: str = "en",
) -> Axes:
    """A formula in t with its "caputo" or "riemann-liouville" derivative, or its "integral"."""
    times, curves = derivative_table(function, orders, until, operator)
    axes = new_axes(ax)
    formula = read_function(function)
    axes.plot(
        times,
        numeric([formula], [TIME])(times)[0],
        color="0.6",
        linewidth=2.6,
        label=label(Math.join("f = ", formula)),
    )
    for index, (order, values) in enumerate(zip(orders, curves, strict=True)):
        axes.plot(
            times,
            values,
            label=label(Message("order {order}", order=float(order)), lang),
            **stroke(index),
        )
    axes.set(xlabel="$t$", ylabel=f"${_SYMBOLS[operator]} f(t)$", xmargin=0)  # type: ignore[index]
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return axes
