"""The statements in a draft's mathematics, and what is left over."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from nullcline._formulas.characters import to_ascii
from nullcline._formulas.source import Span
from nullcline._readers.drafts.parts import Piece
from nullcline._readers.drafts.quantities import without_units
from nullcline._readers.latex import translate
from nullcline._readers.text.lines import read_statements
from nullcline._readers.text.targets import Target, read_target
from nullcline.errors import InputError

_DERIVATIVE = re.compile(
    r"/[ (]*[d∂] *(?:t|tau)\b|\bd\w+dt\b|'|D *(?:_ *\S+ *)?\^|\bD_t|\bd *_t"
    r"|\\(?:d+ot|p?dv|odv|diff)|\bdiff\(|[\u0307˙]"
)
_BOUND = r"(?m)(?<=[\w)]) *(?:>=?|\\in\b)[^,;\n]*"


@dataclass(frozen=True)
class Given:
    """Something that stands as left = right."""

    target: Target
    left: Span
    right: Span
    comment: str = ""

    @property
    def key(self) -> str:
        return self.target.name + "(0)" * (self.target.kind == "initial")

    @property
    def start(self) -> int:
        return self.left.offset(0)

    @property
    def wording(self) -> str:
        return re.sub(r"\s|\(t\)", "", self.right.text)

    def line(self) -> Span:
        note = self.right.inserted(f" # {self.comment}" if self.comment else "", len(self.right))
        return self.left.joined([self.left, self.left.inserted(" = ", 0), self.right, note])


@dataclass
class Block:
    """One piece of mathematics, read."""

    piece: Piece
    given: list[Given] = field(default_factory=list)
    unread: list[tuple[Span, InputError | None]] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)

    @property
    def equations(self) -> list[Given]:
        return [item for item in self.given if item.target.kind == "derivative"]


def looks_differential(text: str, relations: str = "=<>") -> bool:
    """Whether a derivative stands before the first relation sign."""
    sign = re.search("[<>]=?|=", text)
    return bool(sign and sign[0][0] in relations and _DERIVATIVE.search(text[: sign.start()]))


def _read_chunk(block: Block, chunk: Span) -> None:
    bare = chunk if looks_differential(chunk.text) else chunk.sub(_BOUND, "")
    try:
        statements = list(read_statements(bare, []))
    except InputError as error:
        clauses = chunk.split(r";|, +(?=[^,=]+=)")
        if 1 < len(clauses) <= 50 and all("=" in clause.text for clause in clauses):
            for clause in clauses:
                _read_chunk(block, clause)
        else:
            block.unread.append((to_ascii(chunk).strip(), error))
        return
    for item in statements:
        whole = chunk.joined([item.left, item.left.inserted(" = ", 0), item.right])
        try:
            if item.kind == "assignment":
                block.given.append(
                    Given(read_target(item.left), item.left, item.right, item.comment)
                )
            else:
                block.unread.append((whole, None))
        except InputError as error:
            block.unread.append((whole, error))


def read_block(piece: Piece) -> Block:
    block = Block(piece)
    try:
        lines = without_units(piece.span, block.units)
        lines = translate(lines) if piece.is_latex else lines
    except InputError as error:
        block.unread.append((piece.span, error))
        return block
    # A line that starts with a sign continues the one before it.
    for chunk in lines.split(r"\n(?= *[^\s=<>+*/-][^\n=]*=)"):
        if chunk.text.strip():
            _read_chunk(block, chunk)
    return block
