"""A draft's parts to a model, with a word on whatever was not used."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from nullcline._formulas.characters import to_ascii
from nullcline._formulas.source import Span
from nullcline._formulas.vocabulary import Vocabulary
from nullcline._frozen import FrozenMap
from nullcline._model.model import Model
from nullcline._notation.messages import Message
from nullcline._notation.names import other_form
from nullcline._notation.places import place_text, places_text
from nullcline._readers.drafts.context import Context
from nullcline._readers.drafts.parts import MARK, Draft, Piece
from nullcline._readers.drafts.quantities import is_arithmetic, is_one_number, time_unit
from nullcline._readers.drafts.statements import Block, Given, looks_differential, read_block
from nullcline._readers.drafts.systems import System, chosen, marked_names, names_used, systems_in
from nullcline._readers.drafts.tables import Entry, entries
from nullcline._readers.text.model_file import read_model
from nullcline._readers.text.targets import Target
from nullcline.errors import InputError

# How plainly something is given, the plainest first.
_IN_SYSTEM, _DEFINITION, _COLUMN, _STATED, _IN_PASSING, _UNLABELLED, _FORMULA, _NOT_GIVEN = range(8)
_WORDS_NEAR = 80
_RANGES = 12
_TYPED_VALUE = re.compile(r"(?<![\w\\])(\w+(?:_\{\w+\})?(?:\(0\))?) *= *\d")
_TYPED_EQUATION = re.compile(
    r"(?:/ *dt\)?|\bd\w+dt|\bd[A-Z]\w?|\b\w'(?:\(t\))?|D\S{0,9}\^\S{1,20} *\w+(?:\(t\))?) *(?:=|<-)"
)


@dataclass(frozen=True)
class _Offer:
    given: Given
    rank: int
    unit: str = ""


def _places(spans: list[Span], most: int | None = None) -> list[Message]:
    return places_text((span.place() for span in sorted(spans, key=lambda s: s.offset(0))), most)


def _differs(first: Given, second: Given) -> bool:
    def spelt(item: Given) -> str:
        return re.sub(r"(\.\d+?)0+\b", r"\1", item.wording.replace(",", "."))

    return spelt(first) != spelt(second)


def _blocks(draft: Draft, context: Context) -> list[Block]:
    """The pieces, read. A long equation may go on in the next display."""
    blocks: list[Block] = []
    for piece in sorted(draft.pieces, key=lambda piece: piece.start):
        last = blocks[-1].piece if blocks and blocks[-1].equations else None
        goes_on = re.match(r"(?:[\s&]|\\q?quad|\\[ ,;]|\\begin\{\w+\*?\})*[-+−]", piece.span.text)
        if last and goes_on and not context.words(last.end, piece.start):
            parts = [last.span, last.span.inserted(" ", len(last.span)), piece.span]
            blocks[-1] = read_block(Piece(last.span.joined(parts), last.is_latex))
        else:
            blocks.append(read_block(piece))
    return blocks


def _declare_primed_rates(blocks: list[Block], rows: list[Entry]) -> None:
    """gamma' = 0.1 is a value, and no equation, where some equation has gamma' on its right."""
    rights = [item.right for block in blocks for item in block.equations]
    primed = marked_names(Vocabulary((), single_letters=True), rights)

    def as_rate(item: Given) -> Given:
        is_rate = f"{item.key}_prime" in primed and item.left.text.endswith("'")
        return replace(item, target=Target("name", f"{item.key}_prime")) if is_rate else item

    for block in blocks:
        block.given = [
            as_rate(item) if is_arithmetic(item.right.text) else item for item in block.given
        ]
    rows[:] = [replace(row, given=as_rate(row.given)) for row in rows]
    # The derivative of a state, tabulated, is no equation of the model.
    rows[:] = [
        replace(row, given=replace(row.given, target=Target("name", "")), is_value=False)
        if row.given.target.kind == "derivative"
        else row
        for row in rows
    ]


def _other_form(name: str) -> str:
    """theta for vartheta, and the other way round."""
    return name.removeprefix("var") if name.startswith("var") else f"var{name}"


class _Reading:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._context = Context(draft)
        self._blocks = _blocks(draft, self._context)
        self._entries = [entry for table in draft.tables for entry in entries(table)]
        _declare_primed_rates(self._blocks, self._entries)
        given = [item for block in self._blocks for item in block.given]
        states = {item.key for item in given if item.target.kind == "derivative"}
        names = {item.target.name for item in given + [entry.given for entry in self._entries]}
        # "SI = 0" declares no name.
        names = {name for name in names if len(name) == 1 or not set(name) <= states} | states
        self._vocabulary = Vocabulary(names, single_letters=True)
        self._prose = [to_ascii(line) for span in draft.prose for line in span.split("\n")]
        self._notes = list(draft.notes)
        self._system = self._find_system()

    def _typed_equations(self) -> list[Span]:
        return [
            line[m.start() :] for line in self._prose for m in _TYPED_EQUATION.finditer(line.text)
        ]

    def _find_system(self) -> System:
        mark = self._draft.text.source.text.lower().find(MARK)
        blocks = [block for block in self._blocks if block.piece.start > mark]
        system = chosen(systems_in(blocks, self._context, self._vocabulary), mark)
        for block in system.blocks if system else blocks:
            for span, error in block.unread:
                is_code = system and not block.piece.is_latex
                if error and (is_code or looks_differential(span.text, "=")):
                    raise error
        if system:
            return system
        fix = "Write one as $\\frac{dS}{dt} = ...$, or in Word with Insert > Equation."
        if typed := self._typed_equations():
            raise typed[0].error("This equation is typed as plain text, which is not read.", fix)
        raise InputError(
            f"{self._draft.text.source.name} has no differential equation.",
            " ".join([*map(str, self._notes), fix]),
        )

    def _rank(self, item: Given, block: Block) -> int:
        text, context = item.right.text, self._context
        is_number = is_arithmetic(text)
        if "\\" in text or (is_number and not is_one_number(text)):
            is_inside = any(block is own for own in self._system.blocks)
            return _IN_SYSTEM if is_inside and not is_number else _NOT_GIVEN
        if any(block is own for own in self._system.blocks) and item.target.kind != "initial":
            return _IN_SYSTEM
        ends = [own.piece.end for own in self._system.blocks]
        floor = max((end for end in ends if end <= item.start), default=0)
        if block.piece.is_latex and context.is_supposed(item.start, floor):
            return _NOT_GIVEN
        is_derived = block.piece.is_latex and context.is_derived(item.start, floor)
        if is_number:
            return _IN_PASSING if is_derived else _STATED
        if item.target.kind == "initial":
            return _NOT_GIVEN if is_derived else _FORMULA
        moving = {"t", *self._system.equations, *item.target.arguments}
        if names_used(self._vocabulary, [item.right]) & moving:
            return _FORMULA if is_derived else _DEFINITION
        first = self._system.blocks[0].piece.start
        apart = context.words(floor, item.start) if floor else context.words(item.start, first)
        defines = apart <= _WORDS_NEAR and not is_derived and context.is_defining(item.start, floor)
        return _FORMULA if defines or not block.piece.is_latex else _NOT_GIVEN

    def _offers(self) -> dict[str, list[_Offer]]:
        found = []
        for block in self._blocks:
            for item in block.given:
                if item.target.kind == "derivative":
                    continue
                # In mu = 1/L = 1/70 = 0.014, the first number is the exact one.
                sides = [side.strip() for side in item.right.split("(?<![<>!=])=(?!=)")]
                numbers = [side for side in sides if is_arithmetic(side.text)]
                formulas = [side for side in sides[:1] if not is_arithmetic(side.text)]
                for side in (side for side in formulas + numbers[:1] if side.text):
                    after = self._context.after(block.piece.end)
                    words = re.match(r"\s{0,3}(?:(?:\w+ ?)?(?:per ?|/ ?))?\w+", after)
                    unit = block.units.get(side.offset(len(side) - 1))
                    part = replace(item, right=side)
                    unit = unit or time_unit(words[0] if words else "")
                    # "a = 2 b = 3" may be two values, and "3 million" or "1 to 2" is not 3 or 1.
                    is_unclear = any(
                        re.match(r"[\d.,]+ +[A-Za-z]", s.text) for s in sides[:-1]
                    ) or (item is block.given[-1] and self._context.alters_number(block.piece.end))
                    rank = _NOT_GIVEN if is_unclear else self._rank(part, block)
                    found.append(_Offer(part, rank, unit))
        for entry in self._entries:
            rank = _COLUMN if entry.has_header else _UNLABELLED
            found.append(_Offer(entry.given, rank if entry.is_value else _NOT_GIVEN, entry.unit))
        offers: dict[str, list[_Offer]] = {}
        for offer in sorted(found, key=lambda offer: (offer.rank, offer.given.start)):
            offers.setdefault(offer.given.key, []).append(offer)
        # Where the equations have one form of a letter, its value may be given in the other.
        used = names_used(self._vocabulary, (e.right for e in self._system.equations.values()))
        for name in used - offers.keys():
            if (other := other_form(name)) in offers and other not in used:
                offers[name] = offers.pop(other)
        return {key: own for key, own in offers.items() if key not in self._system.times}

    def _take(self, offers: dict[str, list[_Offer]]) -> tuple[dict[str, _Offer], set[str]]:
        """The plainest offer for each name that the model needs, and all those names."""
        states = self._system.equations
        needed = {f"{state}(0)" for state in states}
        needed |= {
            name
            for state in states
            for name in (f"{state}0", f"{state}_0")
            if name in offers and offers[name][0].rank == _COLUMN
        }
        spans = [part for item in states.values() for part in (item.left, item.right)]
        spans += self._draft.directives
        taken: dict[str, _Offer] = {}
        while True:
            names = names_used(self._vocabulary, spans) | marked_names(self._vocabulary, spans)
            names |= {_other_form(name) for name in names if name not in offers}
            needed |= names - {*states} - {item.target.time for item in states.values()}
            new = {
                key: own[0]
                for key, own in offers.items()
                if key in needed and key not in taken and own[0].rank != _NOT_GIVEN
            }
            if not new:
                return taken, needed | {offer.given.key for offer in taken.values()}
            taken |= new
            spans = [offer.given.right for offer in new.values()]

    def _note_equations(self) -> None:
        own = self._system.equations
        others = [
            item.left
            for block in self._blocks
            for item in block.equations
            if item.key not in own or _differs(item, own[item.key])
        ]
        others += [s for b in self._blocks for s, _ in b.unread if looks_differential(s.text)]
        used = _places([item.left for item in own.values()])
        if others:
            self._notes.append(
                Message(
                    "The model is taken from {used}. These derivatives were not taken as part of "
                    "it: {others}. To choose another system, write “nullcline: model” above it.",
                    used=used,
                    others=_places(others),
                )
            )
        elif self._system.is_scattered:
            self._notes.append(
                Message("These equations were taken as one system: {used}.", used=used)
            )
        if typed := self._typed_equations():
            self._notes.append(
                Message(
                    "Equations typed as plain text or code were not read: {places}.",
                    places=_places(typed),
                )
            )

    def _note_values(
        self, offers: dict[str, list[_Offer]], taken: dict[str, _Offer], needed: set[str]
    ) -> None:
        passed: dict[str, list[Span]] = {}
        for key in (key for key in offers if key in needed):
            others = [
                offer
                for offer in offers[key]
                if key not in taken or _differs(offer.given, taken[key].given)
                # S(0) = S_0 only names the value.
                if offer.given.wording.replace("_", "") != key.replace("(0)", "0")
            ]
            if rivals := [offer.given.left for offer in others if offer.rank != _NOT_GIVEN]:
                self._notes.append(
                    Message(
                        "{name} is taken from {place}, but is given differently at {others}.",
                        name=key,
                        place=place_text(taken[key].given.left.place()),
                        others=_places(rivals, _RANGES),
                    )
                )
            passed[key] = [offer.given.left for offer in others if offer.rank == _NOT_GIVEN]
        for line in self._prose:
            for match in _TYPED_VALUE.finditer(line.text):
                if (key := re.sub("[{}]", "", match[1])) in needed:
                    passed.setdefault(key, []).append(line[match.start() :])
        if names := [key for key in passed if passed[key] and key in taken]:
            self._notes.append(
                Message(
                    "Other numbers or formulas for {names} were not taken as values: {places}.",
                    names=names,
                    places=_places([span for key in names for span in passed[key]], _RANGES),
                )
            )
        if names := [key for key in passed if passed[key] and key not in taken]:
            self._notes.append(
                Message(
                    "No value was taken for {names}, because none is plainly given at {places}. "
                    "State it in a formula or in a column headed Value, or pass it with --set.",
                    names=names,
                    places=_places([span for key in names for span in passed[key]], _RANGES),
                )
            )

    def _note_doubts(self, taken: dict[str, _Offer]) -> None:
        if bare := [offer.given.left for offer in taken.values() if offer.rank == _UNLABELLED]:
            self._notes.append(
                Message(
                    "Numbers in a table without a header were taken as values: {places}.",
                    places=_places(bare),
                )
            )
        by_unit = {offer.unit: key for key, offer in taken.items() if offer.unit}
        if len(by_unit) > 1:
            self._notes.append(
                Message(
                    "{names} are given in different units of time. Nothing was converted.",
                    names=list(by_unit.values()),
                )
            )

    def _note_the_rest(self, needed: set[str]) -> None:
        known = needed | {*self._system.equations, "t"}
        cells = {
            offset
            for t in self._draft.tables
            for row in t.rows
            for c in row
            for offset in c.offsets
        }
        rest = []
        for block in self._blocks:
            rest += [
                item.left
                for item in block.given
                if item.target.kind != "derivative" and item.key not in needed
            ]
            for span, _ in block.unread:
                is_mention = not re.search("[=<>]", span.text) and (
                    block.piece.start in cells
                    or (
                        re.fullmatch(r"[\w\s,()^.-]*", span.text)
                        and names_used(self._vocabulary, [span]) <= known
                    )
                )
                rest += [] if is_mention or looks_differential(span.text) else [span]
        rest += [entry.given.left for entry in self._entries if entry.given.key not in needed]
        if rest:
            self._notes.append(
                Message("Other mathematics was not used: {places}.", places=_places(rest, _RANGES))
            )

    def model(self) -> Model:
        offers = self._offers()
        taken, needed = self._take(offers)
        self._note_equations()
        self._note_values(offers, taken, needed)
        self._note_doubts(taken)
        self._note_the_rest(needed)
        kept = [*self._system.equations.values()]
        kept += sorted((offer.given for offer in taken.values()), key=lambda item: item.start)
        lines = [item.line() for item in kept] + self._draft.directives
        text = self._draft.text.joined(
            part for line in lines for part in (line, line.inserted("\n", len(line)))
        )
        model = read_model(text, any(block.piece.is_latex for block in self._system.blocks))
        starts = {f"{state}(0)": value for state, value in model.initial.items()}
        values = {}
        for key, value in {**model.definitions, **model.parameters, **starts}.items():
            place = model.places.get(key) or model.places.get(key.replace("(0)", "0"))
            if value is not None and place:
                values[key] = (value, place)
        return model.relabelled(
            warnings=(*self._notes, *model.warnings), _drafted=FrozenMap(values)
        )


def read_draft(draft: Draft) -> Model:
    return _Reading(draft).model()
