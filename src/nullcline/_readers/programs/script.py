"""A script as lines of the model language, with a note of every line that is left out."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from nullcline import _limits
from nullcline._formulas.source import Span
from nullcline._notation.messages import Message
from nullcline._readers.borrowed import BORROWED
from nullcline._readers.programs.maple import MapleFinder
from nullcline._readers.programs.meaning import Meaning
from nullcline._readers.programs.python_syntax import python_statements
from nullcline._readers.programs.scopes import Scalar
from nullcline._readers.programs.syntax import UNCLOSED, Parser
from nullcline._readers.programs.systems import Finder, System, state_of
from nullcline._readers.programs.tree import Language, Node
from nullcline.errors import InputError

_ENDINGS: dict[str, Language] = {".m": "MATLAB", ".r": "R", ".py": "Python", ".mpl": "Maple"}
_MODEL_LANGUAGE = r"(?m)^[ \t]*(?:d\w+(?:\(t\))? */ *dt|\w+'|D\^\S+ +\w+)(?:\(t\))? *="
_DERIVATIVE = r"(?m:^[ \t]*|; *)d\w+"
_SIGNS: dict[Language, str] = {
    "Maple": r"\bdiff *\(|\bD\(\w+\)\(|\bd\w+ *:=",
    "R": r"(?m)^[ \t]*[\w.\[\]]+ *<-|\bfunction *\(|\bas\.list\(",
    "Python": rf"(?m)^[ \t]*(?:def|import|from) |\b(?:np|math)\.\w"
    rf"|{_DERIVATIVE}\[0\] *=|= *\w+\[0\]",
    "MATLAB": rf"(?m)^[ \t]*function\b|@ *\(|[a-zA-Z)] ?\.[*/^]"
    rf"|{_DERIVATIVE}\(1[,)]|{_DERIVATIVE} *= *\[",
    "plain": r"(?m:^[ \t]*|; *)d_?([^\W\d]\w*) *=(?s:.{0,2000}?)\b\1\b|= *\w+\(1\)",
}


def language_by_ending(text: Span) -> Language | None:
    language = _ENDINGS.get(Path(text.source.name).suffix.lower())
    return None if re.search(_MODEL_LANGUAGE, text.text) else language


def language_by_look(text: Span) -> Language | None:
    """For pasted text that is not in the model language."""
    code = re.sub(r"(?m)#.*|^[ \t]*%.*|; *%.*", "", text.text)
    is_other = Path(text.source.name).suffix.lower() in (".ode", ".tex", ".md", ".docx")
    if is_other or re.search(rf"{_MODEL_LANGUAGE}|\\(?:frac|dot|begin)\b", code):
        return None
    return next((name for name, signs in _SIGNS.items() if re.search(signs, code)), None)


def _left_out(statements: Sequence[Node], visited: set[Node]) -> Iterator[Node]:
    for statement in statements:
        inner = [node for node in statement.walk() if node.kind == "block"]
        if statement not in visited and not any(node in visited for node in statement.walk()):
            yield from [statement] * (statement.kind != "global")
        elif inner or statement.kind == "control":
            yield from _left_out(inner[0].parts if inner else statement.parts, visited)


def _runs(numbers: list[int]) -> str:
    firsts = [n for k, n in enumerate(numbers) if not k or numbers[k - 1] != n - 1]
    lasts = [n for k, n in enumerate(numbers) if numbers[k + 1 : k + 2] != [n + 1]]
    return ", ".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True))


def _lines(system: System, meaning: Meaning, notes: list[Message]) -> Iterator[tuple[str, int]]:
    count, first = len(system.rates), meaning.language != "Python"
    for k in range(count):
        if k not in meaning.state_names:
            word = system.vector + (str(k + first) if count > 1 else "")
            label = system.rates[k].text
            if label in meaning.lines and "<" in meaning.lines[label][0].text:
                word = state_of(label.rstrip("_")) or word
            meaning.state_names[k] = meaning.new_name(word)
    states = [meaning.state_names[k] for k in range(count)]
    lines, written = dict(meaning.lines), {}
    for k, (state, rate) in enumerate(zip(states, system.rates, strict=True)):
        text, at = rate.text, system.places[k]
        owner = state_of(text.rstrip("_"))
        if (
            text in lines
            and lines[text][0].text != "?"
            and (owner == state or "<" in lines[text][0].text)
        ):
            written[text] = lines[text][0]  # dS is the equation itself, not a name in the model
            if owner in states and owner != state:
                notes.append(
                    Message(
                        "{name} stands in the place of {state}, and was read as its derivative. "
                        "Check the order.",
                        name=text.rstrip("_"),
                        state=state,
                    )
                )
            text, at = lines[text][0].text, lines[text][1]
        head = f"D^({system.order.text}) {state}" if system.order else f"{state}'"
        lines[head] = (Scalar(text), at)
    lines |= {f"{states[k]}(0)": start for k, start in system.starts.items()}

    def final(text: str) -> str:
        text = re.sub(
            r"(?<![\w.])[^\W\d]\w*",
            lambda word: f"({final(written[word[0]].text)})" if word[0] in written else word[0],
            text,
        )
        if len(text) > _limits.TEXT_BYTES:
            raise RecursionError
        return re.sub(r"<(\d+)>", lambda state: states[int(state[1])], text)

    for name, (value, at) in lines.items():
        # Left undeclared, e gets the model reader's warning about the exponential.
        if name not in written and (name, value.text) != ("e", "?"):
            yield f"{name} = {final(value.text)}", at
    if system.until:
        yield f"until: {system.until.text}", system.places[0]


def from_script(text: Span, language: Language, notes: list[Message]) -> Span:
    meaning = Meaning(text, language)
    finder = MapleFinder if language == "Maple" else Finder
    try:
        is_python = language == "Python"
        body = python_statements(text) if is_python else Parser(text.text, language).statements()
        for node in (node for statement in body for node in statement.walk()):
            if (node.kind, node.text) == ("unread", UNCLOSED):
                raise text.error(UNCLOSED, "Add the closing bracket.", node.at)
        lines = list(_lines(finder(meaning, notes).system(body), meaning, notes))
    except RecursionError:
        raise InputError(
            f"{text.source.name} is nested too deeply, or has a function that calls itself.",
            "Keep only the equations and their values, and split long formulas.",
        ) from None
    if unused := sorted({text.place(node.at).line for node in _left_out(body, meaning.visited)}):
        notes.append(
            Message(
                "The equations need nothing from the statements on these lines, which were left "
                "out: {lines}.",
                lines=_runs(unused),
            )
        )
    called = {name for line, _ in lines for name in re.findall(r"(\w+)\(", line)}
    lines += [(name + rest, 0) for name, rest in BORROWED.items() if name in called]
    return text.joined(text.inserted(f"{line}\n", at) for line, at in lines)
