"""The terms that a Lyapunov function may have, and the non-negative pieces of its derivative."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from nullcline._algebra.ring import Ratio
from nullcline._checker.frames import Frame
from nullcline._prover.problem import Problem


@dataclass(frozen=True)
class Candidate:
    kind: str  # as in certificates.Term
    state: int | None
    form: Ratio


@dataclass
class Dictionary:
    candidates: list[Candidate] = field(default_factory=list)
    functions: list[Ratio] = field(default_factory=list)  # not negative
    ratios: list[Ratio] = field(default_factory=list)  # positive, and 1 at the equilibrium


class _Builder:
    def __init__(
        self, problem: Problem, frame: Frame, centre: Sequence[Ratio], core: Sequence[int]
    ) -> None:
        self.problem, self.frame, self.centre, self.core = problem, frame, centre, core
        self.found = Dictionary()
        self.x = {index: frame.ring.variable(index) for index in core}
        self.offset = {index: self.x[index] - centre[index] for index in core}
        system = problem.system
        self.shapes: dict[int, list[Ratio]] = {}
        for index in core:
            terms = [
                system.fix(term).xreplace(system.dependents)
                for term in system.model.expanded_terms[index]
            ]
            self.shapes[index] = list(
                dict.fromkeys(frame.value(flow.shape) for flow in system.splitter.split(terms))
            )

    def frozen(self, value: Ratio, spared: Sequence[int] = ()) -> Ratio:
        return value.substitute_all((i, self.centre[i]) for i in self.core if i not in spared)

    def function(self, value: Ratio) -> None:
        if (
            value
            and value not in self.found.functions
            and self.problem.holds(self.frame, value, strict=False)
        ):
            self.found.functions.append(value)

    def piece(self, value: Ratio) -> None:
        """A product in the derivative: a ratio, or a function if it vanishes at rest."""
        rest = self.frozen(value)
        if not rest:
            self.function(value)
        elif (
            (ratio := value / rest) != 1
            and ratio not in self.found.ratios
            and self.problem.holds(self.frame, ratio)
        ):
            self.found.ratios.append(ratio)

    def response(self, shape: Ratio, index: int) -> Ratio | None:
        """How a flow depends on one state with the others at rest, scaled to 1 at rest."""
        for other in self.core:
            if not self.centre[other] and not shape.substitute(other, self.centre[other]):
                shape = shape / self.x[other]
        own = self.frozen(shape, [index])
        rest = self.frozen(own)
        return own / rest if rest and not own.substitute(index, own * 0) else None

    def add_state(self, index: int) -> None:
        x, offset = self.x[index], self.offset[index]
        if not self.centre[index]:
            self.found.candidates.append(Candidate("linear", index, x))
            for shape in self.shapes[index]:
                self.piece(shape)
            return
        responses = [
            x / self.centre[index],
            *(self.response(shape, index) for shape in self.shapes[index]),
        ]
        for response in dict.fromkeys(filter(None, responses)):
            is_volterra = response == responses[0]
            saturates = len(response.bottom) > 1 and index in Ratio.of(response.bottom).variables
            if is_volterra or (
                saturates and self.problem.holds(self.frame, response.derivative(index))
            ):
                self.found.candidates.append(Candidate("integral", index, response))
                self.piece(1 / response)
                for shape in self.shapes[index]:
                    self.piece(shape)
                    self.piece(shape / response)
                for power in (0, 1):
                    self.function(offset * (1 - 1 / response) * x**power)
        self.function(offset**2)

    def add_saturation(self, shape: Ratio) -> None:
        """Korobeinikov's pieces for a flow f(S, I) that is concave in I."""
        states = sorted(shape.variables & set(self.core))
        bottom = Ratio.of(shape.bottom)
        for index in (index for index in states if index in bottom.variables):
            x, offset = self.x[index], self.offset[index]
            if not self.centre[index]:
                self.function(shape * x)
                linear_part = (shape / x).substitute(index, self.centre[index]) * x
                self.function(linear_part - shape)
                self.piece(linear_part)
                for other in (other for other in states if self.centre[other]):
                    if response := self.response(shape, other):
                        self.function(
                            x * (1 - linear_part / x / self.frozen(linear_part / x) / response)
                            + (linear_part - shape) / response / self.frozen(linear_part / x)
                        )
                continue
            for power in (-1, 0, 1):
                self.function(offset**2 * x**power / bottom)
            if base := shape.substitute(index, self.centre[index]):
                growth, scaled = shape / base, x / self.centre[index]
                self.piece(scaled / growth)
                self.function((growth - scaled) * (1 / growth - 1))

    def add_quadratics(self) -> None:
        linked = [
            pair
            for pair in itertools.combinations(self.core, 2)
            if set(self.shapes[pair[0]]) & set(self.shapes[pair[1]])
        ]
        groups = list(
            dict.fromkeys([*((index,) for index in self.core), *linked, tuple(self.core)])
        )
        for group in groups:
            total = sum((self.x[index] for index in group), self.frame.ring.number(0))
            self.found.candidates.append(Candidate("quadratic", None, total))
            self.function((total - self.frozen(total)) ** 2)

    def add_cross_terms(self) -> None:
        for index in self.core:  # a growth rate per head has its own scale for each state
            growth = self.frame.field(index) / self.x[index]
            if not self.frame.varies(Ratio.of(growth.bottom)):
                self.function((growth - self.frozen(growth)) ** 2)
        whole = sum(self.offset.values())
        for index in self.core:
            self.function((whole - self.offset[index]) ** 2)
        for first, second in itertools.combinations(self.core, 2):
            for sign in (1, -1):
                self.function((self.offset[first] + self.offset[second] * sign) ** 2)


def dictionaries(
    problem: Problem, frame: Frame, centre: Sequence[Ratio], core: Sequence[int]
) -> Iterator[Dictionary]:
    """First with terms of one state each, then with squares of sums, then with cross terms."""
    builder = _Builder(problem, frame, centre, core)
    for index in core:
        builder.add_state(index)
    for shape in dict.fromkeys(shape for row in builder.shapes.values() for shape in row):
        builder.add_saturation(shape)
    yield builder.found
    for widen in (builder.add_quadratics, builder.add_cross_terms):
        widen()
        yield builder.found
