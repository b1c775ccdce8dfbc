"""Bounds through a weighted total of the states."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy
from sympy import Expr

from nullcline._algebra.linear import reachable
from nullcline._algebra.ring import (
    simplified,
)
from nullcline._checker.certificates import (
    Bound,
    Bounded,
    Invariant,
    Part,
)
from nullcline._checker.rules.regions import closed_region, widest
from nullcline._checker.statements import Kind
from nullcline._model.flows import Flow
from nullcline._model.system import System
from nullcline._notation.messages import Math, Message, Row, Step
from nullcline._notation.names import symbol, unused_name
from nullcline._prover.method import Goal, Method, Proof
from nullcline._prover.problem import Problem

Weights = dict[int, Expr]


def _groups(system: System) -> list[tuple[int, ...]]:
    """Sets of states that exchange individuals, whose plain sum is the natural total."""
    entering: dict[Flow, list[int]] = {}
    for index, row in enumerate(system.flows):
        for flow in row:
            entering.setdefault(flow if flow.is_gain else -flow, []).append(
                index if flow.is_gain else ~index
            )
    links: list[set[int]] = [set() for _ in system.flows]
    for flow, ends in entering.items():
        members = {max(end, ~end) for end in ends}
        if min(ends) < 0 <= max(ends) and flow.shape != 1:
            for index in members:
                links[index] |= members
    found = (
        tuple(sorted(reachable([index], lambda i: list(links[i])))) for index in range(len(links))
    )
    return list(dict.fromkeys(found))


class _Balancer:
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
        return {shape: rate for shape, total in totals.items() if (rate := simplified(total)) != 0}

    def _is_loss(self, rate: Expr, strict: bool = False) -> bool:
        return self.problem.holds(self.frame, -rate, strict)

    def weights(self, group: tuple[int, ...], path: tuple[tuple[int, ...], ...] = ()) -> Weights:
        weights: Weights = dict.fromkeys(group, sympy.S.One)
        own = [self.system.variables[index] for index in group]
        for shape, rate in self.nets(weights).items():
            if shape == 1 or shape in own or self._is_loss(rate):
                continue
            for other in self.groups:
                if (
                    other != group
                    and other not in path
                    and any(shape in self.system.rates[i] for i in other)
                ):
                    payer = self.weights(other, (*path, group))
                    loss = self.nets(payer).get(shape, sympy.S.Zero)
                    # By their ratio, since both may carry a factor such as 1 - m.
                    if loss != 0 and self.problem.holds(self.frame, -rate / loss):
                        # A linear loss is only half spent, since it must also make its state decay.
                        share = -rate / loss * (1 if shape.args else 2)
                        weights |= {
                            i: simplified(weights.get(i, 0) + share * w) for i, w in payer.items()
                        }
                        break
        for _, capacity in self._capacities(self.nets(weights), own).values():
            for other in self.groups:
                if other not in (*path, group) and any(
                    capacity.has(self.system.variables[i]) for i in other
                ):
                    weights = self.weights(other, (*path, group)) | weights
        lead = weights[min(weights)]
        return (
            weights
            if path
            else {index: simplified(weights[index] / lead) for index in sorted(weights)}
        )

    def _capacities(
        self, nets: dict[Expr, Expr], members: Sequence[Expr]
    ) -> dict[Expr, tuple[Expr, Expr]]:
        """For each state with a loss y^2/(k + x), that shape and its denominator."""
        found = {}
        for shape, rate in nets.items():
            top, bottom = sympy.fraction(shape)
            is_linear = not any(
                bottom.diff(x).has(*self.system.variables) for x in self.system.variables
            )
            for state in members:
                if (
                    top == state**2
                    and bottom != 1
                    and not bottom.has(state)
                    and is_linear
                    and self._is_loss(rate, True)
                ):
                    found[state] = shape, bottom
        return found

    def _ceiling(self, shape: Expr, members: Sequence[Expr]) -> tuple[Expr, Expr] | None:
        """(c, s) with shape <= c*s, for s = 1 or a state, if it saturates like x*y/(a + x)."""
        top, bottom = sympy.fraction(shape)
        for term in sympy.Add.make_args(sympy.expand(bottom)) if bottom != 1 else ():
            factor, rest = (top / term).as_independent(*self.system.variables, as_Add=False)
            if rest == 1 or rest in members:
                return factor, rest
        return None

    def bound(self, weights: Weights, name: str) -> Bound | None:
        members = {self.system.variables[index]: weight for index, weight in weights.items()}
        total = sympy.Add(*(weight * state for state, weight in members.items()))
        nets, zero = self.nets(weights), sympy.S.Zero
        parts: list[Part] = []
        for shape, rate in list(nets.items()):
            if (
                shape.args
                and not self._is_loss(rate)
                and (ceiling := self._ceiling(shape, list(members)))
            ):
                parts.append((nets.pop(shape), ceiling[0] * ceiling[1] - shape))
                nets[ceiling[1]] = nets.get(ceiling[1], zero) + rate * ceiling[0]
        for state in members:
            square, cube = (nets.get(state**power, zero) for power in (2, 3))
            if self._is_loss(cube, strict=True) and self.problem.holds(self.frame, square):
                # A square completed in the cubic, as with an Allee effect, leaves a logistic term.
                parts.append((-nets.pop(state**3), state * (state + square / cube) ** 2))
                nets[state**2], nets[state] = -square, nets.get(state, zero) - square**2 / cube
        supply = nets.pop(sympy.S.One, zero)
        if (
            supply == 0
            and all(map(self._is_loss, nets.values()))
            and not all(s in nets for s in members)
        ):
            return Bound(
                total, zero, zero, (*parts, *((-rate, shape) for shape, rate in nets.items()))
            )
        linear = {state: nets.pop(state, zero) for state in members}
        crowding = {
            s: -nets.pop(s**2)
            for s in members
            if s**2 in nets and not self._is_loss(linear[s], strict=True)
        }
        capacities = {
            s: pair
            for s, pair in self._capacities(nets, list(members)).items()
            if s not in crowding
        }
        decays = [
            simplified(-linear[state] / weight)
            for state, weight in members.items()
            if state not in crowding and state not in capacities
        ]
        if zero in decays:
            return None
        decays = (
            decays
            or [
                g
                for s in crowding
                if self.problem.holds(self.frame, g := simplified(linear[s] / members[s]))
            ][:1]
        )
        least = self._least(decays or [sympy.S.One])
        rate = least[0] if len(least) == 1 else symbol(name)
        for state, (shape, capacity) in capacities.items():
            growth, loss = linear.pop(state) + rate * members[state], -nets.pop(shape)
            parts.append((loss, (state - growth * capacity / (2 * loss)) ** 2 / capacity))
            most = growth**2 * capacity / (4 * loss)
            supply += most.xreplace(dict.fromkeys(members, zero))
            linear = {item: value + most.diff(item) for item, value in linear.items()}
        for state in linear:
            growth = linear[state] + rate * members[state]
            if state in crowding:
                supply += min(
                    simplified(top := growth**2 / (4 * crowding[state])), top, key=sympy.count_ops
                )
                parts.append((crowding[state], (state - growth / (2 * crowding[state])) ** 2))
            else:
                parts.append((simplified(-growth), state))
        parts += [(-net, shape) for shape, net in nets.items()]
        minima = ((rate, tuple(least)),) if len(least) > 1 else ()
        self.problem.local_names |= {rate} if minima else set()
        return Bound(total, supply, rate, tuple(part for part in parts if part[0] != 0), minima)

    def _least(self, options: list[Expr]) -> list[Expr]:
        kept = list(dict.fromkeys(options))
        for option in list(kept):
            if any(
                other != option and self.problem.holds(self.frame, option - other, strict=False)
                for other in kept
            ):
                kept.remove(option)
        return kept


def find_bounds(problem: Problem, domain: Invariant) -> Bounded | None:
    system, balancer = problem.system, _Balancer(problem, domain)
    bounds = []
    for pool in domain.pools:
        level = pool.xreplace(dict.fromkeys(system.variables, sympy.S.Zero))
        bounds.append(Bound(level - pool, level, None, ((sympy.S.One, pool),)))
    taken = {*system.model.parameters, *system.model.states}
    for group in balancer.groups:
        if not all(any(item.total.has(system.variables[i]) for item in bounds) for i in group):
            taken.add(name := unused_name("eta", taken))
            if (found := balancer.bound(balancer.weights(group), name)) is None:
                return None
            bounds.append(found)
    return Bounded(domain, tuple(bounds))


def _bound_steps(item: Bound, is_classical: bool) -> Iterator[Step]:
    if item.rate is None:
        yield Message(
            "The invariant region itself gives {bound}.",
            bound=sympy.Le(item.total, item.supply, evaluate=False),
        )
        return
    total = Math.literal("W")
    yield Message("Take the total")
    yield (
        Row(total, item.total),
        *(Row(name, sympy.Min(*options, evaluate=False)) for name, options in item.minima),
    )
    yield Message("Adding the equations with these weights gives")
    left = (
        Math.literal("DW")
        if item.rate == 0
        else Math.join("DW + ", sympy.Mul(item.rate, symbol("W")))
    )
    terms = [item.supply] * (item.supply != 0) + [sympy.Mul(-1, *part) for part in item.parts]
    yield (Row(left, tuple(terms) or sympy.S.Zero), Row(left, item.supply, r"\leq"))
    if item.rate == 0:
        yield Message("So $W$ never exceeds its initial value.")
        return
    decay = r"e^{-\eta t}" if is_classical else r"E_{\alpha}(-\eta t^{\alpha})"
    yield Message(
        "Write this as $DW \\leq M - \\eta W$. By comparison, {estimate}. So a solution that "
        "starts with "
        "$W \\leq M/\\eta$ keeps it, and every other solution approaches that region.",
        estimate=Math.literal(rf"W(t) \leq M/\eta + (W(0) - M/\eta) {decay}"),
    )


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    claim = find_bounds(problem, problem.domain)
    if claim and (proved := problem.establish(claim)):
        shown = widest(problem.setting, claim)
        steps = (step for item in shown for step in _bound_steps(item, problem.is_classical))
        yield Proof(proved, tuple(steps))
    else:
        problem.need(one_order=True)


METHOD = Method(
    Kind.BOUNDED, _search, Message("No weighted total was found whose growth can be bounded.")
)
