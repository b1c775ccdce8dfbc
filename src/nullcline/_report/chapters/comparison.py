"""Outcomes across orders."""

from __future__ import annotations

from nullcline._compare.compare import Comparison
from nullcline._notation.messages import Message
from nullcline._notation.names import symbol
from nullcline._report.chapters.model import title_of
from nullcline._report.chapters.simulations import order_figure
from nullcline._report.data import model_data, plain
from nullcline._report.document import Block, Document, Figure, Paragraph, Table
from nullcline._types import Json


def comparison_figure(comparison: Comparison) -> Figure:
    return order_figure(comparison.solutions, comparison.orders, comparison.equation)


def comparison_document(comparison: Comparison) -> Document:
    model = comparison.model
    header = [
        "",
        Message("Order"),
        Message("Peak"),
        Message("Time of peak"),
        Message("Last value"),
        Message("Limit"),
        Message("Settling time"),
    ]
    rows = [
        [symbol(item.state), item.order, item.peak, item.peak_time, item.final]
        + ["-" if value is None else value for value in (item.limit, item.settling_time)]
        for item in sorted(comparison.outcomes, key=lambda item: model.states.index(item.state))
    ]
    note = Message(
        "Peaks and last values are taken up to time {until}. A state has settled once it stays "
        "within {band}% of its limit (of its largest value, if the limit is zero). A dash means "
        "that the solution was not seen to settle at an isolated stable equilibrium. All of these "
        "are numerical.",
        until=comparison.solutions[0].t[-1],
        band=100 * comparison.band,
    )
    blocks: list[Block] = [
        Table(header, rows, Message("Outcomes by order.")),
        Paragraph(note),
        comparison_figure(comparison),
    ]
    return Document(title_of(model), blocks, model.states)


def comparison_data(comparison: Comparison) -> Json:
    data = {
        "equation": comparison.equation,
        "band": comparison.band,
        "outcomes": list(map(vars, comparison.outcomes)),
        "evidence": "numerical",
        "warnings": comparison.warnings,
    }
    return model_data(comparison.model) | plain(data)
