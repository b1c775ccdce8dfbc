"""Where a candidate claim gets its conditions and its witnesses, and goes to the checker."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from nullcline._algebra.ring import Ratio, Ring, collect
from nullcline._analysis.results import Threshold
from nullcline._checker.certificates import Certificate, Claim, Inequality, Setting
from nullcline._checker.frames import NECESSARY, SIDE, Duty, Frame
from nullcline._checker.verification import duties_of, unfold, verify
from nullcline._checker.witnesses import Fact, Invalid, Witness
from nullcline._model.system import System
from nullcline._notation.names import TIME
from nullcline._prover.signs import Patience, Prover

_LONGEST_CONDITION = 1500  # terms


def inequalities(condition: sympy.Basic) -> Iterator[Inequality]:
    """The inequalities that a condition asserts outright."""
    for item in sympy.And.make_args(condition):
        if hasattr(item, "gts"):
            yield Inequality(item.gts, item.lts, "=" not in item.rel_op)


def setting_of(system: System) -> Setting:
    model = system.model
    assumptions = [part for item in system.assumptions for part in inequalities(item)]
    formulas = [*system.rhs, *(law.value for law in system.laws)]
    formulas += [side for item in assumptions for side in (item.greater, item.lesser)]
    parameters = sympy.Tuple(*formulas).free_symbols - {*system.variables, TIME}
    return Setting(
        variables=system.variables,
        rhs=system.rhs,
        signs={item: system.sign_of(item) for item in sorted(parameters, key=str)},
        assumptions=tuple(assumptions),
        laws=tuple((law.expression, law.value, law.dependent) for law in system.laws),
        orders=model.order_values,
        order_formulas=tuple(map(model.expand, model.orders)),
        is_caputo=model.operator == "caputo" or set(model.order_values) == {1},
    )


def _no_provers(_: object) -> dict[object, Prover]:
    return {}


@dataclass(frozen=True)
class Gap:
    value: Ratio
    strict: bool
    form: Expr | None = None


class Problem:
    """One model's setting, with the hypotheses and the named thresholds that theorems share."""

    def __init__(
        self,
        system: System,
        standing: Sequence[Inequality] = (),
        thresholds: Sequence[Threshold] = (),
    ) -> None:
        self.system = system
        self.setting = setting_of(system)
        self.standing = tuple(standing)
        self.thresholds = thresholds
        self.local_names: set[Expr] = set()  # symbols of a proof, which no condition may use
        self._patience = Patience()
        self._provers = system.model.cached(_no_provers)

    def frame(self) -> Frame:
        return Frame.of(self.setting, self.standing)

    def prover(self, frame: Frame, facts: Sequence[Fact] | None = None) -> Prover:
        facts = frame.all_facts() if facts is None else tuple(facts)
        key = (frame.ring.generators, facts)
        if key not in self._provers:
            self._provers[key] = Prover(frame.ring, facts, self._patience)
        self._provers[key].patience = self._patience
        return self._provers[key]

    def witness(self, duty: Duty) -> Witness | None:
        return self.prover(duty.frame, duty.facts).prove(duty.goal, duty.strict)

    def holds(self, frame: Frame, item: Expr | Ratio, strict: bool = True) -> bool:
        goal = frame.value(item)
        return self.prover(frame).prove(goal, strict) is not None

    def sign(self, frame: Frame, item: Expr | Ratio) -> int:
        goal = frame.value(item)
        return self.prover(frame).sign(goal)

    def certify(self, certificate: Certificate) -> Certificate | None:
        """The certificate with its witnesses, if they are found and the checker accepts it."""
        try:
            witnesses = []
            for duty in duties_of(self.setting, certificate):
                if (witness := self.witness(duty)) is None:
                    return None
                witnesses.append(witness)
            complete = replace(certificate, witnesses=tuple(witnesses))
            verify(self.setting, complete)
        except Invalid:
            return None
        return complete

    def assuming(self, more: Sequence[Inequality]) -> Problem:
        other = copy.copy(self)
        other.standing = (*self.standing, *more)
        return other

    def establish(self, claim: Claim, iff: bool = False) -> Certificate | None:
        """Prove a claim under the simplest conditions found; with `iff`, try the converse too."""
        found = self._establish(claim, iff)
        lean = found and self.standing and self.certify(replace(found, standing=()))
        return lean or found

    def side_conditions(self, claim: Claim) -> tuple[Inequality, ...] | None:
        """What must be assumed before the claim's necessary conditions decide it."""
        try:
            home = unfold(self.setting, claim, self.standing)
        except Invalid:
            return None
        open_duties = [duty for duty in home.duties if duty.role == SIDE and not self.witness(duty)]
        gaps = [self.gaps_of(duty) for duty in open_duties]
        return (
            None
            if None in gaps
            else self._conditions(home, [gap for found in gaps for gap in found or ()])
        )

    def are_compatible(self, frame: Frame, gaps: Sequence[Gap]) -> bool:
        return bool(len(self._assuming(frame, gaps).points))

    def _establish(self, claim: Claim, iff: bool) -> Certificate | None:
        try:
            home = unfold(self.setting, claim, self.standing)
        except Invalid:
            return None
        gaps: list[Gap] = []
        necessary = [duty for duty in home.duties if duty.role == NECESSARY]
        for index, duty in enumerate(necessary if iff else ()):
            if self.holds(home, -duty.goal):
                return self.certify(Certificate(claim, self.standing, None, True, index))
        for duty in list(home.duties):
            if self.witness(duty) is None:
                found = self.gaps_of(duty)
                if found is None:
                    return None
                gaps += found
                iff &= duty.role != SIDE
        conditions = self._conditions(home, gaps)
        if conditions is None:
            return None
        plain = Certificate(claim, self.standing, conditions)
        return (self.certify(replace(plain, iff=True)) if iff else None) or self.certify(plain)

    def gaps_of(self, duty: Duty) -> list[Gap] | None:
        """Conditions on the parameters that would settle a duty; None if none can be met."""
        frame, prover = duty.frame, self.prover(duty.frame, duty.facts)
        moving = [
            index for index in duty.goal.variables if frame.varies(frame.ring.variable(index))
        ]
        if any(frame.ring.generators[index] in self.local_names for index in duty.goal.variables):
            return None
        if not moving:
            return (
                [Gap(duty.goal, duty.strict, duty.form)]
                if len(duty.goal) < _LONGEST_CONDITION
                else None
            )
        rest = self._unsigned_part(prover, duty.goal)
        if not rest.bottom.is_constant() and set(moving) & Ratio.of(rest.bottom).variables:
            return None
        gaps = []
        for piece in collect(rest.top, moving).values():
            value = Ratio.of(piece, rest.bottom)
            if not prover.prove(value, duty.strict):
                if not prover.may_hold(value):
                    return None
                gaps.append(Gap(value, duty.strict))
        return gaps or None

    def _unsigned_part(self, prover: Prover, value: Ratio) -> Ratio:
        """The value without the factors whose signs are known, which has the same sign."""
        number, factors = value.factors()
        rest = value * 0 + (1 if number > 0 else -1)
        for factor, power in factors:
            part = Ratio.of(factor)
            sign = prover.sign(part)
            rest *= sign ** abs(power) if sign else part**power
        return rest

    def _assuming(self, home: Frame, gaps: Sequence[Gap]) -> Prover:
        return self.prover(home, (*home.all_facts(), *((gap.value, gap.strict) for gap in gaps)))

    def _conditions(self, home: Frame, gaps: list[Gap]) -> tuple[Inequality, ...] | None:
        kept: list[Gap] = []
        for gap in sorted(gaps, key=lambda gap: (not gap.strict, len(gap.value))):
            prover = self._assuming(home, kept)
            if not prover.prove(gap.value, gap.strict):
                if not gap.value or not (
                    prover.may_hold(gap.value) or self.are_compatible(home, [*kept, gap])
                ):
                    return None
                kept.append(replace(gap, value=self._unsigned_part(prover, gap.value)))
        for gap in list(kept):
            others = [other for other in kept if other is not gap]
            if self._assuming(home, others).prove(gap.value, gap.strict):
                kept = others
        return tuple(self._written(home, gap, kept[:count]) for count, gap in enumerate(kept))

    def _written(self, home: Frame, gap: Gap, earlier: list[Gap]) -> Inequality:
        """Through a named threshold where that is equivalent; else as plus terms > minus terms."""
        prover, one, ring = self._assuming(home, earlier), sympy.S.One, home.ring
        for threshold in self.thresholds:
            try:
                excess = home.value(threshold.rational - 1)
            except (Invalid, KeyError):
                continue
            quotient = excess / gap.value
            if (
                excess
                and len(excess.top.gcd(gap.value.top)) > 1
                and (sign := prover.sign(quotient))
            ):
                greater, lesser = (threshold.rational, one)[::sign]
                return Inequality(greater, lesser, gap.strict)
        if gap.form is not None and gap.form.has(sympy.cos):
            return Inequality(gap.form, sympy.S.Zero, gap.strict)
        if not gap.value.bottom.is_constant() or len(gap.value.factors()[1]) > 1:
            return Inequality(ring.factored(gap.value), sympy.S.Zero, gap.strict)
        return balanced(ring, gap.value, gap.strict)


def balanced(ring: Ring, polynomial: Ratio, strict: bool = True) -> Inequality:
    """polynomial > 0, with its negative terms moved to the right."""
    sides = [{p: c * sign for p, c in polynomial.top.terms() if c * sign > 0} for sign in (1, -1)]
    greater, lesser = (ring.factored(ring.context.from_dict(side)) for side in sides)
    return Inequality(greater, lesser, strict)
