"""The extremes of a sweep's columns."""

from __future__ import annotations

import itertools

import numpy as np

from nullcline._notation.messages import Message
from nullcline._report.chapters.model import title_of
from nullcline._report.data import fields, model_data, plain
from nullcline._report.document import Block, Document, Paragraph, Table
from nullcline._sweep.sweep import Sweep
from nullcline._types import Json


def _extremes(sweep: Sweep) -> tuple[dict[str, list[float]], int]:
    """Also the number of failed runs. Read in blocks: the table may not fit in memory."""
    low, high = np.full((2, len(sweep.columns) - 1), np.nan)
    rows, failed = sweep.rows(), 0
    while block := list(itertools.islice(rows, 1000)):
        numbers = [row[0] for row in block]
        low, high = np.fmin.reduce([low, *numbers]), np.fmax.reduce([high, *numbers])
        failed += sum(bool(row[1]) for row in block)
    return dict(
        zip(sweep.columns[1:-1], np.column_stack([low, high])[1:].tolist(), strict=True)
    ), failed


def sweep_summary(sweep: Sweep) -> Document:
    extremes, failed = _extremes(sweep)
    blocks: list[Block] = [
        Paragraph(Message("Runs: {runs}. Failed: {failed}.", runs=sweep.runs, failed=failed)),
        Table(
            ["", Message("Least"), Message("Largest")],
            [[name, *ends] for name, ends in extremes.items()],
        ),
    ]
    return Document(title_of(sweep.model), blocks, sweep.model.states)


def sweep_data(sweep: Sweep) -> Json:
    """With the rows themselves, unless they are in a file."""
    extremes, failed = _extremes(sweep)
    rows = (
        None if sweep.path else [[int(row[0]), *row[1:], why or None] for row, why in sweep.rows()]
    )
    data = fields(sweep, "columns", "runs", "resumed", "warnings") | {
        "failed": failed,
        "extremes": extremes,
    }
    return model_data(sweep.model) | plain(data | {"rows": rows, "evidence": "numerical"})
