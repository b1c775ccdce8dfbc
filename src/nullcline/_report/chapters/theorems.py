"""Theorems: in one line for a summary, and in full with their proofs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import sympy

from nullcline._analysis.results import Analysis, Counterexample, Evidence, Theorem, Threshold
from nullcline._model.assumptions import broken_assumptions
from nullcline._notation.messages import Math, Message, Row
from nullcline._notation.names import symbol
from nullcline._notation.printing import latex_of, text_of
from nullcline._report.commands import command_line
from nullcline._report.document import (
    EVIDENCE_WORDS,
    Block,
    Claim,
    Code,
    Equations,
    Items,
    Paragraph,
)
from nullcline._report.layout import width_of

_INLINE_WIDTH = 48
_SUMMARY_LENGTH = 200


def _subject(theorem: Theorem) -> Message:
    """The statement without its condition."""
    name = symbol(theorem.equilibrium or "E")
    never = theorem.criterion is sympy.false
    if theorem.kind == "positive":
        return Message("Solutions stay non-negative")
    if theorem.kind == "bounded":
        return Message("Solutions are bounded")
    if theorem.kind == "exists":
        return (
            Message("{name} never has non-negative coordinates", name=name)
            if never
            else Message("{name} exists", name=name)
        )
    if theorem.kind == "locally_stable":
        return (
            Message("{name} is unstable", name=name)
            if never
            else Message("{name} is locally asymptotically stable", name=name)
        )
    if theorem.kind == "globally_stable":
        return Message("{name} is globally asymptotically stable", name=name)
    if never:
        return Message("The bifurcation of {name} at its threshold is forward", name=name)
    return Message("The bifurcation of {name} at its threshold is backward", name=name)


def _depends_on_existence(analysis: Analysis, theorem: Theorem) -> bool:
    known = any(
        item.kind == "exists" and item.equilibrium == theorem.equilibrium and item.sharp
        for item in analysis.theorems
    )
    return theorem.kind in ("locally_stable", "globally_stable") and not known


def _statement(analysis: Analysis, theorem: Theorem, condition: object) -> Message:
    subject = _subject(theorem)
    if _depends_on_existence(analysis, theorem):
        subject = Message("{subject}, where it exists,", subject=subject)
    if isinstance(theorem.criterion, sympy.logic.boolalg.BooleanAtom):
        return Message("{subject} for all parameter values", subject=subject)
    if theorem.sharp:
        return Message("{subject} if and only if {condition}", subject=subject, condition=condition)
    return Message("{subject} if {condition}", subject=subject, condition=condition)


def one_line(
    analysis: Analysis, theorem: Theorem, longest: int = _SUMMARY_LENGTH, is_brief: bool = False
) -> Message:
    evidence = EVIDENCE_WORDS[theorem.evidence]
    if theorem.evidence != Evidence.PROVED and is_brief:
        return Message("{statement}: {evidence}.", statement=_subject(theorem), evidence=evidence)
    if theorem.evidence != Evidence.PROVED:
        return Message(
            "{subject}: {evidence}. {reason}",
            subject=_subject(theorem),
            evidence=evidence,
            reason=theorem.reason,
        )
    condition: object = theorem.short_criterion
    if len(text_of(condition)) > longest:
        condition = Message("a longer condition holds (given with the theorem in the report)")
    text = _statement(analysis, theorem, condition)
    if theorem.premise is not sympy.true:
        text = Message("{statement}, given {premise}", statement=text, premise=theorem.premise)
    if (
        is_brief
        or theorem.holds is None
        or (
            isinstance(theorem.criterion, sympy.logic.boolalg.BooleanAtom)
            and not broken_assumptions(analysis.model)
        )
    ):
        return Message("{statement}: {evidence}.", statement=text, evidence=evidence)
    status = (
        Message("The given values meet the condition.")
        if theorem.holds
        else Message("The given values do not meet the condition.")
    )
    return Message(
        "{statement}: {evidence}. {status}", statement=text, evidence=evidence, status=status
    )


def _threshold_value(analysis: Analysis, threshold: Threshold) -> list[object]:
    try:
        value = analysis.model.evaluate(threshold.formula)
    except ValueError:
        return []
    return [Math.join(threshold.name, " = ", float(value))] if value.is_number else []


def thresholds_of(analysis: Analysis) -> Iterator[Block]:
    """All but the reproduction numbers, which are given with their matrices."""
    given = [item.formula for item in analysis.reproduction_numbers]
    others = [
        item
        for item in analysis.thresholds
        if item.formula not in given or (len(given) == 1 and item.name.name != "R0")
    ]
    if others:
        yield Paragraph(Message("The conditions use these numbers:"))
        yield Equations([Row(item.name, item.formula) for item in others])
        yield Items(
            [
                Message(
                    "{name} is {meaning}",
                    name=(_threshold_value(analysis, item) or [item.name])[0],
                    meaning=item.meaning,
                )
                for item in others
            ]
        )


def _meaning(analysis: Analysis, theorem: Theorem) -> Message | None:
    if theorem.evidence != Evidence.PROVED:
        return None
    formula = next(
        (item for item in analysis.equilibrium_formulas if item.name == theorem.equilibrium), None
    )
    if formula is None:
        return (
            Message("No population can become negative.")
            if theorem.kind == "positive"
            else Message("No population can grow without limit.")
        )
    present = list(map(symbol, formula.support))
    absent = [symbol(state) for state in formula.point if state not in formula.support]
    state = Message(
        "the state with {present} present and {absent} absent", present=present, absent=absent
    )
    if not absent or not present:
        state = (
            Message("the state in which every population is present")
            if present
            else Message("the state in which every population is extinct")
        )
    never = theorem.criterion is sympy.false
    if theorem.kind == "exists":
        return None if never else Message("The populations can then rest in {state}.", state=state)
    if theorem.kind == "locally_stable":
        if never:
            return Message(
                "An arbitrarily small disturbance can carry the populations away from {state}.",
                state=state,
            )
        return Message(
            "After a small disturbance, the populations then return to {state}.", state=state
        )
    if theorem.kind == "globally_stable":
        return Message(
            "From any start in that region, the populations then tend to {state}.", state=state
        )
    if never:
        return Message("Just below the threshold, no small endemic state exists.")
    return Message(
        "The infection can then persist below the threshold, so reaching the threshold need not "
        "end it."
    )


def _title(theorem: Theorem) -> Message:
    name = symbol(theorem.equilibrium or "E")
    return {
        "positive": Message("positivity"),
        "bounded": Message("boundedness"),
        "exists": Message("existence of {name}", name=name),
        "locally_stable": Message("local stability of {name}", name=name),
        "globally_stable": Message("global stability of {name}", name=name),
    }.get(theorem.kind, Message("bifurcation at the threshold"))


def _full_statement(analysis: Analysis, theorem: Theorem) -> Iterator[Block]:
    given = [
        *theorem.assumptions,
        *(item for item in sympy.And.make_args(theorem.premise) if item is not sympy.true),
    ]
    if given:
        yield Paragraph(Message("Assume {conditions}.", conditions=given))
    condition = theorem.short_criterion
    if width_of(latex_of(condition)) <= _INLINE_WIDTH:
        yield Paragraph(Message("{text}.", text=_statement(analysis, theorem, condition)))
    else:
        yield Paragraph(_statement(analysis, theorem, ""))
        yield Equations([Row(None, condition)])
    if theorem.count == 1 and any(
        item.root for item in analysis.equilibrium_formulas if item.name == theorem.equilibrium
    ):
        yield Paragraph(Message("It is then the only equilibrium of its kind."))
    if theorem.kind == "bounded":
        yield Paragraph(Message("They stay in, or approach, the invariant region"))
        yield Equations([Row(item.lhs, item.rhs, r"\leq") for item in theorem.region])
    elif theorem.region:
        yield Paragraph(
            Message(
                "This holds for solutions that start with {region}.", region=list(theorem.region)
            )
        )
    if any(order != 1 for order in analysis.model.orders) and theorem.kind != "exists":
        if theorem.orders == "any":
            yield Paragraph(Message("The orders can be any numbers in $(0, 1]$."))
        elif (
            len(set(analysis.model.order_values)) == 1
            and not any(
                item.has(*analysis.model.orders) and item.rhs == 1 for item in theorem.assumptions
            )
            and not theorem.criterion.has(sympy.cos)
        ):
            yield Paragraph(Message("It is true for every common order in $(0, 1]$."))


def counterexample_command(analysis: Analysis, example: Counterexample) -> Code:
    return Code(command_line("simulate", analysis.model, example.values))


def _flowing(blocks: Iterable[Block]) -> list[Block]:
    """With neighbouring sentences joined into paragraphs."""
    joined: list[Block] = []
    for block in blocks:
        if joined and isinstance(block, Paragraph) and isinstance(last := joined[-1], Paragraph):
            joined[-1] = Paragraph(Message("{first} {second}", first=last.text, second=block.text))
        else:
            joined.append(block)
    return joined


def _claim(analysis: Analysis, theorem: Theorem) -> Claim:
    if theorem.evidence != Evidence.PROVED:
        blocks: list[Block] = [Paragraph(one_line(analysis, theorem))]
        blocks += (
            [counterexample_command(analysis, theorem.counterexample)]
            if theorem.counterexample
            else []
        )
        return Claim(_title(theorem), theorem.evidence, blocks)
    proof = [
        Paragraph(step) if isinstance(step, Message) else Equations(step)
        for step in theorem.proof
        if step
    ]
    meaning = _meaning(analysis, theorem)
    if (
        meaning
        and theorem.holds is not None
        and not isinstance(theorem.criterion, sympy.logic.boolalg.BooleanAtom)
    ):
        status = (
            Message("The given values meet the condition.")
            if theorem.holds
            else Message("The given values do not meet the condition.")
        )
        meaning = Message("{first} {second}", first=meaning, second=status)
    return Claim(
        _title(theorem),
        theorem.evidence,
        _flowing(_full_statement(analysis, theorem)),
        _flowing(proof),
        meaning,
    )


def claims_of(analysis: Analysis, *kinds: str) -> list[Block]:
    return [_claim(analysis, theorem) for theorem in analysis.theorems if theorem.kind in kinds]


def invariance_lemma(analysis: Analysis) -> Iterator[Block]:
    """Stated wherever a fractional proof leans on it."""
    is_used = any(
        item.kind == "globally_stable" and item.evidence == Evidence.PROVED
        for item in analysis.theorems
    )
    if is_used and any(order != 1 for order in analysis.model.orders):
        yield Paragraph(
            Message(
                "LaSalle's principle is a theorem about order 1. Below it, the proofs use this "
                "invariance "
                "lemma. Let $x(t)$ be a bounded solution, and $L$ a convex function with "
                r"$\nabla L \cdot f \leq 0$. Shifts $x(t + t_n)$ with $t_n \to \infty$ converge "
                r"to bounded "
                r"whole solutions $y$, on which the derivative is $c \int_0^{\infty} (y(t) - y(t "
                r"- s)) s^{-1-\alpha} ds$ "
                "with $c > 0$. Choose the shifts so that $L(y(0))$ is the upper limit of "
                "$L(x(t))$. By "
                r"convexity, $\nabla L \cdot f$ at $y(0)$ is at least that integral taken for "
                r"$L(y)$, whose "
                r"integrand is not negative. So $L(y)$ is constant and $\nabla L \cdot f = 0$ "
                r"for all "
                r"$t \leq 0$. If only the equilibrium can do that, the upper limit of $L$ is zero."
            )
        )
