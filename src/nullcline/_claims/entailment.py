"""A claim as a statement, which is confirmed only when the checker derives it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from nullcline._algebra.compact import replaced
from nullcline._analysis import sentences
from nullcline._analysis.results import Evidence
from nullcline._analysis.theorems import given_values
from nullcline._checker import kernel
from nullcline._checker.certificates import Certificate, Claim, Point
from nullcline._checker.conditions import ALWAYS, Case, Cases, Inequality, boolean, both, cases_of
from nullcline._checker.kernel import Proved
from nullcline._checker.orders import Orders
from nullcline._checker.statements import Kind, Locus, Statement
from nullcline._checker.witnesses import Invalid
from nullcline._claims.results import Finding, confirmed, undecided
from nullcline._claims.subjects import Subject
from nullcline._model.assumptions import broken_assumptions
from nullcline._model.system import System, general
from nullcline._notation.messages import Message
from nullcline._notation.names import symbol
from nullcline._prover.points import starred_point
from nullcline._prover.problem import Problem


def given_premise(premise: Boolean) -> Finding:
    return undecided(
        Message(
            "It is proved given {premise}. Add that to the model with assume:.", premise=premise
        )
    )


def taken_as_given(subject: Subject) -> list[Boolean]:
    """The zeros and the negative signs that the setting keeps from the model's values."""
    model = subject.model
    return [
        (sympy.Eq if value == 0 else sympy.Lt)(key, 0, evaluate=False)
        for key, value in model.values.items()
        if value <= 0 and key.name in model.names_in_equations
    ]


def is_sharp_here(statement: Statement) -> bool:
    """Whether it has a converse at the values that the model gives its orders."""
    setting, converse = statement.setting, statement.converse
    return bool(converse) and any(
        statement.whole_orders.covers(Orders(x)) for x in (setting.orders, setting.order_values)
    )


def sharp_orders(statement: Statement) -> list[Boolean]:
    """What its converse asks of orders that have names."""
    pairs = statement.whole_orders.equations(statement.setting.orders)
    return [sympy.Eq(*pair, evaluate=False) for pair in pairs]


def _outside(statement: Statement) -> Finding:
    return undecided(
        Message(
            "It is proved for starts with {region}, but the model's own start is not among them.",
            region=[item.relation() for item in statement.starts],
        )
    )


def applied(subject: Subject, kind: Kind) -> Finding | None:
    """A scenario's verdict, from a proved statement whose every hypothesis its numbers meet."""
    start = given_values(subject.analysis)
    for proved in () if broken_assumptions(subject.model) else subject.proved(kind):
        statement = proved.statement
        if evidence := _met(subject, statement, {**start, **subject.exact_values}):
            if statement.holds_start(start) is False:
                return _outside(statement)
            reason = Message("These values meet the condition of a theorem.")
            return confirmed(evidence, *_starts(statement), reason=reason)
    return None


def _met(subject: Subject, statement: Statement, values: Mapping[Expr, Expr]) -> Evidence | None:
    """Intervals about irrational coordinates prove only as much as is known of the equilibrium."""
    if statement.applies(values):
        return Evidence.PROVED_AT_VALUES
    found, bare = subject.equilibrium, replace(statement, premise=(), condition=ALWAYS)
    asked = boolean(both([statement.premise], statement.written_out()))
    if found and bare.applies(values) and subject.instance(found).meets(asked):
        return found.evidence if found.evidence == Evidence.PROVED_AT_VALUES else Evidence.NUMERICAL
    return None


def _starts(statement: Statement) -> Iterator[Message]:
    """All but the plain fact that no state starts below zero."""
    plain = {Inequality(state, strict=False) for state in statement.setting.variables}
    is_plain = set(statement.starts) <= plain and statement.kind != Kind.GLOBALLY_STABLE
    return sentences.starts_of(statement, briefly=is_plain)


