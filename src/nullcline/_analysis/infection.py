"""Which states are infected and which terms are new infections, from the equations' structure.

An infection is a flow that leaves one state (the host) and enters another at a rate that needs a
third party, or the receiver itself, to be present. Predation differs in that the predator's gain
is not the prey's loss. The infected states are those that must be empty for the flow to stay off.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy
from sympy import Expr

from nullcline._algebra.linear import reachable
from nullcline._budget import spend
from nullcline._model.flows import Flow, is_loss, net_rates
from nullcline._model.model import Model
from nullcline._model.system import System, general

States = frozenset[sympy.Symbol]


@dataclass(frozen=True)
class Infection:
    infected: tuple[int, ...]
    hosts: tuple[int, ...]
    new: tuple[Expr, ...]  # for each infected state
    # The same with births by the infected counted as new, for when they outweigh removal.
    new_with_births: tuple[Expr, ...]


class _Detector:
    def __init__(self, system: System) -> None:
        self.system = system
        self.splitter = system.splitter
        self.flows = dict(zip(system.variables, system.flows, strict=True))
        terms = dict(zip(system.variables, system.model.expanded_terms, strict=True))
        self.coarse = {
            state: self.splitter.split(map(system.fix, row), self._pool_of(state))
            for state, row in terms.items()
        }

    def _pool_of(self, state: sympy.Symbol) -> Callable[[Expr], bool]:
        return lambda node: state in self.splitter.states_in(node) and self.splitter.is_pool(node)

    def _needs(self, shape: Expr, state: sympy.Symbol) -> bool:
        return self.splitter.vanishes(shape, frozenset([state]))

    def _off_switches(self, shape: Expr, spared: States) -> list[States]:
        """The smallest sets of states, sparing some, whose absence stops a flow."""
        found = []
        for factor in sympy.Mul.make_args(shape):
            inside = sorted(self.splitter.states_in(factor) - spared, key=str)
            singles = [frozenset([state]) for state in inside if self._needs(factor, state)]
            whole = [frozenset(inside)] if self.splitter.vanishes(factor, frozenset(inside)) else []
            found += singles or whole
        return [switch for switch in found if switch]

    def transfers(self) -> Iterator[tuple[sympy.Symbol, sympy.Symbol, Expr]]:
        """(host, receiver, shape) of each flow between two states that needs another state."""
        rates = {state: net_rates(row) for state, row in self.flows.items()}
        model = self.system.model
        for host, row in self.flows.items():
            for shape, rate in rates[host].items():
                if not self._needs(shape, host) or not self._off_switches(shape, frozenset([host])):
                    continue
                gains = {
                    state: own[shape]
                    for state, own in rates.items()
                    if own.get(shape, 0) != 0 and not is_loss(own[shape], model)
                }
                losses = {-flow for flow in row if flow.shape == shape and not flow.is_gain}
                shared_out = sympy.expand(sum(gains.values()) + rate) == 0
                for state in gains:
                    if state != host and (shared_out or losses.intersection(self.flows[state])):
                        yield host, state, shape

    def _gains(self, state: sympy.Symbol) -> list[Expr]:
        rates = net_rates(self.coarse[state])
        return [
            shape
            for shape, rate in rates.items()
            if rate != 0 and not is_loss(rate, self.system.model)
        ]

    def siphon(self, chosen: States, spared: States) -> States | None:
        """The smallest set around `chosen` that stays empty once it is empty."""
        spend()
        for state in sorted(chosen, key=str):
            for shape in self._gains(state):
                if not self.splitter.vanishes(shape, chosen):
                    options = [
                        self.siphon(chosen | more, spared)
                        for more in self._off_switches(shape, spared)
                    ]
                    return min(filter(None, options), key=len, default=None)
        return chosen

    def sustains_itself(self, state: sympy.Symbol, members: States) -> bool:
        order = sorted(members, key=str)

        def sources(index: int) -> list[int]:
            shapes = self._gains(order[index])
            needed = [
                s
                for shape in shapes
                for s in self._off_switches(shape, frozenset(self.flows) - members)
            ]
            return [order.index(item) for switch in needed for item in switch]

        own = order.index(state)
        return own in reachable(sources(own), sources)

    def _has_pool(self, state: sympy.Symbol, shape: Expr) -> bool:
        pools = [
            item
            for item in sympy.Mul.make_args(shape)
            if item.is_Add and self.splitter.is_pool(item)
        ]
        return any(state in self.splitter.states_in(pool) for pool in pools)

    def _implicit_hosts(self) -> Iterator[sympy.Symbol]:
        """States that gain by beta*(N - I)*I, from what remains, and lose only linearly."""
        for state, row in self.coarse.items():
            losses = [
                flow.shape
                for flow in row
                if not flow.is_gain and not self._has_pool(state, flow.shape)
            ]
            pooled = any(
                self._has_pool(state, s) and self._off_switches(s, frozenset())
                for s in self._gains(state)
            )
            if (
                pooled
                and losses
                and all(self.splitter.states_in(shape) == {state} for shape in losses)
            ):
                yield state

    def _lossy_transfers(self) -> Iterator[tuple[sympy.Symbol, sympy.Symbol]]:
        """(host, receiver) where a third state drives the flow, though gain and loss differ."""
        for state in self.flows:
            for shape in self._gains(state):
                for host in self.splitter.states_in(shape) - {state}:
                    driven = self._off_switches(shape, frozenset([host])) and not self._needs(
                        shape, state
                    )
                    if driven and any(f.shape == shape and not f.is_gain for f in self.flows[host]):
                        yield host, state

    def detect(self) -> tuple[States, States]:
        """The infected states and their hosts."""
        pairs = {(host, state) for host, state, _ in self.transfers()} or set(
            self._lossy_transfers()
        )
        receivers = {state for _, state in pairs} or set(self._implicit_hosts())
        hosts = frozenset(host for host, _ in pairs)
        infected: States = frozenset()
        for state in sorted(receivers, key=str):
            own_hosts = frozenset(host for host, receiver in pairs if receiver == state)
            members = self.siphon(frozenset([state]), hosts - receivers | own_hosts)
            members = members or self.siphon(frozenset([state]), hosts - receivers)
            # What is used up in infecting, as a virion is, looks like one more host.
            for host in sorted(own_hosts, key=str):
                members = members or self.siphon(frozenset([state]), frozenset([host]))
            if members and self.sustains_itself(state, members):
                infected |= members
        return infected, hosts - infected

    def new_infections(self, state: sympy.Symbol, infected: States) -> tuple[Expr, Expr]:
        """The new infections in one equation: without, and with, linear births."""
        moved = {-flow for other in infected - {state} for flow in self.coarse[other]}
        gains, new, births = set(self._gains(state)), [], []
        for flow in self.coarse[state]:
            inside = self.splitter.states_in(flow.shape)
            is_contact = inside - infected or self._has_pool(state, flow.shape)
            if is_contact and flow.shape in gains and not self._is_transition(flow.shape, infected):
                new.append(flow)
            elif flow.is_gain and flow not in moved and inside:
                births.append(flow)
        return _written(new), _written(new + births)

    def _is_transition(self, shape: Expr, infected: States) -> bool:
        """Whether only infected states lose to a flow. It goes by net rates, which may be 1 - p."""
        losers = {
            state
            for state, row in self.coarse.items()
            if self._needs(shape, state)
            and is_loss(net_rates(row).get(shape, sympy.S.Zero), self.system.model)
        }
        return bool(losers) and losers <= infected


def _written(flows: list[Flow]) -> Expr:
    return sympy.Add(*(sympy.factor(rate) * shape for shape, rate in net_rates(flows).items()))


def find_infection(model: Model) -> Infection | None:
    system = model.cached(general)
    detector = _Detector(system)
    infected, hosts = detector.detect()
    if model.infected:
        infected = frozenset(item for item in model.variables if item.name in model.infected)
        hosts = hosts - infected
    if not infected:
        return None
    indices = tuple(index for index, item in enumerate(model.variables) if item in infected)
    new, with_births = zip(
        *(detector.new_infections(model.variables[i], infected) for i in indices), strict=True
    )
    if not hosts:
        hosts = system.splitter.states_in(sympy.Add(*new)) - infected
    return Infection(
        infected=indices,
        hosts=tuple(index for index, item in enumerate(model.variables) if item in hosts),
        new=new if any(new) else with_births,
        new_with_births=with_births,
    )
