"""Estimates, what the data cannot tell, and whether they support a fractional order."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from nullcline._fitting.results import Estimate, Fit
from nullcline._notation.messages import Math, Message
from nullcline._notation.names import symbol
from nullcline._report.chapters.method import reproduced_by
from nullcline._report.chapters.model import model_chapter, title_of
from nullcline._report.commands import command_line, range_options
from nullcline._report.data import model_data, plain
from nullcline._report.document import (
    Block,
    Document,
    Figure,
    Heading,
    Inline,
    Items,
    Paragraph,
    Table,
)
from nullcline._report.figures.fits import MOST_SERIES, draw_fit
from nullcline._types import Json, Keywords

_LOSSES = {
    "least-squares": Message("least squares"),
    "log": Message("least squares of logarithms"),
    "poisson": Message("Poisson likelihood"),
    "negative-binomial": Message("negative binomial likelihood"),
}
_RESIDUALS = {"least-squares": Message("residuals"), "log": Message("residuals of logarithms")}


def _row(name: Inline, item: Estimate) -> list[Inline]:
    open_end = Message("no limit") if item.identified is not None else "-"
    return [name, item.value, *(open_end if end is None else end for end in (item.low, item.high))]


def _order(fit: Fit) -> Iterator[Block]:
    if not (found := fit.order_comparison):
        return
    gain = round(found.aic_classical - found.aic_fractional, 2)
    yield Heading(Message("Order 1 against a fitted order"))
    rows = [
        [Message("order 1"), found.log_likelihood_classical, found.aic_classical],
        [Message("fitted order"), fit.log_likelihood, found.aic_fractional],
    ]
    yield Table(
        ["", Message("Log-likelihood"), "AIC"], rows, Message("The lower AIC is the better.")
    )
    if found.supported:
        yield Paragraph(
            Message(
                "The data favour the fractional order: it lowers the AIC by {gain}. This shows "
                "that it fits better than order 1 in these equations, not that memory is the "
                "cause.",
                gain=gain,
            )
        )
    else:
        yield Paragraph(
            Message(
                "The data do not support a fractional order: it does not lower the AIC by more "
                "than 2, so order 1 describes them as well."
            )
        )


def _findings(fit: Fit) -> Iterator[Block]:
    yield Heading(Message("Estimates"))
    yield Paragraph(
        Message(
            "{count} observations of {series} are fitted by {loss}, with $t = 0$ at {origin}.",
            count=sum(len(item.t) for item in fit.observed),
            series=[f"{item.formula} = {item.column}" for item in fit.observed],
            loss=_LOSSES[fit.loss],
            origin=fit.origin,
        )
    )
    if fit.time_reading:
        yield Paragraph(fit.time_reading)
    if fit.counted:
        yield Items(
            [
                Message("{total} counts the flow {rate}.", total=text, rate=rate)
                for text, rate in fit.counted.items()
            ]
        )
    rows = [_row(symbol(name), item) for name, item in fit.estimates.items()]
    rows += [_row(Math.literal("R_0"), fit.r0)] if fit.r0 else []
    yield Table(
        ["", Message("Estimate"), Message("95% from"), Message("to")],
        rows,
        Message("Estimates with their profile-likelihood intervals. All are numerical."),
    )
    if fit.unidentified:
        yield Paragraph(
            Message(
                "The data cannot identify {names}: the fit stays about as good all the way to a "
                "bound. Do not report these as estimates. Fix some of them, or observe more.",
                names=list(map(symbol, fit.unidentified)),
            )
        )
    yield Paragraph(
        Message(
            "The sum of squared {residuals} is {rss}, and the AIC is {aic}.",
            residuals=_RESIDUALS.get(fit.loss, Message("deviance residuals")),
            rss=fit.rss,
            aic=fit.aic,
        )
    )
    if fit.dispersion:
        yield Paragraph(
            Message(
                "The dispersion is {value}: a count with mean $m$ has variance $m + m^2/k$.",
                value=Math.join("k = ", fit.dispersion),
            )
        )
    yield from _order(fit)


def fit_figure(fit: Fit) -> Figure:
    count = min(len(fit.observed), MOST_SERIES)
    caption = Message(
        "The data, the fitted curve and the residuals. The forecast starts at the dotted line."
    )
    return Figure(partial(draw_fit, fit), caption, min(1.3 + 2.7 * count, 8.2))


def fit_summary(fit: Fit) -> Document:
    return Document(title_of(fit.model), list(_findings(fit)), fit.model.states)


def _command(fit: Fit) -> str:
    settings: Keywords = dict(fit.settings)
    words = [
        str(settings.pop("data") or "DATA"),
        "--estimate",
        ",".join(fit.estimates),
        "--loss",
        fit.loss,
    ]
    words += [
        word for item in fit.observed for word in ("--observe", f"{item.formula}={item.column}")
    ]
    words += [
        word
        for name, value in settings.pop("where").items()
        for word in ("--where", f"{name}={value}")
    ]
    words += range_options(settings.pop("bounds"), "--bounds")
    words += [
        word
        for key, value in settings.items()
        if value is not None
        for word in (f"--{key}", str(value))
    ]
    return command_line("fit", fit.initial_model, None, *words)


def fit_report(fit: Fit) -> Document:
    method = Message(
        "The estimates are the best of several runs of a trust-region method. An interval holds "
        "the values at which the best fit over the other unknowns is not significantly worse. "
        "The intervals, the bands and the AIC assume that the equations are right and the errors "
        "independent."
    )
    blocks = [
        *_findings(fit),
        fit_figure(fit),
        *map(Paragraph, fit.warnings),
        *model_chapter(fit.model),
        Heading(Message("Method")),
        Paragraph(method),
        *reproduced_by(_command(fit)),
    ]
    return Document(
        Message("Fit: {title}", title=title_of(fit.model)),
        blocks,
        fit.model.states,
        fit.model.source or None,
    )


def fit_data(fit: Fit) -> Json:
    data = {
        key: value
        for key, value in vars(fit).items()
        if key not in ("model", "initial_model", "settings")
    }
    return model_data(fit.model) | plain(
        data | {"unidentified": fit.unidentified, "evidence": "numerical"}
    )
