"""MATLAB, R and Maple to statements. One that cannot be parsed is kept, marked as unread."""

from __future__ import annotations

import re
from typing import NamedTuple

from nullcline._readers.programs.tree import Language, Node, assignment, formula_function, function

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_WORD = r"[^\W\d]\w*"
_MATLAB = (
    r"(?m:^[ \t]*%\{[ \t]*\n(?s:.*?)(?:^[ \t]*%\}|\Z))|[%#].*|\.\.\..*\n?",
    r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\"""",
    _WORD,
    r"\.?\*\*|\.[*/^']|[<>=~!]=|&&|\|\||[-+*/]=",
)
# For each language: what is skipped, strings, names, and operators of several characters.
_LEXICONS = {
    "MATLAB": _MATLAB,
    "plain": _MATLAB,
    "R": (
        r"#.*|\b\w+::",
        rf"{_QUOTED}|'(?:[^'\\]|\\.)*'",
        r"(?:[^\W\d]|\.)[\w.]*",
        r"<<?-|->|%[^%\n]*%|\|>|\*\*|[<>=!]=|&&|\|\|",
    ),
    "Maple": (r"#.*|\(\*(?s:.*?)(?:\*\)|\Z)|(?m:^>)", _QUOTED, _WORD, r":=|->|\*\*|\.\.|[<>]=|<>"),
}
_NUMBER = r"(?:\d+(?:\.(?![*/^'.])\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_SPELLINGS = {".*": "*", "./": "/", ".^": "^", "**": "^", ".**": "^", ".'": "'", "&&": "&"}
_SPELLINGS |= {"||": "|", "<<-": "<-", "endfunction": "end", "endif": "end", "endfor": "end"}
_SIGN, _POWER = 9, 10
_LEVELS = {"|": 2, "&": 3, "+": 5, "-": 5, "*": 6, "/": 6, "^": _POWER}
_LEVELS |= dict.fromkeys(["<", "<=", ">", ">=", "==", "!=", "~="], 4)
_OWN_LEVELS: dict[str, dict[str, float]] = {
    "R": {":": 8, "%%": 7, "%*%": 7, "%/%": 7, "%>%": 7, "%in%": 7, "|>": 7, "~": 1},
    "Maple": {"=": 4, "..": 4.5, "and": 3, "or": 2},
}
_CONTROL = {"if", "for", "while", "switch", "try", "parfor", "repeat"}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_END = "the end of the file"
UNCLOSED = "A bracket in this statement is never closed."


class _Token(NamedTuple):
    kind: str
    text: str
    at: int
    is_spaced: bool


class _Unreadable(Exception):
    pass


def _tokens(text: str, language: Language) -> list[_Token]:
    skipped, string, name, operator = _LEXICONS[language]
    pattern = (
        rf"(?P<skip>{skipped}|[^\S\n])|(?P<string>{string})|(?P<number>{_NUMBER})"
        rf"{'L?' * (language == 'R')}|(?P<name>{name})|(?P<mark>{operator}|\S|\n)"
    )
    found, is_spaced = [], False
    for match in re.finditer(pattern, text.replace("\u2212", "-")):
        kind = match.lastgroup or ""
        if kind != "skip":
            word = _SPELLINGS.get(match[kind], match[kind])
            found.append(_Token(kind, word, match.start(), is_spaced))
        is_spaced = kind == "skip"
    return [*found, _Token("mark", _END, len(text), True)]


class Parser:
    def __init__(self, text: str, language: Language) -> None:
        self._language = language
        self._is_matlab = language in ("MATLAB", "plain")
        self._tokens = _tokens(text, language)
        self._levels = _LEVELS | _OWN_LEVELS.get(language, {":": 4.5})
        self._separators = {"\n", ";", {"R": ";", "Maple": ":"}.get(language, ",")}
        self._index = 0
        self._inside = ""  # the innermost open bracket

    def _peek(self) -> _Token:
        if self._inside == "(" or (self._inside and not self._is_matlab):
            self._skip("\n")
        return self._tokens[self._index]

    def _skip(self, *marks: str) -> None:
        while self._tokens[self._index].text in marks:
            self._index += 1

    def _take(self, *marks: str) -> bool:
        found = self._peek().text in marks
        self._index += found
        return found

    def _unexpected(self) -> _Unreadable:
        word = self._peek().text.replace("\n", "the end of the line")
        return _Unreadable(f"Did not expect {word} in this statement.")

    def _name(self) -> Node:
        if (token := self._peek()).kind != "name":
            raise self._unexpected()
        self._index += 1
        return Node("name", token.text, token.at)

    def statements(self, *closers: str) -> list[Node]:
        outer, self._inside = self._inside, ""
        found: list[Node] = []
        while True:
            self._skip(*self._separators)
            if self._peek().text in (_END, *closers):
                self._inside = outer
                return found
            start = self._index
            try:
                made = self._statement()
                if made[0].kind != "control" and not any(
                    self._tokens[index].text in {*self._separators, *closers, _END, "end"}
                    for index in (self._index - 1, self._index)
                ):
                    raise self._unexpected()
                found += made
            except _Unreadable as problem:
                self._inside = ""
                found.append(self._unread(start, str(problem), closers))

    def _unread(self, start: int, cause: str, closers: tuple[str, ...]) -> Node:
        """Pass over a statement. The names in it are kept, and so is what it assigns to."""
        self._index, depth, first = start, 0, self._tokens[start]
        names: list[Node] = []
        targets: list[Node] = []
        while (token := self._peek()).text != _END:
            if depth <= 0 and self._index > start and token.text in (*self._separators, *closers):
                break
            depth += (token.text in _CLOSERS) - (token.text in _CLOSERS.values())
            if token.kind == "name":
                names.append(Node("name", token.text, token.at))
            elif depth == 0 and not targets and re.fullmatch(r"[-+*/:]?=|<-", token.text):
                targets = names[: None if first.text == "[" else 1]
            self._index += 1
        node = Node("unread", cause, first.at, tuple(names))
        if depth > 0:
            return Node("unread", UNCLOSED, first.at)
        return assignment(Node("list", "", first.at, tuple(targets)), node) if targets else node

    def _statement(self) -> list[Node]:
        token = self._peek()
        if self._is_matlab and self._take("function"):
            return self._matlab_function(token.at)
        if self._is_matlab and self._take("global"):
            names = []
            while self._peek().kind == "name":
                names.append(self._name())
            return [Node("global", "", token.at, tuple(names))]
        if self._take(*_CONTROL):
            return [Node("control", "", token.at, tuple(self._controlled(token.text)))]
        target = self._sequence()
        if self._take(":=" if self._language == "Maple" else "=", "<-"):
            if not self._is_matlab:
                self._skip("\n")
            *others, value = self._statement()
            if value.kind == "assign":
                others, value = [*others, value], value.parts[0]
            return [*others, assignment(target, value)]
        if self._language == "R" and self._take("->"):
            return [assignment(self._name(), target)]
        return [
            Node("return", "", token.at, target.parts[1:]) if target.callee == "return" else target
        ]

    def _sequence(self) -> Node:
        items = [self._expression()]
        while self._language == "Maple" and self._take(","):
            self._skip("\n")
            items.append(self._expression())
        return Node("list", "", items[0].at, tuple(items)) if items[1:] else items[0]

    def _controlled(self, word: str) -> list[Node]:
        if self._language != "R":
            body = self.statements("end", "fi", "od")
            self._take("end", "fi", "od")
            if self._language == "Maple":
                self._take("if", "do")
            return body
        body = []
        if word != "repeat":
            head = self._unread(self._index, "", ("{",)) if word == "for" else self._primary()
            body = [assignment(head.parts[0], head)] if word == "for" and head.parts else []
            if word == "for" and self._peek().text not in ("{", "\n"):
                return body
        body += self._r_body()
        mark = self._index
        self._skip("\n")
        if self._take("else"):
            return body + self._r_body()
        self._index = mark
        return body

    def _r_body(self) -> list[Node]:
        self._skip("\n")
        body = self._statement()
        return list(body[0].parts) if body[0].kind == "block" else body

    def _matlab_function(self, at: int) -> list[Node]:
        head, output = self._postfix(), ""
        if self._take("="):
            output = (head.parts[0] if head.parts else head).text
            head = self._postfix()
        name, *arguments = head.parts or (head,)
        body = self.statements("end")
        # Without an end of its own, a function stops where the next one starts.
        stop = len(body)
        if not self._take("end"):
            stop = next((k for k, item in enumerate(body) if item.text == "function"), stop)
        made = function(arguments, body[:stop], at, output)
        return [Node("assign", "function", at, (name, made)), *body[stop:]]

    def _expression(self, lowest: float = 0) -> Node:
        token = self._peek()
        if self._take("-", "+", "!"):
            operand = self._expression(max(lowest, _SIGN))
            left = Node("operator", token.text, token.at, (operand,))
        else:
            left = self._postfix()
        is_raised = False
        while self._level() > lowest:
            mark = self._peek().text
            self._index += 1
            if not self._is_matlab:
                self._skip("\n")
            if mark == "^" and is_raised and self._language != "MATLAB":
                raise _Unreadable("a^b^c has two readings, (a^b)^c and a^(b^c).")
            is_signed = self._peek().text in ("-", "+")
            from_right = mark == "^" and self._language == "R"
            right = self._expression(_SIGN if from_right else self._levels[mark])
            if mark == "^" and is_signed and self._peek().text == "^":
                raise _Unreadable("a^-b^c has two readings, (a^-b)^c and a^(-b^c).")
            mark = {"and": "&", "or": "|"}.get(mark, mark)
            left, is_raised = Node("operator", mark, left.at, (left, right)), mark == "^"
        return left

    def _level(self) -> float:
        """How tightly the next token binds, or 0 if it does not continue the formula."""
        if self._language == "Maple":  # where only ; and : end a statement
            mark = self._index
            self._skip("\n")
            self._index = self._index if self._peek().text in self._levels else mark
        token = self._peek()
        is_sign = token.text in ("+", "-") and not self._tokens[self._index + 1].is_spaced
        return 0 if is_sign and self._starts_element() else self._levels.get(token.text, 0)

    def _starts_element(self) -> bool:
        """In MATLAB, [a -b] and [a (b)] have two elements."""
        return self._is_matlab and self._inside in ("[", "{") and self._peek().is_spaced

    def _postfix(self) -> Node:
        node = self._primary()
        while not self._starts_element():
            if self._take("("):
                node = Node("call", "", node.at, (node, *self._items("(")))
            elif self._take("["):
                places = self._items("[")
                if len(places) == 1 and places[0].kind == "list":
                    places = list(places[0].parts)
                if self._language == "Maple":  # where beta[1] is a name with a subscript
                    if any(part.parts for part in (node, *places)):
                        raise _Unreadable("This subscript is not a name or a number.")
                    node = Node("name", "_".join(part.text for part in (node, *places)), node.at)
                else:
                    node = Node("index", "", node.at, (node, *places))
            elif self._take("." if self._is_matlab else "$"):
                node = Node(
                    "index", "", node.at, (node, Node("string", self._name().text, node.at))
                )
            elif self._language == "Maple" and self._take("->"):
                return formula_function(list(node.parts or (node,)), self._expression(), node.at)
            elif not (self._language == "MATLAB" and self._take("'")):
                break
        return node

    def _items(self, opener: str) -> list[Node]:
        outer, self._inside = self._inside, opener
        is_array = self._is_matlab and opener != "("
        rows: list[list[Node]] = [[]]
        while not self._take(_CLOSERS[opener]):
            if is_array and self._take(";", "\n"):
                rows.append([])
                continue
            item = self._expression()
            if self._language == "R" and self._take("="):
                item = Node("named", item.text, item.at, (self._expression(),))
            rows[-1].append(item)
            ends = self._peek().text in (_CLOSERS[opener], ";", "\n")
            if not (self._take(",") or ends or self._starts_element()):
                raise self._unexpected()
        self._inside = outer
        rows = [row for row in rows if row]
        if len(rows) > 1 and max(map(len, rows)) > 1:
            raise _Unreadable("This is a matrix. (Between [ ], a -b is two entries and a - b one.)")
        return [item for row in rows for item in row]

    def _primary(self) -> Node:
        token = self._peek()
        if self._take("(", "[") or (self._language != "R" and self._take("{")):
            items = self._items(token.text)
            is_group = token.text == "(" and len(items) == 1
            return items[0] if is_group else Node("list", "", token.at, tuple(items))
        if self._take("{"):
            body = self.statements("}")
            if not self._take("}"):
                raise self._unexpected()
            return Node("block", "", token.at, tuple(body))
        if self._is_matlab and self._take("@"):
            if self._take("("):
                return formula_function(self._items("("), self._expression(), token.at)
            return self._name()
        if self._language == "R" and self._take("function", "\\") and self._take("("):
            return function(self._items("("), self._r_body(), token.at)
        if self._is_matlab and self._take("~", ":"):
            return Node("string", token.text, token.at)
        if token.kind == "number":
            self._index += 1
            return Node("number", token.text, token.at)
        if token.kind == "string":
            self._index += 1
            return Node("string", token.text[1:-1], token.at)
        return self._name()
