"""The inequality DW <= M - eta*W for a given total W, found one term at a time."""

from __future__ import annotations

from collections.abc import Sequence

import sympy
from sympy import Expr

from nullcline._algebra.ring import simplified
from nullcline._checker.certificates import Bound, Part
from nullcline._notation.names import symbol
from nullcline._prover.balancing import Balancer, Weights

_ZERO, _ONE = sympy.S.Zero, sympy.S.One


class Estimate:
    """DW is the sum of rate*shape over `nets`, less the `parts`, which are not negative.

    The states of `earlier` bounds may feed the total.
    """

    def __init__(self, balancer: Balancer, weights: Weights, earlier: Sequence[Bound]) -> None:
        self.balancer, self.problem = balancer, balancer.problem
        self.variables = balancer.system.variables
        self.members = {self.variables[index]: weight for index, weight in weights.items()}
        self.nets = balancer.nets(weights)
        self.parts: list[Part] = []
        self.sources = {
            state: item
            for item in reversed(earlier)
            for state in item.total.free_symbols.intersection(self.variables)
            if item.rate != 0 and state not in self.members
        }

    def _holds(self, item: Expr, strict: bool = True) -> bool:
        return self.problem.holds(self.balancer.frame, item, strict)

    def _replace(self, shape: Expr, terms: dict[Expr, Expr]) -> None:
        """A gain by something greater, or a loss by something less."""
        rate = self.nets.pop(shape)
        excess = sympy.Add(*(factor * other for other, factor in terms.items())) - shape
        self.parts.append((-rate, -excess) if self.balancer.is_loss(rate) else (rate, excess))
        for other, factor in terms.items():
            self.nets[other] = self.nets.get(other, _ZERO) + rate * factor

    def _ceiling(self, shape: Expr) -> dict[Expr, Expr] | None:
        """One that a loss pays for; or else one that is constant or linear in the total."""
        options = list(self.balancer.ceilings(shape))
        for factor, rest in options:
            net = self.nets.get(rest, _ZERO) + factor * self.nets[shape]
            if rest.is_Mul and self.balancer.is_loss(net):
                return {rest: factor}
        for unknown in ({}, self.sources):
            for factor, rest in options:
                own = rest.xreplace(dict.fromkeys(unknown, _ONE))
                if own == 1 or own in self.members:
                    return {rest: factor}
        return None

    def _replace_logarithms(self) -> None:
        """Gompertz growth: x*log(K/x) <= K - x."""
        for shape in list(self.nets):
            for term in shape.atoms(sympy.log):
                if (state := shape / term) in self.members:
                    factor, rest = term.args[0].as_independent(*self.variables, as_Add=False)
                    if rest == 1 / state:
                        self._replace(shape, {_ONE: factor, state: -_ONE})
                    elif rest == state:
                        self._replace(shape, {_ONE: -1 / factor, state: _ONE})

    def _simplify_shapes(self) -> None:
        self._replace_logarithms()
        for shape in [shape for shape in self.nets if shape.args]:
            if not self.balancer.is_loss(self.nets[shape]) and (terms := self._ceiling(shape)):
                self._replace(shape, terms)
        for shape in list(self.nets):
            top, bottom = sympy.fraction(shape)
            state, power = top.as_base_exp()
            if power == 3 and state in self.members and self.balancer.is_loss(self.nets[shape]):
                # Crowding with a weak Allee effect: x^3/(x + A) >= x^2 - A*x.
                slope, offset = bottom.diff(state), bottom.xreplace({state: _ZERO})
                if slope != 0 and not sympy.Tuple(slope, offset).has(*self.variables):
                    self._replace(shape, {state**2: 1 / slope, state: -offset / slope**2})
        for state in self.members:
            square, cube = (self.nets.get(state**power, _ZERO) for power in (2, 3))
            if self.balancer.is_loss(cube, strict=True) and self._holds(square):
                # A square completed in the cubic, as with an Allee effect, leaves a logistic term.
                self.parts.append((-self.nets.pop(state**3), state * (state + square / cube) ** 2))
                self.nets[state**2] = -square
                self.nets[state] = self.nets.get(state, _ZERO) - square**2 / cube

    def _take_feeds(self) -> dict[Expr, Expr]:
        """The gains from bounded states, as coefficients of 1 and of the members."""
        feeds = dict.fromkeys((_ONE, *self.members), _ZERO)
        for shape, rate in list(self.nets.items()) if self.sources else ():
            feed, own = shape.as_independent(*self.members, as_Add=False)
            read = feed.free_symbols.intersection(self.variables)
            is_bounded = read and read <= self.sources.keys() and feed.is_polynomial(*read)
            if is_bounded and own in feeds and not self.balancer.is_loss(rate):
                feeds[own] += self.nets.pop(shape) * feed
        return feeds

    def _least(self, options: list[Expr]) -> list[Expr]:
        kept = list(dict.fromkeys(options))
        for option in list(kept):
            if any(other != option and self._holds(option - other, False) for other in kept):
                kept.remove(option)
        return kept

    def _crowded(self, state: Expr, growth: Expr, feed: Expr, crowding: Expr) -> Expr:
        """The greatest value of (growth + feed)*state - crowding*state^2, or more."""
        if feed != 0:  # without its losses, the square rises with the feed
            terms = sympy.Add.make_args(sympy.expand(growth))
            gains = sympy.Add(*(term for term in terms if not self.balancer.is_loss(term)))
            self.parts.append((simplified(gains - growth), state))
            growth = gains + feed
        self.parts.append((crowding, (state - growth / (2 * crowding)) ** 2))
        top = growth**2 / (4 * crowding)
        return min(simplified(top), top, key=sympy.count_ops)

    def bound(self, name: str) -> Bound | None:
        """`name` is for the least of several rates of decay."""
        self._simplify_shapes()
        members, nets, parts, is_loss = self.members, self.nets, self.parts, self.balancer.is_loss
        total = sympy.Add(*(weight * state for state, weight in members.items()))
        feeds = self._take_feeds()
        supply = nets.pop(_ONE, _ZERO) + feeds.pop(_ONE)
        is_closed = supply == 0 and not any(feeds.values()) and all(map(is_loss, nets.values()))
        if is_closed and not all(state in nets for state in members):
            losses = ((-rate, shape) for shape, rate in nets.items())
            return Bound(total, _ZERO, _ZERO, (*parts, *losses))
        linear = {state: nets.pop(state, _ZERO) for state in members}
        crowding = {
            s: -nets.pop(s**2)
            for s in members
            if s**2 in nets and (feeds[s] != 0 or not is_loss(linear[s], strict=True))
        }
        capacities = self.balancer.capacities(nets, [s for s in members if s not in crowding])
        rates = {s: simplified(-linear[s] / weight) for s, weight in members.items()}
        decays = [rates[s] for s in members if s not in crowding and s not in capacities]
        if _ZERO in decays or any(feeds[s] != 0 for s in members if s not in crowding):
            return None
        decays = decays or [-rates[s] for s in crowding if self._holds(-rates[s])][:1]
        least = self._least(decays or [_ONE])
        rate = least[0] if len(least) == 1 else symbol(name)
        for state, (shape, capacity) in capacities.items():
            growth, loss = linear.pop(state) + rate * members[state], -nets.pop(shape)
            parts.append((loss, (state - growth * capacity / (2 * loss)) ** 2 / capacity))
            most = growth**2 * capacity / (4 * loss)
            supply += most.xreplace(dict.fromkeys(members, _ZERO))
            linear = {item: value + most.diff(item) for item, value in linear.items()}
        for state in linear:
            growth = linear[state] + rate * members[state]
            if state in crowding:
                supply += self._crowded(state, growth, feeds[state], crowding[state])
            else:
                parts.append((simplified(-growth), state))
        parts += [(-net, shape) for shape, net in nets.items()]
        minima = ((rate, tuple(least)),) if len(least) > 1 else ()
        self.problem.local_names |= {rate} if minima else set()
        read = sorted(supply.free_symbols.intersection(self.variables), key=str)
        if not set(read) <= self.sources.keys():
            return None
        inherited = dict.fromkeys(pair for state in read for pair in self.sources[state].minima)
        return Bound(
            total,
            supply.xreplace({state: _ceiling_of(state, self.sources[state]) for state in read}),
            rate,
            tuple(part for part in parts if part[0] != 0),
            (*inherited, *minima),
            supply if read else None,
        )


def _ceiling_of(state: Expr, source: Bound) -> Expr:
    return source.supply / (source.rate or 1) / source.total.diff(state)
