"""Names with marks: T^*, I^q, gamma' and vartheta become Tstar, I_q, gamma_prime and vartheta.

Only the whole file can tell such a name from a power, a derivative or another form of one letter.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from nullcline._formulas.source import Span
from nullcline._formulas.vocabulary import Vocabulary
from nullcline._notation.names import GREEK_NAMES, VARIANT_LETTERS
from nullcline._readers.text.lines import TEXT_HEADERS, Statement
from nullcline._readers.text.targets import Target, read_target

Declarations = list[tuple[Target, Statement]]

_WORD = r"[A-Za-z]\w*"
_NUMERIC = re.compile(r"(?:[-+*/^()\d.,% ?]|(?<=[\d.])[eE]|x *(?=10))+")


def declarations(statements: list[Statement]) -> Declarations:
    """What is declared above the first scenario."""
    found = []
    for statement in statements:
        if statement.kind == "scenario":
            break
        if statement.kind == "assignment":
            found.append((read_target(statement.left), statement))
    return found


def rewritten(statements: list[Statement], change: Callable[[Span], Span]) -> list[Statement]:
    return [
        item
        if item.kind == "scenario" or item.key in TEXT_HEADERS
        else replace(
            item,
            left=change(item.left),
            right=change(item.right),
            parts=tuple(rewritten(list(item.parts), change)),
        )
        for item in statements
    ]


def _is_typed(span: Span, index: int) -> bool:
    """Whether a letter's name was spelled out, rather than put in place of a sign or command."""
    return span.offset(index) != span.offset(index + 1)


def _forms(spans: list[Span], letter: str) -> Iterator[tuple[str, bool, bool]]:
    """Each use of a letter: its subscript, whether it is the variant, and whether it was typed."""
    for span in spans:
        for match in re.finditer(rf"(var)?{letter}(?:_?(\d+)|_([a-z]+|[A-Z]))?", span.text):
            yield match[2] or match[3] or "", bool(match[1]), _is_typed(span, match.start())


def _uses_both(spans: list[Span], letter: str) -> bool:
    forms = set(_forms(spans, letter))
    # φ and ε are the variants, but also what people mean when they type phi and epsilon.
    plain = {
        below
        for below, variant, typed in forms
        if not variant and not (typed and letter in ("phi", "epsilon"))
    }
    return any(variant and (typed or below in plain) for below, variant, typed in forms)


def _one_form(statements: list[Statement], letter: str) -> list[Statement]:
    assignments = [item for item in statements if item.kind == "assignment"]
    sides = [item.left for item in assignments], [item.right for item in assignments]
    states = [item.left for target, item in declarations(statements) if target.kind == "derivative"]
    if _uses_both(sides[0], letter) or _uses_both(sides[1] + states, letter):
        return statements
    return rewritten(statements, lambda span: span.sub(f"var(?={letter})", ""))


def _names_used(declared: Declarations, pattern: str) -> set[str]:
    """The names that end a word of some formula, where the pattern follows."""
    vocabulary = Vocabulary((target.name for target, _ in declared), single_letters=True)
    return {
        vocabulary.readings(match[0][:100])[0][-1]
        for _, item in declared
        for match in re.finditer(rf"\b{_WORD}\b(?={pattern})", item.right.text)
    }


def _bare_star(statements: list[Statement], base: str) -> list[Statement]:
    """After dT*/dt, T* is that state wherever no factor follows the star."""

    def change(span: Span) -> Span:
        if doubt := re.search(rf"{base}\*(?= *[A-Za-z\d\[]| *\((?![t0]\)))", span.text):
            raise span.error(
                f"Here {base}* may be the starred state, or {base} times the rest.",
                f"Write the starred state as {base}^* throughout.",
                doubt.start(),
            )
        return span.sub(rf"(?<={base})\*(?!\* *\d)", "star")

    return rewritten(statements, change)


