"""Data with the fitted curve, its bands, and the residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from nullcline._fitting.results import Fit, Observed
from nullcline._notation.messages import Message
from nullcline._report.figures.style import COLOURS, SHADES, label, new_axes, styled, time_label
from nullcline.errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

MOST_SERIES = 4


def _time_label(fit: Fit, language: str) -> str:
    since = label(Message("from {origin}", origin=fit.origin), language)
    return f"{time_label(fit.model, language)}, {since}"


def _series(fit: Fit, column: str | None) -> Observed:
    names = [item.column for item in fit.observed]
    if column is not None and column not in names:
        raise InputError(f"The column {column} was not fitted.", suggest(str(column), names))
    return fit.observed[0 if column is None else names.index(column)]


@styled
def fitted_curve(
    fit: Fit, column: str | None = None, *, ax: Axes | None = None, lang: str = "en"
) -> Axes:
    """One column of the data, with the fitted curve and its 95% bands."""
    axes: Axes = new_axes(ax)
    item = _series(fit, column)
    axes.plot(
        item.t,
        item.data,
        "o",
        color="black",
        markersize=3.2 if len(item.t) < 60 else 2,
        zorder=4,
        label=label(Message("data"), lang),
    )
    axes.plot(
        item.curve_t,
        item.curve,
        color=COLOURS[0],
        zorder=3,
        label=label(Message("fitted curve"), lang),
    )
    if item.forecast is not None and item.confidence is not None:
        axes.fill_between(
            item.curve_t,
            *item.confidence,
            color="#8FBEDF",
            linewidth=0,
            zorder=2,
            label=label(Message("95% band of the curve"), lang),
        )
        axes.fill_between(
            item.curve_t,
            *item.forecast,
            color=SHADES[0],
            alpha=0.7,
            linewidth=0,
            label=label(Message("95% forecast band"), lang),
        )
        # A band that opens without limit would flatten the data.
        ceiling = max(item.data.max(), np.nanmax(item.curve)) + 2 * np.ptp(item.data)
        if np.ptp(item.data) and axes.get_ylim()[1] > ceiling:
            axes.set_ylim(np.nanmin(item.forecast) - np.ptp(item.data) / 20, ceiling)
    axes.axvline(item.t[-1], color="0.6", linewidth=0.6, linestyle=":")
    axes.set(xlabel=_time_label(fit, lang), ylabel=label(item.column), xlim=(0, item.curve_t[-1]))
    return axes


@styled
def residuals(
    fit: Fit, column: str | None = None, *, ax: Axes | None = None, lang: str = "en"
) -> Axes:
    """In the loss's own terms: differences, of logarithms, or deviance residuals."""
    axes: Axes = new_axes(ax)
    item = _series(fit, column)
    axes.axhline(0, color="0.5", linewidth=0.6)
    axes.plot(item.t, item.residuals, "o", color="black", markersize=2.5)
    axes.set(xlabel=_time_label(fit, lang), ylabel=label(Message("residual"), lang), ymargin=0.15)
    return axes


def draw_fit(fit: Fit, canvas: Canvas, language: str) -> None:
    shown = fit.observed[:MOST_SERIES]
    axes = canvas.subplots(2 * len(shown), sharex=True, height_ratios=[3, 1] * len(shown))
    for item, upper, lower in zip(shown, axes[::2], axes[1::2], strict=True):
        fitted_curve(fit, item.column, ax=upper, lang=language)
        residuals(fit, item.column, ax=lower, lang=language)
    for panel in axes:
        panel.label_outer()
    canvas.align_ylabels()
    canvas.legend(
        *axes[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=4,
        columnspacing=1,
        handlelength=1.4,
    )
