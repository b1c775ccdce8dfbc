"""A report as data, independent of its language and its file format."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from nullcline._analysis.results import Evidence
from nullcline._notation.messages import Math, Message, Row, pieces_of
from nullcline._report.layout import Layout

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

# Whatever a Message can hold: a Message, users' text, a number, a formula or a list of these.
Inline = object


@dataclass(frozen=True)
class Heading:
    text: Inline
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: Inline


@dataclass(frozen=True)
class Items:
    entries: Sequence[Inline]


@dataclass(frozen=True)
class Equations:
    rows: Sequence[Row]


@dataclass(frozen=True)
class Table:
    header: Sequence[Inline]
    rows: Sequence[Sequence[Inline]]
    caption: Inline = None


@dataclass(frozen=True)
class Figure:
    draw: Callable[[Canvas, str], object]  # given the canvas and the language
    caption: Inline
    height: float = 3.6  # inches, at the width of the text
    images: dict[tuple[str, str], bytes] = field(default_factory=dict, compare=False)  # once drawn


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Claim:
    """A numbered theorem, or a statement that is refuted or left open."""

    title: Inline
    evidence: Evidence
    statement: Sequence[Block]
    proof: Sequence[Block] = ()
    meaning: Inline = None


@dataclass(frozen=True)
class Verdict:
    """A user's claim, quoted, with what was found about it."""

    label: Inline
    quoted: str
    verdict: str
    word: Inline
    details: Sequence[Block]


Block = Verdict | Heading | Paragraph | Items | Equations | Table | Figure | Code | Claim


@dataclass(frozen=True)
class Document:
    title: Inline
    blocks: Sequence[Block]
    states: tuple[str, ...] = ()
    subtitle: Inline = None


EVIDENCE_WORDS = {
    Evidence.PROVED: Message("proved"),
    Evidence.PROVED_AT_VALUES: Message("proved at these values"),
    Evidence.NUMERICAL: Message("numerical"),
    Evidence.REFUTED: Message("refuted"),
    Evidence.UNDECIDED: Message("undecided"),
}


class Writer:
    """What the writers share: language, numbering, and a method for each kind of block."""

    def __init__(self, document: Document, language: str, folder: str = "figures") -> None:
        self.attachments: dict[str, bytes] = {}  # files that go beside the document, by path
        self._folder = folder
        self.document = document
        self.language = language
        self._counts: Counter[str] = Counter()
        self._section = [0, 0]
        self.layout = Layout(document.states, language)

    def write(self) -> str:
        raise NotImplementedError

    def content(self) -> bytes:
        return self.write().encode("utf-8", "replace")

    def attach(self, content: bytes, ending: str) -> str:
        path = f"{self._folder}/figure-{len(self.attachments) + 1}.{ending}"
        self.attachments[path] = content
        return path

    def next_number(self, kind: str) -> int:
        self._counts[kind] += 1
        return self._counts[kind]

    def section_number(self, heading: Heading) -> str:
        chapter, section = self._section
        self._section = [chapter + 1, 0] if heading.level == 1 else [chapter, section + 1]
        return ".".join(map(str, self._section[: heading.level]))

    def caption_of(self, block: Table | Figure) -> Message:
        if isinstance(block, Table):
            return Message(
                "Table {n}. {caption}", n=self.next_number("table"), caption=block.caption
            )
        return Message("Figure {n}. {caption}", n=self.next_number("figure"), caption=block.caption)

    def label_of(self, claim: Claim) -> Message:
        number = self.next_number("claim")
        if claim.evidence in (Evidence.PROVED, Evidence.PROVED_AT_VALUES):
            return Message("Theorem {n}", n=number)
        return Message("Statement {n}", n=number)

    def pieces(self, inline: Inline) -> Iterator[str | Math]:
        return pieces_of("" if inline is None else inline, self.language, self.document.states)

    def plain(self, inline: Inline) -> str:
        return "".join(p if isinstance(p, str) else p.text for p in self.pieces(inline))

    def inline(self, inline: Inline) -> str:
        return "".join(
            self.text(p) if isinstance(p, str) else self.math(p) for p in self.pieces(inline)
        )

    def text(self, text: str) -> str:
        return text

    def math(self, math: Math) -> str:
        return math.text

    def blocks(self, blocks: Iterable[Block]) -> str:
        written = (getattr(self, type(block).__name__.lower())(block) for block in blocks)
        return "\n\n".join(filter(None, written))
