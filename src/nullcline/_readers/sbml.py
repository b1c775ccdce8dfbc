"""SBML to a Model. A state is what its id means in SBML's formulas: as a rule, a concentration."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING
from xml.parsers import expat

import sympy
from sympy import Expr

from nullcline import _limits
from nullcline._formulas.arithmetic import FUNCTIONS, ArithmeticProblem, exact, substitute
from nullcline._formulas.source import Source
from nullcline._frozen import FrozenMap
from nullcline._model.model import Event, Model
from nullcline._model.writer import model_text
from nullcline._notation.messages import Message
from nullcline._notation.names import TIME, names_in, symbol, unused_name
from nullcline._notation.printing import TextPrinter
from nullcline._readers.mathml import MathReader, libsbml, unsupported
from nullcline._readers.text.model_file import read_model
from nullcline.errors import InputError, Place

if TYPE_CHECKING:
    from libsbml import Event as SbmlEvent
    from libsbml import Model as SbmlModel
    from libsbml import Reaction, SBase, Species

NAMESPACE = "urn:nullcline:model:1"

_RESERVED = {"t", "and", "or", "pi", *FUNCTIONS} - {"Gamma", "floor"}
_DEEPEST_XML = 250
_MOST_CHILDREN = 10_000  # of one formula's node, which libSBML turns into that much recursion
_MODEL_PACKAGES = ("comp", "fbc", "qual", "multi", "spatial", "arrays", "distrib", "dyn")


def _inspect(text: str, file: str) -> str:
    """Refuse XML that is malformed, too deep or has entities, and return our own annotation."""
    parser = expat.ParserCreate(namespace_separator=" ")
    stack, children = [""], [0]
    annotation: list[str] = []

    def refuse(cause: str, fix: str) -> None:
        raise InputError(cause, fix, Place(file, parser.CurrentLineNumber))

    def start(name: str, _: object) -> None:
        children[-1] += 1
        if len(stack) > _DEEPEST_XML or (
            stack[-1].endswith(" apply") and children[-1] > _MOST_CHILDREN
        ):
            refuse(
                f"The XML is past the limit of {_DEEPEST_XML} levels or {_MOST_CHILDREN} operands.",
                "Simplify it.",
            )
        stack.append(name)
        children.append(0)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: (stack.pop(), children.pop())
    parser.CharacterDataHandler = lambda data: annotation.append(
        data * stack[-1].startswith(NAMESPACE)
    )
    parser.StartDoctypeDeclHandler = lambda *_: refuse(
        "The XML has a document type declaration, and entities are never expanded.",
        "SBML needs none: remove the <!DOCTYPE ...> part.",
    )
    try:
        parser.Parse(text, True)
    except (expat.ExpatError, UnicodeError) as error:
        place = Place(file, getattr(error, "lineno", 1))
        raise InputError(
            f"This is not well-formed XML ({error}).", "Export it again.", place
        ) from None
    return "".join(annotation)


class _Converter:
    def __init__(self, source: SbmlModel, file: str) -> None:
        self.source, self.file = source, file
        self.math = MathReader(
            {item.getId(): item for item in source.getListOfFunctionDefinitions()}
        )
        self.warnings: list[Message] = []
        self.items = {
            item.getId(): item
            for item in (
                *source.getListOfSpecies(),
                *source.getListOfParameters(),
                *source.getListOfCompartments(),
            )
        }
        self.reactions = {item.getId(): item for item in source.getListOfReactions()}
        for reaction in self.reactions.values():
            references = (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            self.items |= {
                item.getId(): item
                for item in references
                if item.isSetId() and source.getLevel() > 2
            }
        self.taken = {*self.items, *self.reactions, *_RESERVED}
        self.names = {key: self._name(key) for key in (*self.items, *self.reactions)}
        self.other_values: dict[str, Expr | None] = {}
        self.rules = {rule.getVariable(): rule for rule in source.getListOfRules()}

    def _name(self, key: str) -> str:
        if key not in _RESERVED:
            return key
        name = unused_name(f"{key}_", self.taken)
        self.warnings.append(
            Message("{old} has another meaning here, so it was renamed {new}.", old=key, new=name)
        )
        return name

    @contextmanager
    def at(self, element: SBase) -> Iterator[None]:
        try:
            yield
        except ArithmeticProblem as problem:
            label = f"{element.getElementName()} {element.getId()}".strip()
            raise InputError(
                f"Cannot read the {label}. {problem.cause}",
                problem.fix,
                Place(self.file, element.getLine()),
            ) from None

    def formula(self, element: SBase, local: Mapping[str, str] | None = None) -> Expr:
        def meaning(word: str) -> Expr:
            if name := (local or {}).get(word) or self.names.get(word):
                return symbol(name)
            raise ArithmeticProblem(f"{word} is not declared.", "Declare it as a parameter.")

        with self.at(element):
            return self.math.read(element.getMath(), meaning)

    def check_features(self) -> None:
        for rule in self.source.getListOfRules():
            with self.at(rule):
                if rule.isAlgebraic():
                    raise unsupported("an algebraic rule")
                if rule.getVariable() not in self.items:
                    raise ArithmeticProblem(f"{rule.getVariable()} is not declared.", "Declare it.")
        for reaction in self.reactions.values():
            with self.at(reaction):
                if reaction.isSetFast() and reaction.getFast():
                    raise unsupported("a fast reaction")
                if not reaction.isSetKineticLaw():
                    raise ArithmeticProblem("It has no kinetic law.", "Give it one.")
        if self.source.getNumConstraints():
            self.warnings.append(
                Message("The file's constraints are not checked during a simulation.")
            )

    def rate(self, reaction: Reaction) -> Expr:
        law, local = reaction.getKineticLaw(), {}
        for item in (
            law.getListOfLocalParameters()
            if self.source.getLevel() > 2
            else law.getListOfParameters()
        ):
            name = local[item.getId()] = unused_name(
                f"{reaction.getId()}_{item.getId()}", self.taken
            )
            self.taken.add(name)
            self.other_values[name] = self.given(item)
        return self.formula(law, local)

    def volume(self, species: Species) -> Expr:
        """What an amount is divided by to give the value of the species' id."""
        compartment = self.items.get(species.getCompartment())
        if compartment is None or (
            compartment.getSpatialDimensionsAsDouble() == 0
            and not compartment.isSetSize()
            and compartment.getId() not in self.rules
            and self.source.getInitialAssignment(compartment.getId()) is None
        ):
            return sympy.S.One
        return symbol(self.names[compartment.getId()])

    def given(self, item: SBase) -> Expr | None:
        kind = item.getElementName()
        if kind == "species":
            concentration = item.isSetInitialConcentration()
            value = item.getInitialConcentration() if concentration else item.getInitialAmount()
            if not concentration and not item.isSetInitialAmount():
                return None
            scale = self.volume(item) ** (concentration - (not item.getHasOnlySubstanceUnits()))
        elif kind == "compartment":
            value, scale = item.getSize() if item.isSetSize() else 1.0, 1
        elif kind == "speciesReference":
            value, scale = item.getStoichiometry() if item.isSetStoichiometry() else 1.0, 1
        else:
            value, scale = item.getValue() if item.isSetValue() else math.nan, 1
        with self.at(item):
            return None if math.isnan(value) else exact(value) * scale

    def reaction_terms(self, rates: Mapping[str, Expr]) -> dict[str, list[Expr]]:
        terms: dict[str, list[Expr]] = {
            item.getId(): []
            for item in self.source.getListOfSpecies()
            if not (item.getBoundaryCondition() or item.getConstant() or item.getId() in self.rules)
        }
        for key, reaction in self.reactions.items():
            sides = [(-1, item) for item in reaction.getListOfReactants()] + [
                (1, item) for item in reaction.getListOfProducts()
            ]
            for sign, reference in sides:
                species = self.items.get(reference.getSpecies())
                if species is None:
                    with self.at(reaction):
                        raise ArithmeticProblem(
                            f"{reference.getSpecies()} is not declared.", "Declare it."
                        )
                if reference.isSetStoichiometryMath():
                    count = self.formula(reference.getStoichiometryMath())
                else:
                    count = (
                        symbol(self.names[reference.getId()])
                        if reference.getId() in self.items
                        else self.given(reference)
                    )
                factor = species.getConversionFactor() or self.source.getConversionFactor()
                scale = symbol(self.names.get(factor, factor)) if factor else sympy.S.One
                scale /= 1 if species.getHasOnlySubstanceUnits() else self.volume(species)
                terms.get(species.getId(), []).extend(
                    sympy.Add.make_args(sympy.Mul(sign, count, rates[key], scale))
                )
        return terms

    def model(self) -> Model:
        self.check_features()
        rates = {key: self.rate(reaction) for key, reaction in self.reactions.items()}
        terms = self.reaction_terms(rates)
        definitions: dict[str, Expr] = {}
        for key, rule in self.rules.items():
            if rule.isRate():
                terms[key] = TextPrinter().ordered_terms(self.formula(rule))
            elif (formula := self.formula(rule)).is_number:
                self.other_values[self.names[key]] = formula
            else:
                definitions[self.names[key]] = formula
        states = [key for key in self.items if key in terms]
        if not 0 < len(states) <= _limits.STATES:
            raise InputError(
                f"{self.file} has {len(states)} states.",
                f"A model needs 1 to {_limits.STATES}, changed by reactions or rate rules.",
            )
        values = {
            self.names[key]: self.given(item)
            for key, item in self.items.items()
            if key in terms or key not in self.rules
        }
        for item in self.source.getListOfInitialAssignments():
            if self.names.get(item.getSymbol()) in values:
                values[self.names[item.getSymbol()]] = self.formula(item)
        used = names_in(
            *definitions.values(),
            *rates.values(),
            *(term for row in terms.values() for term in row),
            *(value for value in values.values() if value is not None),
            *(
                self.formula(part)
                for event in self.source.getListOfEvents()
                for part in (
                    event.getTrigger(),
                    event.getDelay(),
                    *event.getListOfEventAssignments(),
                )
                if part is not None and part.isSetMath()
            ),
        )
        definitions |= {
            self.names[key]: rate for key, rate in rates.items() if self.names[key] in used
        }
        names = tuple(self.names[key] for key in states)
        labels = {self.names[key]: item.getName() for key, item in self.items.items()}
        # Constants that are given by a formula start as states, whose initial values may be
        # formulas.
        computed = tuple(
            name
            for name, value in values.items()
            if name not in names and value is not None and not value.is_number
        )
        draft = Model(
            states=names + computed,
            terms=tuple(tuple(terms[key]) or (sympy.S.Zero,) for key in states),
            orders=(sympy.S.One,) * len(states),
            parameters=FrozenMap(
                {n: v for n, v in values.items() if n not in names + computed} | self.other_values
            ),
            initial=FrozenMap(
                (name, values[name]) for name in names + computed if values[name] is not None
            ),
            definitions=FrozenMap(definitions),
            title=" ".join((self.source.getName() or self.source.getId()).split()),
            descriptions=FrozenMap(
                (name, text) for name, text in labels.items() if text and text != name
            ),
        )
        return replace(self.settle(draft, computed), warnings=tuple(self.warnings))

    def settle(self, draft: Model, computed: tuple[str, ...]) -> Model:
        """Turn computed constants into definitions, or into numbers where an event interferes."""
        assigned = {
            self.names.get(a.getVariable())
            for e in self.source.getListOfEvents()
            for a in e.getListOfEventAssignments()
        }
        parameters, definitions = dict(draft.parameters), dict(draft.definitions)
        states = draft.states[: len(draft.terms)]
        for name in computed:
            start = draft.start(name)
            if start.is_number or assigned & {name, *names_in(start)}:
                number = draft.evaluate(start)
                parameters[name] = number if number.is_number else None
            else:
                definitions[name] = start
        model = replace(
            draft,
            states=states,
            parameters=FrozenMap(parameters),
            definitions=FrozenMap(definitions),
            initial=FrozenMap(
                (name, draft.start(name)) for name in states if name in draft.initial
            ),
        )
        moving = {*states, *assigned, TIME.name}
        for species in self.source.getListOfSpecies():
            with self.at(species):
                if (
                    not species.getHasOnlySubstanceUnits()
                    and names_in(model.expand(self.volume(species))) & moving
                ):
                    raise unsupported("a compartment whose size changes")
        events = [
            item
            for event in self.source.getListOfEvents()
            for item in self.events(event, model, moving)
        ]
        model = replace(model, events=tuple(events))
        idle = {
            self.names[item.getId()] for item in self.source.getListOfCompartments()
        } - model.used_names()
        kept = FrozenMap(pair for pair in parameters.items() if pair[0] not in idle)
        return replace(model, parameters=kept)

    def events(self, event: SbmlEvent, model: Model, moving: set[str | None]) -> Iterator[Event]:
        with self.at(event):
            if not event.isSetTrigger() or event.isSetPriority():
                raise unsupported("a priority" if event.isSetTrigger() else "no trigger")
            trigger = model.expand(self.formula(event.getTrigger()))
            delay = (
                model.expand(self.formula(event.getDelay())) if event.isSetDelay() else sympy.S.Zero
            )
            gaps = [switch.args[0] for switch in trigger.atoms(sympy.Heaviside) if switch.has(TIME)]
            if names_in(delay) & moving:
                raise unsupported("a delay that changes during the run")
            if (names_in(trigger) - {TIME.name}) & moving or any(
                g.diff(TIME).has(TIME) for g in gaps
            ):
                raise unsupported("a trigger other than a fixed time")
            changes = {}
            for item in event.getListOfEventAssignments():
                name = self.names.get(item.getVariable())
                if name not in (*model.states, *model.parameters):
                    raise ArithmeticProblem(
                        f"{item.getVariable()} cannot be assigned.", "Declare it."
                    )
                changes[name] = self.formula(item)
            stale = (
                event.getUseValuesFromTriggerTime()
                and names_in(*map(model.expand, changes.values())) & moving
            )
            if stale and model.evaluate(delay) != 0:
                raise unsupported("delayed values from the trigger time")
            formulas = {
                model.evaluate(time): time
                for time in (-g.subs(TIME, 0) / g.diff(TIME) for g in gaps)
            }
            on = model.evaluate(trigger)
            if names_in(on, model.evaluate(delay), *formulas) - {TIME.name}:
                raise ArithmeticProblem("Its time has no value.", "Give its parameters values.")
        times = sorted({sympy.S.Zero, *(time for time in formulas if time > 0)})
        was_on = event.getTrigger().getInitialValue()
        for time, following in itertools.pairwise([*times, times[-1] + 1]):
            at_time, after = (
                substitute(on, {TIME: moment}) == 1 for moment in (time, (time + following) / 2)
            )
            if changes and ((at_time and not was_on) or (after and not at_time)):
                yield Event(formulas.get(time, time) + delay, FrozenMap(changes))
            was_on = after


