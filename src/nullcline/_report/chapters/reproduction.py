"""The basic reproduction number."""

from __future__ import annotations

from collections.abc import Iterator

from nullcline._analysis.results import Analysis, ReproductionNumber
from nullcline._notation.messages import Math, Message, Row
from nullcline._notation.names import name_latex, symbol
from nullcline._report.chapters.equilibria import matrix_rows
from nullcline._report.document import EVIDENCE_WORDS, Block, Equations, Paragraph

R0 = Math("R0", "R_0")


def _name(analysis: Analysis, number: ReproductionNumber) -> Math:
    if len(analysis.reproduction_numbers) == 1 or number.equilibrium is None:
        return R0
    for threshold in analysis.thresholds:
        if threshold.formula == number.formula:
            return Math.of(threshold.name)
    return Math(f"R0({number.equilibrium})", f"R_0({name_latex(number.equilibrium)})")


def _state(analysis: Analysis, number: ReproductionNumber) -> object:
    if number.equilibrium:
        return symbol(number.equilibrium)
    return Math.point(number.point.values(), analysis.model.states)


def value_of(analysis: Analysis, number: ReproductionNumber) -> Message:
    name, state = _name(analysis, number), _state(analysis, number)
    if number.value is None and number.is_threshold is False:
        return Message("{state} does not exist at the given values.", state=state)
    if number.value is None:
        return Message("{name} has no value until every parameter in it has one.", name=name)
    text = Message(
        "At the given values {value} ({evidence}), so a few infected individuals near {state} "
        "{fate}.",
        value=Math.join(name, " = ", number.value),
        evidence=EVIDENCE_WORDS[number.evidence],
        state=state,
        fate=Message("start an outbreak")
        if number.value > 1
        else Message("cannot start an outbreak")
        if number.value < 1
        else Message("just replace themselves"),
    )
    if number.is_threshold is False:
        return Message("{text} That state is unstable even without infection.", text=text)
    return text


def _undefined(analysis: Analysis) -> Iterator[Block]:
    if analysis.r0 is None:
        yield Paragraph(Message("$R_0$ is not defined. {reason}", reason=analysis.r0_reason))


def _formula(analysis: Analysis, number: ReproductionNumber) -> Block:
    if number.formula is None:
        return Paragraph(
            Message("Its spectral radius is a root of a polynomial of degree three or more.")
        )
    return Equations([Row(_name(analysis, number), number.formula)])


def reproduction_of(analysis: Analysis, full: bool) -> Iterator[Block]:
    yield from _undefined(analysis)
    for index, number in enumerate(analysis.reproduction_numbers):
        infected = list(map(symbol, number.infected))
        if full and index == 0:
            yield Paragraph(
                Message(
                    "Infection is carried by {states}, with new infections at the rates",
                    states=infected,
                )
            )
            names = [
                Math(f"F_{state}", rf"\mathcal{{F}}_{{{name_latex(state)}}}")
                for state in number.infected
            ]
            yield Equations(list(map(Row, names, number.new_infections)))
        yield Paragraph(
            Message(
                "At the disease-free state {state}, the Jacobians of new infections and of "
                "transitions, in {states}, are",
                state=_state(analysis, number),
                states=infected,
            )
        )
        yield Equations(matrix_rows("F", number.F) + matrix_rows("V", number.V))
        if full:
            yield Paragraph(
                Message("The reproduction number is the spectral radius of $F V^{-1}$:")
            )
        yield _formula(analysis, number)
        yield Paragraph(value_of(analysis, number))
