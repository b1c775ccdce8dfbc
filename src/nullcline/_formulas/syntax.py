"""Plain text to a syntax tree, with errors that point at the place."""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from importlib import resources

import lark

from nullcline import _limits
from nullcline._formulas.source import Span
from nullcline._types import Tree

_CLOSERS = {"(": ")", "[": "]", "{": "}"}


@cache
def _parser() -> lark.Lark:
    grammar = resources.files(__package__).joinpath("grammar.lark").read_text("utf-8")
    return lark.Lark(grammar, parser="lalr", lexer="basic", start=["expression", "condition"])


def _check_brackets(span: Span) -> None:
    opened: list[int] = []
    for match in re.finditer(r"[(\[{)\]}]", span.text):
        bracket, index = match[0], match.start()
        if bracket in _CLOSERS:
            opened.append(index)
            if len(opened) > _limits.NESTING:
                raise span.error(
                    f"Brackets are nested deeper than the limit of {_limits.NESTING}.",
                    "Give the inner part a name on a line of its own.",
                    index,
                )
        elif not opened:
            raise span.error(
                f"This {bracket} closes nothing.", "Remove it, or add its opening bracket.", index
            )
        elif (expected := _CLOSERS[span.text[opened.pop()]]) != bracket:
            raise span.error(
                f"This {bracket} does not match its opening bracket.", f"Use {expected}.", index
            )
    if opened:
        bracket = span.text[opened[-1]]
        raise span.error(
            f"This {bracket} is never closed.", f"Add {_CLOSERS[bracket]} after it.", opened[-1]
        )


def _character_fix(char: str) -> str:
    if char == "\\":
        return "This LaTeX command is not supported in a model. Write the formula without it."
    if char == "|":
        return "Write abs(x) for an absolute value."
    if char in "?\ufffd":
        return "If a Greek letter was lost in saving, spell it out or save the file as UTF-8."
    return "Remove it. A formula has names, numbers, brackets and + - * / ^; # starts a comment."


def parse_tree(span: Span, start: str = "expression") -> Tree:
    _check_brackets(span)
    try:
        tree: Tree = _parser().parse(span.text, start=start).children[0]
    except lark.UnexpectedCharacters as error:
        char = error.char
        shown = char if char.isascii() and char.isprintable() else unicodedata.name(char, "unnamed")
        raise span.error(
            f"A formula cannot contain this character ({shown}).",
            _character_fix(char),
            error.pos_in_stream or 0,
        ) from None
    except lark.UnexpectedToken as error:
        token = error.token
        if token.type == "$END":
            raise span.error(
                "The formula ends where a number or a name should follow.",
                "Complete it, or remove the last operator.",
                len(span),
            ) from None
        fix = "Add the missing number or name before it, or remove it."
        if token in ("=", ","):
            fix = "Put each statement on its own line, or separate them with a semicolon."
        raise span.error(f"Did not expect {token} here.", fix, token.start_pos or 0) from None
    return tree


def position(node: Tree | lark.Token) -> int:
    """Where a node's first token starts."""
    while isinstance(node, lark.Tree):
        node = node.children[0]
    return node.start_pos or 0