def _annotated(model: Model, annotation: str, file: str) -> Model:
    """Restore what SBML has no place for: a line of orders, then headers and scenarios."""
    orders, _, extra = annotation.strip().partition("\n")
    read = tuple(model.expression(order, file) for order in orders.split(";"))
    if len(read) != len(model.states):
        raise InputError(
            f"The nullcline annotation in {file} does not fit its states.", "Remove it."
        )
    return read_model(Source(model_text(replace(model, orders=read)) + extra, file).whole())


def from_sbml(text: str, file: str) -> Model:
    # The text is already decoded, so the encoding that it declares no longer applies.
    text = '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    annotation = _inspect(text, file)
    document = libsbml().readSBMLFromString(text)
    for package in _MODEL_PACKAGES:
        if (
            re.search(rf"/level3/version\d/{package}/version\d[\"']", text)
            and f"<{package}:" in text
        ):
            raise InputError(
                f"{file} uses the SBML package {package}, which nullcline does not support.",
                "Export it as core SBML.",
            )
    problems = [document.getError(index) for index in range(document.getNumErrors())]
    for problem in problems:
        about_math = problem.isError() and 10200 < problem.getErrorId() < 10300
        if problem.isFatal() or about_math or document.getModel() is None:
            raise InputError(
                f"This is not valid SBML: {problem.getShortMessage()}.",
                "Export it again.",
                Place(file, problem.getLine()),
            )
    if document.getModel() is None:
        raise InputError(f"{file} holds no SBML model.", "Check that it is the file you meant.")
    model = _Converter(document.getModel(), file).model()
    return _annotated(model, annotation, file) if annotation.strip() else model
