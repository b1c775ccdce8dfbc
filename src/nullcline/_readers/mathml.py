"""libSBML's formula trees to SymPy and back. Conditions become expressions that are 0 or 1."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING

import sympy
from sympy import Expr

from nullcline import _limits
from nullcline._formulas import arithmetic
from nullcline._formulas.arithmetic import FUNCTIONS, ArithmeticProblem, apply, exact, power, step
from nullcline._notation.names import TIME
from nullcline.errors import InputError

if TYPE_CHECKING:
    from libsbml import ASTNode, FunctionDefinition

_SAME_NAME = "exp sin cos tan sinh cosh tanh abs ln min max floor".split()
_AVOGADRO = "6.02214179e23"


def libsbml() -> ModuleType:
    try:
        import libsbml as library
    except ImportError:
        raise InputError(
            "SBML needs the package python-libsbml, which is not installed.",
            'Run: pip install python-libsbml (or, in nullcline\'s folder, pip install ".[sbml]").',
        ) from None
    return library


def unsupported(what: str) -> ArithmeticProblem:
    return ArithmeticProblem(
        f"It uses {what}, which nullcline does not support.", "Remove or rewrite that part."
    )


def _piecewise(*parts: Expr) -> Expr:
    result = parts[-1] if len(parts) % 2 else sympy.S.Zero
    for value, condition in reversed(list(zip(parts[0::2], parts[1::2], strict=False))):
        result = condition * value + (1 - condition) * result
    return result


def _chain(holds: Callable[[Expr], Expr]) -> Callable[..., Expr]:
    return lambda *sides: sympy.Mul(
        *(holds(left - right) for left, right in itertools.pairwise(sides))
    )


@cache
def _operations() -> dict[int, Callable[..., Expr]]:
    one = sympy.S.One
    by_name: dict[str, Callable[..., Expr]] = {
        "PLUS": sympy.Add,
        "TIMES": sympy.Mul,
        "MINUS": lambda first, second=None: -first if second is None else first - second,
        "DIVIDE": lambda top, bottom: top * power(bottom, -one),
        "POWER": power,
        "FUNCTION_POWER": power,
        "FUNCTION_ROOT": lambda *parts: power(parts[-1], 1 / parts[0] if parts[1:] else one / 2),
        "FUNCTION_LOG": lambda *parts: (
            sympy.log(parts[-1]) / sympy.log(parts[0] if parts[1:] else 10)
        ),
        "FUNCTION_CEILING": lambda value: -sympy.floor(-value),
        "FUNCTION_ARCTAN": sympy.atan,
        "FUNCTION_FACTORIAL": lambda value: apply(sympy.gamma, value + 1),
        "FUNCTION_PIECEWISE": _piecewise,
        "RELATIONAL_GEQ": _chain(step),
        "RELATIONAL_LEQ": _chain(lambda gap: step(-gap)),
        "RELATIONAL_GT": _chain(lambda gap: 1 - step(-gap)),
        "RELATIONAL_LT": _chain(lambda gap: 1 - step(gap)),
        "RELATIONAL_EQ": _chain(lambda gap: step(gap) * step(-gap)),
        "RELATIONAL_NEQ": _chain(lambda gap: 1 - step(gap) * step(-gap)),
        "LOGICAL_AND": sympy.Mul,
        "LOGICAL_OR": lambda *parts: 1 - sympy.Mul(*(1 - part for part in parts)),
        "LOGICAL_XOR": lambda *parts: (1 - sympy.Mul(*(1 - 2 * part for part in parts))) / 2,
        "LOGICAL_NOT": lambda part: 1 - part,
        "CONSTANT_TRUE": lambda: one,
        "CONSTANT_FALSE": lambda: sympy.S.Zero,
        "CONSTANT_PI": lambda: sympy.pi,
        "CONSTANT_E": lambda: sympy.E,
        "NAME_TIME": lambda: TIME,
        "NAME_AVOGADRO": lambda: arithmetic.decimal(_AVOGADRO),
    }
    by_name |= {f"FUNCTION_{name.upper()}": FUNCTIONS[name] for name in _SAME_NAME}
    return {getattr(libsbml(), f"AST_{name}"): operation for name, operation in by_name.items()}


def _operands(node: ASTNode) -> list[ASTNode]:
    """The children, with the nested pairs that libSBML makes of a long sum undone."""
    library, found, pending = libsbml(), [], [node]
    merges = node.getType() in (library.AST_PLUS, library.AST_TIMES)
    while pending:
        item = pending.pop()
        if item is node or (merges and item.getType() == node.getType()):
            pending += [item.getChild(index) for index in reversed(range(item.getNumChildren()))]
        else:
            found.append(item)
    return found


class MathReader:
    def __init__(self, functions: Mapping[str, FunctionDefinition]) -> None:
        self._functions = functions
        self._bodies: dict[str, tuple[list[Expr], Expr]] = {}
        self._sizes: dict[Expr, tuple[int, int]] = {}

    def read(self, node: ASTNode, meaning: Callable[[str], Expr], depth: int = 0) -> Expr:
        library = libsbml()
        if node is None:
            raise ArithmeticProblem("It has no formula.", "Give it one.")
        if depth > 4 * _limits.NESTING:
            raise ArithmeticProblem(
                "Its formula is nested too deeply, or calls itself.", "Simplify it."
            )
        kind = node.getType()
        if kind == library.AST_RATIONAL:
            return node.getNumerator() * power(sympy.Integer(node.getDenominator()), -sympy.S.One)
        if kind == library.AST_REAL_E:
            return arithmetic.decimal(f"{node.getMantissa():.15f}e{node.getExponent()}")
        if node.isNumber():
            return exact(node.getInteger() if node.isInteger() else node.getReal())
        if kind == library.AST_NAME:
            return meaning(node.getName())
        if kind != library.AST_FUNCTION and kind not in _operations():
            raise unsupported(
                "a delay"
                if kind == library.AST_FUNCTION_DELAY
                else f"the function {node.getName()}"
            )
        if not node.hasCorrectNumberArguments():
            raise ArithmeticProblem(
                "An operator in it has the wrong number of arguments.", "Correct it."
            )
        parts = [self.read(child, meaning, depth + 1) for child in _operands(node)]
        if kind == library.AST_FUNCTION:
            return arithmetic.check_size(self._call(node.getName(), parts, depth), self._sizes)
        return apply(_operations()[kind], *parts)

    def _call(self, name: str, arguments: list[Expr], depth: int) -> Expr:
        function = self._functions.get(name)
        if function is None or function.getNumArguments() != len(arguments):
            raise ArithmeticProblem(
                f"No function {name} has {len(arguments)} arguments.", "Define it."
            )
        if name not in self._bodies:
            own = {
                function.getArgument(i).getName(): sympy.Dummy(real=True)
                for i in range(len(arguments))
            }

            def meaning(word: str) -> Expr:
                if word not in own:
                    raise ArithmeticProblem(f"{word} is not an argument of {name}.", "Pass it in.")
                return own[word]

            self._bodies[name] = (
                list(own.values()),
                self.read(function.getBody(), meaning, depth + 2),
            )
        formal, body = self._bodies[name]
        return arithmetic.substitute(body, dict(zip(formal, arguments, strict=False)))


def tree_of(expression: Expr) -> ASTNode:
    """A libSBML formula."""
    library = libsbml()

    def node(kind: str, *children: ASTNode) -> ASTNode:
        made = library.ASTNode(getattr(library, f"AST_{kind}"))
        for child in children:
            made.addChild(tree_of(sympy.S.One * child) if isinstance(child, Expr | int) else child)
        return made

    if expression.is_Symbol:
        made = node("NAME_TIME" if expression == TIME else "NAME")
        made.setName(expression.name)
        return made
    if expression.is_Number:
        fraction = (
            expression.is_Rational and exact(float(f"{float(expression):.15g}")) != expression
        )
        if fraction and expression.q > 1:
            return node("DIVIDE", expression.p, expression.q)
        made = node("REAL")
        made.setValue(float(expression))
        return made
    if isinstance(expression, sympy.Heaviside):
        return node("FUNCTION_PIECEWISE", 1, node("RELATIONAL_GEQ", expression.args[0], 0), 0)
    if isinstance(expression, sympy.gamma):
        return node("FUNCTION_FACTORIAL", expression.args[0] - 1)
    if expression.is_Mul:
        top, bottom = sympy.fraction(expression, exact=True)
        if bottom != 1 and not bottom.is_Number and top != expression:
            return node("DIVIDE", top, bottom)
    name = type(expression).__name__
    special = {
        "Add": "PLUS",
        "Mul": "TIMES",
        "Pow": "POWER",
        "Pi": "CONSTANT_PI",
        "Exp1": "CONSTANT_E",
    }
    special |= {"log": "FUNCTION_LN", "atan": "FUNCTION_ARCTAN"}
    return node(special.get(name, f"FUNCTION_{name.upper()}"), *expression.args)
