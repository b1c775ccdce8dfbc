"""What a simulation returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nullcline._display import Presentable
from nullcline._formulas.numeric import Array, numeric
from nullcline._model.model import Model
from nullcline._notation.messages import Message
from nullcline._notation.names import TIME
from nullcline._solve.series import Series
from nullcline._solve.timeline import following_events
from nullcline.errors import InputError, suggest

_EVENT_RTOL = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Presentable):
    """States over time. `y` has a row for each state and a column for each time in `t`."""

    states: tuple[str, ...]
    t: Array
    y: Array
    method: str = "auto"
    steps: int = 0
    model: Model | None = None
    warnings: tuple[Message, ...] = ()
    # For textbook schemes and series: the largest distance from the default integrator's
    # solution, relative to each state's largest size.
    error: float | None = None
    series: Series | None = None

    def __post_init__(self) -> None:
        self.y.setflags(write=False)
        self.t.setflags(write=False)

    def __repr__(self) -> str:
        return f"<Solution: {', '.join(self.states)} at {len(self.t)} times up to {self.t[-1]:g}>"

    def __getitem__(self, name: str) -> Array:
        """A state's values, or those of a formula such as "S + I"."""
        if name in self.states:
            return self.y[self.states.index(name)]
        if self.model is None:
            raise InputError(f"There is no state {name}.", suggest(str(name), self.states))
        model, (formula,) = following_events(self.model, [self.model.expression(str(name))])
        values = list(self.y)
        if model is not self.model:
            # An event may compute a parameter from the states, which `t` need not have caught.
            from nullcline._solve.simulation import as_far_as_possible

            run = as_far_as_possible(model, self.t, _EVENT_RTOL)
            reached = np.minimum(np.arange(len(self.t)), len(run.t) - 1)
            values += list(run.y[len(values) :, reached])
        return numeric([model.evaluate(formula)], [TIME, *model.variables])(self.t, *values)[0]

    @property
    def final(self) -> dict[str, float]:
        return dict(zip(self.states, self.y[:, -1].tolist(), strict=True))

    def csv_lines(self) -> Iterator[str]:
        yield ",".join(("t", *self.states))
        for first in range(0, len(self.t), 4096):
            block = slice(first, first + 4096)
            for time, row in zip(self.t[block].tolist(), self.y[:, block].T.tolist(), strict=True):
                yield ",".join(map(repr, (time, *row)))
