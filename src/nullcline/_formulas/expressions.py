"""Syntax trees to SymPy expressions and conditions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import lark
import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from nullcline import _limits
from nullcline._formulas import arithmetic
from nullcline._formulas.arithmetic import FUNCTIONS, MANY_ARGUMENTS, ArithmeticProblem
from nullcline._formulas.characters import stars_in_names, to_ascii
from nullcline._formulas.numerals import number_style, plain_numbers
from nullcline._formulas.source import Source, Span
from nullcline._formulas.syntax import parse_tree, position
from nullcline._formulas.vocabulary import Vocabulary
from nullcline._notation.names import TIME, initial_symbol, names_in, symbol
from nullcline._notation.printing import text_of
from nullcline._types import Tree
from nullcline.errors import InputError, Place, closest, suggest

_RELATIONS = {
    "<": sympy.Lt,
    "<=": sympy.Le,
    ">": sympy.Gt,
    ">=": sympy.Ge,
    "=": sympy.Eq,
    "==": sympy.Eq,
    "!=": sympy.Ne,
}


@dataclass
class Scope:
    """What the names in a formula mean."""

    vocabulary: Vocabulary
    # Users' functions: name to (number of arguments, a callable that builds the value).
    functions: Mapping[str, tuple[int, Callable[..., Expr]]] = field(default_factory=dict)
    closed: bool = False  # whether an undeclared name is an error
    first_use: dict[str, tuple[Span, int]] = field(default_factory=dict)

    def place_of(self, name: str) -> Place | None:
        span, index = self.first_use.get(name, (None, 0))
        return span.place(index) if span else None


class Formula:
    """Reads one span of plain ASCII."""

    def __init__(self, span: Span, scope: Scope) -> None:
        self._span = span
        self._scope = scope
        self._depth = 0

    def terms(self) -> tuple[Expr, ...]:
        """The top-level terms, in the order typed."""
        return tuple(self._terms(parse_tree(self._span)))

    def expression(self) -> Expr:
        return self._sum(parse_tree(self._span))

    def condition(self) -> Boolean:
        return self._disjunction(parse_tree(self._span, "condition"))

    def _error(self, node: Tree | lark.Token, cause: str, fix: str) -> InputError:
        return self._span.error(cause, fix, position(node))

    @contextmanager
    def _at(self, node: Tree | lark.Token) -> Iterator[None]:
        try:
            yield
        except ArithmeticProblem as problem:
            raise self._error(node, problem.cause, problem.fix) from None

    def _disjunction(self, node: Tree) -> Boolean:
        return sympy.Or(
            *(
                sympy.And(*(self._comparison(part) for part in conjunction.children))
                for conjunction in node.children
            )
        )

    def _comparison(self, node: Tree) -> Boolean:
        if len(node.children) == 1:
            atom = lone_atom(node.children[0])
            if atom and atom.data == "parenthesised":
                return self._disjunction(atom.children[0])
            if atom and atom.children[0] in ("true", "false"):
                return sympy.true if atom.children[0] == "true" else sympy.false
            raise self._error(node, "This is not a condition.", "Compare two things, as in c < d.")
        sides = [self._sum(side) for side in node.children[::2]]
        return sympy.And(
            *(
                _RELATIONS[relation](left, right, evaluate=(left - right).is_number)
                for left, relation, right in zip(
                    sides, node.children[1::2], sides[1:], strict=False
                )
            )
        )

    def _terms(self, node: Tree) -> Iterator[Expr]:
        sign = 1
        for child in node.children:
            if isinstance(child, lark.Token):
                sign *= -1 if child == "-" else 1
            else:
                yield self._product(child, sign)
                sign = 1

    def _sum(self, node: Tree) -> Expr:
        with self._at(node):
            return arithmetic.checked(sympy.Add(*self._terms(node)))

    def _product(self, node: Tree, sign: int) -> Expr:
        factors: list[Expr] = []
        operator = "*"
        divisor: Expr | None = None
        for child in node.children:
            if isinstance(child, lark.Token):
                sign *= -1 if child == "-" else 1
                operator = str(child) if child.type == "OPERATOR" else operator
                continue
            if not operator and child.children[0].data == "number":
                raise self._error(
                    child,
                    "An operator is missing before this number.",
                    "Write * for a product or ^ for a power.",
                )
            for factor in self._power(child):
                if not operator and divisor is not None:
                    below, beside = text_of(divisor, factor=True), text_of(factor, factor=True)
                    raise self._error(
                        child,
                        f"This has two readings: .../({below}*{beside}) and .../{below}*{beside}.",
                        "Write the one that you mean.",
                    )
                divisor = factor if operator == "/" else None
                with self._at(child):
                    inverse = operator == "/"
                    factors.append(arithmetic.power(factor, -sympy.S.One) if inverse else factor)
                operator = ""
        with self._at(node):
            number = sympy.Integer(sign)
            for factor in factors:
                number = arithmetic.checked(number * factor.as_coeff_Mul()[0])
            return arithmetic.checked(sympy.Mul(sign, *factors))

    def _power(self, node: Tree) -> list[Expr]:
        """The factors that a power stands for: xy^2 is x and y^2."""
        self._depth += 1
        if self._depth > _limits.NESTING + 1:
            raise self._error(
                node,
                f"This is nested deeper than the limit of {_limits.NESTING}.",
                "Give the inner part a name on a line of its own.",
            )
        base = node.children[0]
        is_raised_word = base.data == "word" and len(node.children) > 1
        # In βSIe^(-m I), but not in rate^2, the last letter can be Euler's number.
        if is_raised_word and node.children[-1].children[0].data != "number":
            factors = self._word(base, ("e",))
        else:
            factors = self._atom(base)
        if len(node.children) > 1:
            raised = node.children[-1]
            exponent, *following = self._power(raised)
            word = raised.children[0]
            if following and len(self._reading(word)) > 1:
                rest = "*".join(text_of(factor, factor=True) for factor in following)
                first = text_of(exponent, factor=True)
                raise self._error(
                    raised,
                    f"This has two readings: ...^({first}*{rest}) and ...^{first}*{rest}.",
                    "Write the one that you mean.",
                )
            sign = (-1) ** node.children[2:-1].count("-")
            with self._at(node):
                factors[-1:] = [self._raised(factors[-1], sign * exponent), *following]
        self._depth -= 1
        return factors

    def _raised(self, base: Expr, exponent: Expr) -> Expr:
        vocabulary = self._scope.vocabulary
        varies = not names_in(exponent).isdisjoint([*vocabulary.states, TIME.name])
        is_run = base.is_Symbol and base.name not in vocabulary.declared and len(base.name) > 1
        if varies and is_run and base.name.endswith("e") and base.name[-2] != "_":
            raise ArithmeticProblem(
                f"This has two readings: a power of {base}, and {base.name[:-1]}*exp(...).",
                f"Write exp(...) for the exponential. For the power, add the line {base} = ?",
            )
        if base == symbol("e") and not exponent.is_Number:
            if "e" not in vocabulary.declared:
                if vocabulary.single_letters or varies or exponent.could_extract_minus_sign():
                    return arithmetic.apply(sympy.exp, exponent)
            elif varies and not self._scope.closed:
                raise ArithmeticProblem(
                    "This has two readings: the exponential, and a power of your own e.",
                    "Write exp(...) for the exponential. For the power, rename e.",
                )
        return arithmetic.power(base, exponent)

    def _atom(self, node: Tree) -> list[Expr]:
        if node.data == "word":
            return self._word(node)
        if node.data == "number":
            with self._at(node):
                return [arithmetic.decimal(node.children[0]) / 100 ** (len(node.children) - 1)]
        return [self._single(node)]

    def _arguments(self, group: Tree) -> list[Expr]:
        arguments = arguments_of(group)
        if arguments is None:
            raise self._error(
                group, "A formula cannot hold a condition.", "Use step(x), which is 1 for x >= 0."
            )
        return [self._sum(argument) for argument in arguments]

    def _single(self, group: Tree) -> Expr:
        first, *others = self._arguments(group)
        if others:
            raise self._error(
                group,
                "These brackets hold a list, but no known function stands before them.",
                "Define the function, as in f(S, I) = beta*S*I, or remove the comma.",
            )
        return first

    def _reading(self, node: Tree, endings: tuple[str, ...] = ()) -> tuple[str, ...]:
        word = node.children[0]
        if len(word) > _limits.NAME_LENGTH:
            raise self._error(
                word, f"A name can have at most {_limits.NAME_LENGTH} characters.", "Shorten it."
            )
        called = isinstance(node.children[-1], lark.Tree)
        readings = self._scope.vocabulary.readings(str(word), FUNCTIONS if called else endings)
        if len(readings) > 1:
            first, second = ("*".join(reading) for reading in readings[:2])
            raise self._error(
                word,
                f"{word} has two readings: {first} and {second}.",
                "Write * between the factors.",
            )
        return readings[0]

    def _word(self, node: Tree, endings: tuple[str, ...] = ()) -> list[Expr]:
        word = node.children[0]
        if "'" in node.children:
            raise self._error(
                word,
                "This derivative cannot stand here.",
                "Write out what it equals. If it is a constant, give it a name without a prime.",
            )
        *leading, last = self._reading(node, endings)
        factors = [self._name(name, word) for name in leading]
        if len(node.children) == 1:
            return [*factors, self._name(last, word)]
        return factors + self._call(last, word, node.children[-1])

    def _name(self, name: str, word: lark.Token) -> Expr:
        if name not in self._scope.vocabulary.declared:
            if name == "pi":
                return sympy.pi
            if name in FUNCTIONS and name not in ("Gamma", "floor"):
                raise self._error(word, f"{name} is a function.", f"Write {name}(...).")
            if self._scope.closed and name != TIME.name:
                known = sorted(self._scope.vocabulary.declared)
                raise self._error(word, f"The model has no {name}.", suggest(name, known))
        elif name in self._scope.functions:
            with self._at(word):
                return self._scope.functions[name][1]()
        self._scope.first_use.setdefault(name, (self._span, position(word)))
        return symbol(name)

    def _call(self, name: str, word: lark.Token, group: Tree) -> list[Expr]:
        vocabulary = self._scope.vocabulary
        if name in self._scope.functions or (name in FUNCTIONS and name not in vocabulary.declared):
            arguments = self._arguments(group)
            count, function = self._scope.functions.get(name) or (1, FUNCTIONS[name])
            if name in MANY_ARGUMENTS and name not in self._scope.functions:
                count = max(2, min(len(arguments), _limits.NESTING))
            if len(arguments) != count:
                raise self._error(
                    word,
                    f"{name} takes {count} argument{'s' * (count > 1)}, not {len(arguments)}.",
                    "Separate arguments with commas.",
                )
            with self._at(group):
                return [arithmetic.apply(function, *arguments)]
        argument = self._single(group)
        if argument == TIME:
            return [self._name(name, word)]
        if name in vocabulary.states and argument == 0:
            return [initial_symbol(name)]
        if argument == 0 or (name in vocabulary.states and argument.is_number):
            raise self._error(
                word,
                f"{name}({text_of(argument)}) has no meaning here.",
                "A state has a value at t and at 0. For a product, write *.",
            )
        if name in vocabulary.states:
            if argument.is_Add and TIME in argument.args:
                raise self._error(
                    word,
                    f"{name}({text_of(argument)}) is a delay, and delays are not supported.",
                    f"For a product, write {name}*({text_of(argument)}).",
                )
        elif name not in vocabulary.declared:
            function_name = closest(name, [*FUNCTIONS, *self._scope.functions], cutoff=0.75)
            misspelt = function_name not in (None, "Gamma")
            if misspelt or (argument.is_Symbol and argument.name in vocabulary.states):
                raise self._error(
                    word,
                    f"{name} is not a known function.",
                    f"Did you mean {function_name}?"
                    if misspelt
                    else f"Define it, as in {name}(x) = x/(1 + x), or write {name}*(...).",
                )
        return [self._name(name, word), argument]


def arguments_of(group: Tree) -> list[Tree] | None:
    """The sums between a pair of brackets, or None if they hold a condition."""
    conjunctions = group.children[0].children
    comparisons = conjunctions[0].children
    if len(conjunctions) > 1 or any(len(item.children) > 1 for item in comparisons):
        return None
    return [comparison.children[0] for comparison in comparisons]


def lone_atom(node: Tree) -> Tree | None:
    """The one number, word or bracket that a sum consists of, if so."""
    while node.data in ("sum", "product", "power"):
        if len(node.children) > 1:
            return None
        node = node.children[0]
    return node


def standalone(text: str, origin: str, names: Iterable[str] = ()) -> Span:
    """Prepare a formula that comes from an option or an argument instead of a file."""
    span = stars_in_names(to_ascii(Source(text, origin).whole(), names)).strip()
    return plain_numbers(span, number_style([span], MANY_ARGUMENTS), MANY_ARGUMENTS)
