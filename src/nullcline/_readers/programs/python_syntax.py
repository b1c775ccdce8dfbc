"""Python's own parser gives the tree. Nothing is compiled or run."""

from __future__ import annotations

import ast
import itertools
import re
import textwrap
import warnings
from collections.abc import Iterable

from nullcline._formulas.source import Span
from nullcline._readers.programs.tree import Kind, Node, assignment, formula_function, function

_OPERATORS = {"Add": "+", "Sub": "-", "Mult": "*", "Div": "/", "Pow": "^", "Mod": "%%"}
_OPERATORS |= {"USub": "-", "UAdd": "+", "Lt": "<", "LtE": "<=", "Gt": ">", "GtE": ">="}
_OPERATORS |= {"And": "&", "Or": "|", "BitXor": "^ (in Python a power is **)"}
_MODULES = {"np", "numpy", "math", "scipy", "sp", "spi", "integrate", "special"}
_CHANGING = {"append", "extend", "insert", "update", "pop", "reverse", "sort", "fill", "clear"}


def _operator(node: ast.AST) -> str:
    return _OPERATORS.get(type(node).__name__, type(node).__name__)


class _Converter:
    def __init__(self, text: str, tree: ast.Module) -> None:
        self._starts = [0, 0, *(match.end() for match in re.finditer("\n", text))]
        self._modules = _MODULES | {
            alias.asname
            for node in ast.walk(tree)
            if isinstance(node, ast.Import | ast.ImportFrom)
            for alias in node.names
            if alias.asname and alias.name.split(".")[0] in _MODULES
        }

    def _make(self, node: ast.AST, kind: Kind, text: str, *parts: ast.AST | Node) -> Node:
        made = tuple(part if isinstance(part, Node) else self.value(part) for part in parts)
        return Node(kind, text, self._starts[getattr(node, "lineno", 0)], made)

    def _arguments(self, given: ast.arguments) -> list[Node]:
        plain = [*given.posonlyargs, *given.args]
        starred = [item for item in (given.vararg, given.kwarg) if item]
        defaults = [*[None] * (len(plain) - len(given.defaults)), *given.defaults]
        return [
            self._make(item, "named", item.arg, value)
            if value
            else self._make(item, "name", item.arg)
            for item, value in zip(
                plain + given.kwonlyargs, defaults + given.kw_defaults, strict=True
            )
        ] + [self._make(item, "unread", "*") for item in starred]

    def value(self, node: ast.AST) -> Node:
        make = self._make
        match node:
            case ast.Constant(value=bool() | None as value):
                return make(node, "string", str(value))
            case ast.Constant(value=int() | float() as value):
                return make(node, "number", repr(value))
            case ast.Constant(value=str(value)):
                return make(node, "string", value)
            case ast.Name(id=name):
                return make(node, "name", name)
            case ast.Attribute(value=owner, attr=name):
                if not set(ast.unparse(owner).split(".")) <= self._modules:
                    return make(node, "index", "", owner, make(node, "string", name))
                if name == "e":
                    return make(
                        node, "call", "", make(node, "name", ".exp"), make(node, "number", "1")
                    )
                return make(node, "name", f".{name}")  # the dot keeps it from the script's names
            case ast.BinOp(left=left, op=op, right=right):
                return make(node, "operator", _operator(op), left, right)
            case ast.UnaryOp(op=op, operand=operand):
                return make(node, "operator", _operator(op), operand)
            case ast.BoolOp(op=op, values=[ast.Compare() as left, ast.Compare() as right]):
                return make(node, "operator", _operator(op), left, right)
            case ast.Compare(left=left, ops=ops, comparators=others):
                pairs = zip(ops, itertools.pairwise([left, *others]), strict=True)
                whole, *rest = (make(node, "operator", _operator(op), *two) for op, two in pairs)
                for link in rest:
                    whole = make(node, "operator", "&", whole, link)
                return whole
            case ast.IfExp(test=test, body=body, orelse=other):
                return make(node, "call", "", make(node, "name", ".where"), test, body, other)
            case ast.Call(func=callee, args=plain, keywords=named):
                keywords = (make(node, "named", item.arg or "**", item.value) for item in named)
                return make(node, "call", "", callee, *plain, *keywords)
            case ast.Subscript(value=owner, slice=place):
                return make(node, "index", "", owner, place)
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return make(node, "list", "", *items)
            case ast.Dict(keys=keys, values=values) if all(
                isinstance(key, ast.Constant) for key in keys
            ):
                entries = (
                    make(item, "named", self.value(key).text, item)
                    for key, item in zip(keys, values, strict=True)
                    if key
                )
                return make(node, "list", "", *entries)
            case ast.Lambda(args=given, body=body):
                result = self.value(body)
                return formula_function(self._arguments(given), result, result.at)
        return make(node, "unread", "This is more than a formula.")

    def statements(self, body: Iterable[ast.AST]) -> list[Node]:
        return [made for node in body for made in self._statement(node)]

    def _statement(self, node: ast.AST) -> list[Node]:
        make = self._make
        changed = make(node, "unread", "This changes a value that was given before.")
        match node:
            case ast.Import() | ast.ImportFrom() | ast.Pass() | ast.Expr(value=ast.Constant()):
                return []
            case ast.Assign(targets=targets, value=value):
                return [assignment(self.value(target), self.value(value)) for target in targets]
            case ast.AnnAssign(target=target, value=ast.expr() as given):
                return [assignment(self.value(target), self.value(given))]
            case ast.AugAssign(target=target):
                return [assignment(self.value(target), changed)]
            case ast.Expr(value=ast.Call(func=ast.Attribute(value=owner, attr=method))) if (
                method in _CHANGING
            ):
                return [assignment(self.value(owner), changed)]
            case ast.Expr(value=value):
                return [self.value(value)]
            case ast.Return(value=ast.expr() as given):
                return [make(node, "return", "", given)]
            case ast.Global(names=names) | ast.Nonlocal(names=names):
                return [make(node, "global", "", *(make(node, "name", name) for name in names))]
            case ast.FunctionDef(name=name, args=arguments, body=body):
                made = function(self._arguments(arguments), self.statements(body), changed.at)
                return [assignment(make(node, "name", name), made)]
            case ast.If(test=ast.Compare(left=ast.Name(id="__name__"), ops=[ast.Eq()]), body=body):
                return self.statements(body)
        inner = self.statements(
            part
            for part in ast.iter_child_nodes(node)
            if isinstance(part, ast.stmt | ast.ExceptHandler | ast.match_case)
        )
        if isinstance(node, ast.For):
            inner.insert(0, assignment(self.value(node.target), changed))
        return [make(node, "control", "", *inner)]


def python_statements(text: Span) -> list[Node]:
    # A notebook's own commands, such as %matplotlib and !pip, are not Python.
    code = textwrap.dedent(re.sub(r"(?m)^[%!]", "#", text.text.replace("\xa0", " ")))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(code)
    except (SyntaxError, ValueError, MemoryError) as error:
        before = text.text.split("\n")[: (getattr(error, "lineno", 1) or 1) - 1]
        raise text.error(
            f"This is not valid Python: {getattr(error, 'msg', 'it cannot be parsed')}.",
            "Correct it, so that Python itself accepts the file.",
            sum(len(line) + 1 for line in before),
        ) from None
    return _Converter(text.text, tree).statements(tree.body)