class Argument:
    """The way from what is proved to one claim: for all values, or in a scenario's numbers."""

    def __init__(self, subject: Subject) -> None:
        self.subject, model = subject, subject.model
        self.is_general = subject.claim.scenario is None
        system = model.cached(general) if self.is_general else System(model, model.values)
        self.problem = Problem(system)
        self.setting = self.problem.setting
        self.locus = subject.formula._locus if subject.formula else None
        if self.locus and not self.is_general:
            self.locus = replace(
                self.locus,
                coordinates=tuple(map(system.fix, self.locus.coordinates)),
                polynomial=tuple(map(system.fix, self.locus.polynomial)),
            )

    def cases(self, condition: sympy.Basic) -> Cases:
        return cases_of(replaced(condition, self.setting.fixed), self.setting.signs)

    @cached_property
    def condition(self) -> Cases:
        return self.cases(self.subject.starred(self.subject.claim.condition))

    @cached_property
    def radicals(self) -> Case:
        """The square roots in a paper's coordinates are taken to be real, and not zero."""
        powers = sympy.Tuple(*self.locus.coordinates).atoms(sympy.Pow) if self.locus else ()
        bases = sorted({item.base for item in powers if abs(item.exp) == sympy.S.Half}, key=str)
        return tuple(Inequality(side) for base in bases for side in (base, sympy.sqrt(base)))

    def statement(self, kind: Kind, orders: Orders | None = None) -> Statement:
        """What the claim says. Hypotheses that papers leave unsaid are added when it is derived."""
        orders = orders or Orders(self.setting.orders)
        locus = None if kind in (Kind.POSITIVE, Kind.BOUNDED) else self.locus
        return Statement(
            kind,
            self.setting,
            orders,
            self.radicals if locus and kind != Kind.EXISTS else (),
            self.condition,
            orders if self.subject.claim.iff else None,
            locus,
            where_it_exists=locus is not None and kind != Kind.EXISTS,
        )

    def certified(self, claim: Claim, extra: Case = ()) -> Proved | None:
        """A certificate's conclusion under the claim's own condition."""
        closed = self.locus and self.locus.is_closed(self.setting)
        point = getattr(getattr(claim, "stability", claim), "point", None)
        is_written = self.locus and closed and point and point.coordinates == self.locus.coordinates
        stars = self.locus.stars(self.setting) if self.locus and is_written else {}
        whole = None
        for case in self.condition:
            conditions = (*(item.replaced(stars) for item in case), *extra)
            if not (found := self.problem.certify(Certificate(claim, self.radicals, conditions))):
                return None
            whole = kernel.either(whole, found) if whole else found
        return whole

    @cached_property
    def _starred(self) -> Point | None:
        with suppress(Invalid, ZeroDivisionError):
            if self.locus and self.locus.support and self.problem.system.is_rational:
                return starred_point(self.problem, self.locus)
        return None

    def _aids(
        self, claim: Statement, own: Statement
    ) -> Iterator[tuple[Proved | None, Point | None]]:
        if not claim.where_it_exists:
            yield None, None
            return
        known = [item for item in self.subject.proved(Kind.EXISTS)[:1] if item.statement.converse]
        yield from ((existence, None) for existence in (*known, None))
        stars = claim.equilibrium.stars(self.setting) if claim.equilibrium else {}
        is_closed = claim.equilibrium and claim.equilibrium.is_closed(self.setting)
        if (not is_closed or boolean(own.condition).has(*stars)) and self._starred:
            yield from ((existence, self._starred) for existence in (*known, None))

    def derived(self, claim: Statement, proved: Proved) -> Statement | None:
        """The claim with the starts, class and denominators of `proved`, if it then follows."""
        own = proved.statement
        support = claim.equilibrium.support if claim.equilibrium else ()
        if own.kind == Kind.EXISTS and own.equilibrium == Locus.starred(own.setting, support):
            # The only formula with these non-zero states lends them its name.
            claim = replace(claim, equilibrium=own.equilibrium)
        claim = replace(
            claim,
            starts=claim.starts or own.starts,
            conserved=own.conserved,
            while_positive=own.while_positive,
        )
        options, numbers = [claim], Orders(self.setting.order_values)
        is_typed = claim.orders.entries == self.setting.orders != numbers.entries
        if is_typed and not own.whole_orders.covers(claim.orders):
            options.append(replace(claim, orders=numbers, converse=claim.converse and numbers))
        for option in options:
            for existence, point in self._aids(option, own):
                with suppress(Invalid):
                    found = kernel.entail(proved, option, self.problem.witness, existence, point)
                    return found.statement
        return None

    def follows(self, claim: Statement) -> bool:
        return any(self.derived(claim, item) for item in self.subject.proved(claim.kind))

    def _remarks(self, statement: Statement) -> Iterator[Message]:
        subject = self.subject
        if statement.converse:
            yield sentences.BORDERLINE_CASES
        there = replace(self.statement(Kind.EXISTS), converse=None)
        if self.is_general and statement.where_it_exists and not self.follows(there):
            yield Message("This holds where {name} exists.", name=symbol(str(subject.label)))
        if statement.premise:
            yield Message("This takes {conditions}.", conditions=boolean([statement.premise[::2]]))
        if statement.kind != Kind.LYAPUNOV:
            yield from _starts(statement)
        pairs = statement.orders.equations(self.setting.orders) if statement.orders.is_fixed else ()
        if self.is_general and pairs:
            taken = [sympy.Eq(*pair, evaluate=False) for pair in pairs]
            yield Message("This takes {conditions}, as in the model.", conditions=taken)

    def verdict(self, claim: Statement, candidates: Iterable[Proved | None]) -> Finding | None:
        """Confirmed, or undecided with what is missing; None if nothing comes close."""
        close, start = None, given_values(self.subject.analysis)
        for proved in filter(None, candidates):
            own = proved.statement
            if found := self.derived(claim, proved):
                is_unsaid = not claim.starts and claim.kind != Kind.LYAPUNOV
                if is_unsaid and found.holds_start(start) is False:
                    close = close or _outside(found)
                    continue
                level = Evidence.PROVED if self.is_general else Evidence.PROVED_AT_VALUES
                remarks = [*self._sharper(found, proved), *self._remarks(found)]
                if own.kind != found.kind and own.condition:  # it rests on a converse
                    remarks.append(sentences.BORDERLINE_CASES)
                return confirmed(level, *dict.fromkeys(remarks))
            if close:
                continue
            wider = replace(claim, premise=(*claim.premise, *own.premise))
            if own.premise and self.derived(wider, proved):
                close = given_premise(boolean([own.premise]))
            elif claim.converse and self.derived(replace(claim, converse=None), proved):
                close = undecided(
                    Message("The condition is sufficient. Whether it is necessary is not settled.")
                )
        return close

    def _sharper(self, found: Statement, proved: Proved) -> Iterator[Message]:
        own = proved.statement
        if found.converse or not own.converse or own.kind != found.kind or not own.equilibrium:
            return
        if found.condition != ALWAYS and not self.derived(
            replace(found, converse=own.converse, orders=own.converse), proved
        ):
            known = (item.statement for item in (*self.subject.proved(own.kind), proved))
            if not (sharp := next(filter(is_sharp_here, known), None)):
                return
            condition = boolean(sharp.written_out())
            if orders := sharp_orders(sharp):
                yield Message(
                    "The condition is sufficient. For {orders}, the sharp one is {condition}.",
                    orders=orders,
                    condition=condition,
                )
            else:
                yield Message(
                    "The condition is sufficient. The sharp one is {condition}.",
                    condition=condition,
                )

    def is_empty(self) -> bool:
        condition = self.cases(self.subject.claim.condition)
        return all(map(self.problem.logic().is_impossible, condition))
