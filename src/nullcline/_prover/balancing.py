"""Weights for a total of the states, such that each of its gains is paid for by a loss."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy
from sympy import Expr

from nullcline._algebra.linear import reachable
from nullcline._algebra.ring import leaves, simplified
from nullcline._checker.certificates import Invariant
from nullcline._checker.rules.regions import closed_region
from nullcline._model.flows import Flow
from nullcline._model.system import System
from nullcline._prover.problem import Problem

Group = tuple[int, ...]
Weights = dict[int, Expr]


def _has_no_plus(rate: Expr) -> bool:
    return all(term.as_coeff_Mul()[0] <= 0 for term in sympy.Add.make_args(sympy.expand(rate)))


def _exchanges(system: System) -> Iterator[set[int]]:
    uses: dict[Flow, list[int]] = {}
    for index, row in enumerate(system.flows):
        for flow in row:
            uses.setdefault(flow if flow.is_gain else -flow, []).append(
                index if flow.is_gain else ~index
            )
    for flow, found in uses.items():
        if min(found) < 0 <= max(found) and flow.shape != 1:
            yield {max(end, ~end) for end in found}
    for index, state in enumerate(system.variables):  # a flow that divides, as among patches
        rates = {k: row[state] for k, row in enumerate(system.rates) if state in row}
        ends = {k for k, rate in rates.items() if k == index or not _has_no_plus(rate)}
        if index in ends and len(ends) > 1 and _has_no_plus(sympy.Add(*map(rates.get, ends))):
            yield ends


def _groups(system: System) -> list[Group]:
    """Sets of states that exchange individuals, whose plain sum is the natural total."""
    links: list[set[int]] = [set() for _ in system.flows]
    for members in _exchanges(system):
        for index in members:
            links[index] |= members
    found = (
        tuple(sorted(reachable([index], lambda i: list(links[i])))) for index in range(len(links))
    )
    return list(dict.fromkeys(found))


class Balancer:
    """Adds to a total enough of the states that feed it to pay for its gains."""

    def __init__(self, problem: Problem, domain: Invariant) -> None:
        self.problem, self.system = problem, problem.system
        self.frame = closed_region(problem.frame(), domain)
        self.groups = _groups(self.system)

    def nets(self, weights: Weights) -> dict[Expr, Expr]:
        totals: dict[Expr, Expr] = {}
        for index, weight in weights.items():
            for shape, rate in self.system.rates[index].items():
                totals[shape] = totals.get(shape, 0) + weight * rate
        return {
            shape: rate
            for shape, total in totals.items()
            if total != 0 and (rate := simplified(total)) != 0
        }

    def is_loss(self, rate: Expr, strict: bool = False) -> bool:
        return self.problem.holds(self.frame, -rate, strict)

    def is_reservoir(self, group: Group) -> bool:
        """Whether other states shed into it, and it has no other gain but a constant one."""
        own = [self.system.variables[index] for index in group]
        nets = self.nets(dict.fromkeys(group, sympy.S.One))
        gains = [shape for shape, rate in nets.items() if shape != 1 and not self.is_loss(rate)]
        return bool(gains) and not any(shape.has(*own) for shape in gains)

    def ceilings(self, shape: Expr) -> Iterator[tuple[Expr, Expr]]:
        """Pairs (c, s) with shape <= c*s, where it saturates like x*y/(a + x) or x*exp(-y)."""
        variables = self.system.variables
        terms = sorted((item for item in leaves([shape]) if item.args), key=sympy.default_sort_key)
        damped = [t for t in terms if self.problem.holds(self.frame, 1 - t, strict=False)]
        top, bottom = sympy.fraction(shape.xreplace(dict.fromkeys(damped, sympy.S.One)))
        for term in sympy.Add.make_args(sympy.expand(bottom)) if damped or bottom != 1 else ():
            factor, rest = (top / term).as_independent(*variables, as_Add=False)
            if rest.is_polynomial(*variables):
                yield factor, rest

    def capacities(
        self, nets: dict[Expr, Expr], members: Sequence[Expr]
    ) -> dict[Expr, tuple[Expr, Expr]]:
        """For each state with a loss y^2/(k + x), that shape and its denominator."""
        found, variables = {}, self.system.variables
        for shape, rate in nets.items():
            top, bottom = sympy.fraction(shape)
            state, power = top.as_base_exp()
            if (
                power == 2
                and state in members
                and bottom != 1
                and not bottom.has(state)
                and not any(bottom.diff(x).has(*variables) for x in variables)
                and self.is_loss(rate, True)
            ):
                found[state] = shape, bottom
        return found

    def _by_stage(self, group: Group) -> Weights:
        """A stage that is not crowded weighs enough for its deaths to pay for its offspring."""
        weights: Weights = dict.fromkeys(group, sympy.S.One)
        raised: set[int] = set()
        for _ in group:
            nets, before = self.nets(weights), len(raised)
            for index in (index for index in group if index not in raised):
                state = self.system.variables[index]
                own, net = (
                    row.get(state, sympy.S.Zero) for row in (self.system.rates[index], nets)
                )
                if state**2 not in nets and not self.is_loss(net) and self.is_loss(own, True):
                    weights[index] = simplified(2 * (weights[index] - net / own))
                    raised.add(index)
                    break
            if len(raised) == before:
                break
        return weights

    def _payer(self, shape: Expr, rate: Expr, path: tuple[Group, ...]) -> Weights:
        """Enough of another group, which loses this shape or a greater one."""
        for factor, paid in ((sympy.S.One, shape), *self.ceilings(shape)):
            if paid != shape and not paid.is_Mul:
                continue
            for other in self.groups:
                if other not in path and any(paid in self.system.rates[i] for i in other):
                    payer = self.weights(other, path)
                    loss = self.nets(payer).get(paid, sympy.S.Zero)
                    # By their ratio, since both may carry a factor such as 1 - m.
                    if loss != 0 and self.problem.holds(self.frame, share := -rate * factor / loss):
                        # A linear loss is only half spent, since it must also make its state decay.
                        share *= 1 if paid.args else 2
                        return {index: share * weight for index, weight in payer.items()}
        return {}

    def weights(
        self, group: Group, path: tuple[Group, ...] = (), by_stage: bool = False
    ) -> Weights:
        is_staged = by_stage or (bool(path) and self._is_crowded(group))
        weights = self._by_stage(group) if is_staged else dict.fromkeys(group, sympy.S.One)
        own = [self.system.variables[index] for index in group]
        for shape, rate in self.nets(weights).items():
            if shape != 1 and shape not in own and not self.is_loss(rate):
                for index, weight in self._payer(shape, rate, (*path, group)).items():
                    weights[index] = simplified(weights.get(index, 0) + weight)
        for _, capacity in self.capacities(self.nets(weights), own).values():
            for other in self.groups:
                if other not in (*path, group) and any(
                    capacity.has(self.system.variables[i]) for i in other
                ):
                    weights = self.weights(other, (*path, group)) | weights
        lead = weights[min(weights)]
        if path or lead == 1:
            return dict(sorted(weights.items()))
        return {index: simplified(weights[index] / lead) for index in sorted(weights)}

    def _is_crowded(self, group: Group) -> bool:
        return any(self.system.variables[i] ** 2 in self.system.rates[i] for i in group)