def _superscript(statements: list[Statement], base: str, mark: str) -> list[Statement]:
    declared = declarations(statements)
    names = {target.name for target, _ in declared}
    stem, below = re.split(r"(?=[_\d])|$", base, maxsplit=1)
    raised = rf" *\^ *(?:\( *{mark} *\)|\(\( *{mark} *\)\)|{mark}\b)"
    pattern = rf"{base}{raised}(?! *_)|{stem}{raised} *_?{below.lstrip('_') or '(?!)'}\b"
    is_power = (base in names and mark in names) or (
        mark.isdigit() and base in names | _names_used(declared, r"(?! *\^)")
    )
    for target, item in declared:
        doubt = re.search(pattern, item.right.text)
        is_own = target.marked == (base, mark)
        if (is_power and doubt) or (is_own and mark.isdigit() and is_power):
            raise (item.right if doubt else item.left).error(
                f"{base}^{mark} has two readings: a name, and {base} to the power {mark}.",
                f"Write the name with a subscript, as {base}_{mark}.",
                doubt.start() if doubt else 0,
            )
        if target.name == f"{base}_{mark}" and not target.marked:
            raise item.left.error(
                f"{base}^{mark} and {base}_{mark} would have one name.", "Rename one of them."
            )

    def name(match: re.Match[str]) -> str:
        return f"{base}_{mark}" + " " * match.string[match.end() : match.end() + 1].isalnum()

    return rewritten(statements, lambda span: span.sub(pattern, name))


def _is_primed_rate(name: str, declared: Declarations) -> bool:
    """Whether name', which some formula uses, is a constant and not a derivative."""
    own = [(target, item) for target, item in declared if target.name == name]
    primed = [item for _, item in own if item.left.text.endswith("'")]
    others = [(target, item) for target, item in own if item not in primed]
    if any(target.kind != "name" for target, _ in others):
        return False
    if others:
        states = {target.name for target, _ in declared if target.kind == "derivative"} - {name}
        return states.isdisjoint(_names_used([*others], ""))
    if not primed:
        return not re.fullmatch(r"[A-Z](_\w+|\d+)?", name)
    if not _NUMERIC.fullmatch(primed[0].right.text):
        return False
    if name in _names_used(declared, r"(?! *')"):
        raise primed[0].left.error(
            f"{name}' has two readings: a constant, and the derivative of {name}.",
            f"Call the constant {name}_prime, or write d{name}/dt.",
        )
    return True


def _primed(statements: list[Statement], name: str) -> list[Statement]:
    spelled = re.sub(r"_?(?=\d+$)", "_?", name, count=1)
    return rewritten(statements, lambda span: span.sub(rf"{spelled} *'(?!')", f"{name}_prime "))


def _factor_apart(statements: list[Statement]) -> list[Statement]:
    """εy' has the factor ε where the formulas speak of y, and never of εy."""
    declared = declarations(statements)
    rights = "\n".join(item.right.text for _, item in declared)
    used = _names_used(declared, "")
    names = {target.name for target, _ in declared if target.kind != "initial"}
    apart = {}
    for target, item in declared:
        letter = max(filter(target.name.startswith, GREEK_NAMES), key=len, default="")
        rest = target.name.removeprefix(letter)
        is_run = letter and rest[:1].isalpha() and not _is_typed(item.left, 0)
        is_primed = target.kind == "derivative" and item.left.text.startswith(target.name)
        if is_run and is_primed and rest in used - names and target.name not in rights:
            left = item.left
            parts = [left[: len(letter)], left.inserted(" ", 0), left[len(letter) :]]
            apart[id(item)] = replace(item, left=left.joined(parts))
    return [apart.get(id(item), item) for item in statements]


def with_plain_names(statements: list[Statement]) -> list[Statement]:
    for letter in VARIANT_LETTERS.values():
        if any(letter in item.left.text + item.right.text for item in statements):
            statements = _one_form(statements, letter.removeprefix("var"))
    statements = _factor_apart(statements)
    marked = {target.marked for target, _ in declarations(statements) if target.marked}
    for base, mark in sorted(marked, key=lambda pair: (-len(pair[0]), pair)):
        statements = (
            _bare_star(statements, base) if mark == "*" else _superscript(statements, base, mark)
        )
    declared = declarations(statements)
    for name in sorted(_names_used(declared, " *'"), key=lambda name: (-len(name), name)):
        if _is_primed_rate(name, declared):
            statements = _primed(statements, name)
    return rewritten(statements, Span.strip)
