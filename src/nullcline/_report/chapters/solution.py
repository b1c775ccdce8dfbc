"""A simulation as a document: how it was made, how far it can be trusted, and its figure."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from nullcline._notation.messages import Math, Message, Row
from nullcline._notation.names import TIME, name_latex, symbol
from nullcline._report.chapters.model import title_of
from nullcline._report.chapters.simulations import solution_figure
from nullcline._report.document import Block, Document, Equations, Items, Paragraph, Table
from nullcline._solve.series import Series
from nullcline._solve.solution import Solution


def _series(series: Series) -> Iterator[Block]:
    yield Paragraph(Message("The terms of the homotopy perturbation series are"))
    for k, row in enumerate(series.short_terms):
        names = [Math(f"{state}[{k}]", f"{name_latex(state)}^{{({k})}}") for state in row]
        yield Equations(list(map(Row, names, row.values())))
    if series.slopes:
        yield Paragraph(Message("with the right-hand sides at the start,"))
        yield Equations([Row(symbol(name), value) for name, value in series.slopes.items()])
    if len(series.short_terms) <= series.count:
        yield Paragraph(Message("The later terms are too long to print, but are part of the sum."))
    if series.valid_until is None:
        yield Paragraph(
            Message("The sum stays within 1% of the true solution over the whole interval.")
        )
    else:
        time = Math.join("t = ", float(f"{series.valid_until:.4g}"))
        yield Paragraph(
            Message("The sum stays within 1% of the true solution until {time}.", time=time)
        )


def method_blocks(solution: Solution) -> Iterator[Block]:
    if solution.series:
        yield from _series(solution.series)
    if solution.error is not None:
        yield Paragraph(
            Message(
                "Error of {method} against the default integrator: {error} of a state's largest "
                "value.",
                method=solution.method,
                error=float(f"{solution.error:.3g}"),
            )
        )


def solution_document(solution: Solution) -> Document:
    shown = np.unique(np.linspace(0, len(solution.t) - 1, 6).astype(int))
    rows = [[solution.t[index], *solution.y[:6, index]] for index in shown]
    blocks = [
        *method_blocks(solution),
        solution_figure(solution),
        Table([TIME, *map(symbol, solution.states[:6])], rows),
    ]
    blocks += [Items(solution.warnings)] if solution.warnings else []
    title = title_of(solution.model) if solution.model else Message("The solution.")
    return Document(title, blocks, solution.states)
