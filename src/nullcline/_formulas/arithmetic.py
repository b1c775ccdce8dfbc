"""Building and substituting into expressions without letting a number grow out of bounds."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction

import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from nullcline import _limits

_INEXACT_DIGITS = 30
_LARGEST = 1e308
_LARGEST_EXACT_ROOT = 12


class ArithmeticProblem(ValueError):
    """An expression with no usable value. The reader adds the place."""

    def __init__(self, cause: str, fix: str = "Check the numbers in it.") -> None:
        super().__init__(cause)
        self.cause, self.fix = cause, fix


def step(argument: Expr) -> Expr:
    return sympy.Heaviside(argument, 1)


def _absolute(argument: Expr) -> Expr:
    result = sympy.Abs(argument)
    # SymPy rewrites |x^p| through complex parts, which a real model has no use for.
    if result.has(sympy.re, sympy.im, sympy.arg, sympy.atan2, sympy.conjugate, sympy.sign):
        return sympy.Max(argument, -argument)
    return result


FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "exp": sympy.exp,
    "log": sympy.log,
    "ln": sympy.log,
    "sqrt": lambda argument: power(argument, sympy.S.Half),
    "sin": sympy.sin,
    "cos": sympy.cos,
    "tan": sympy.tan,
    "atan": sympy.atan,
    "sinh": sympy.sinh,
    "cosh": sympy.cosh,
    "tanh": sympy.tanh,
    "abs": _absolute,
    "min": sympy.Min,
    "max": sympy.Max,
    "step": step,
    "floor": sympy.floor,
    "Gamma": sympy.gamma,
}
MANY_ARGUMENTS = frozenset({"min", "max"})


def decimal(text: str) -> Expr:
    """The exact value of a decimal literal."""
    mantissa, _, exponent = text.lower().partition("e")
    too_long = len(mantissa) > _limits.LITERAL_DIGITS or len(exponent) > 8
    if too_long or abs(int(exponent or 0)) > 308:
        raise ArithmeticProblem(
            f"This number is past the limits: {_limits.LITERAL_DIGITS} digits, and a size "
            "from 1e-308 to 1e308.",
            "Rescale the model, or round the number.",
        )
    return checked(sympy.Rational(*Decimal(text).as_integer_ratio()))


def exact(value: object) -> Expr:
    """A Python number as a rational; a float counts as the decimal that it prints as."""
    if isinstance(value, Expr):
        return exact(float(value)) if value.is_Float else value
    if isinstance(value, numbers.Integral | Fraction) and not isinstance(value, bool):
        ratio = Fraction(value) if isinstance(value, Fraction) else Fraction(int(value))
        return checked(sympy.Rational(ratio.numerator, ratio.denominator))
    is_real = isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)
    if is_real and math.isfinite(number := float(value)):  # type: ignore[arg-type]
        return sympy.Rational(*Decimal(repr(number)).as_integer_ratio())
    raise ArithmeticProblem(f"{value!r} is not a finite number.", "Give a number such as 0.2.")


def _bits(number: sympy.Rational) -> int:
    return int(max(abs(number.p), number.q).bit_length())


def checked(value: Expr) -> Expr:
    """Refuse constants that are infinite, complex or enormous."""
    coefficient = value.args[0] if value.is_Mul or value.is_Add else value
    if coefficient.is_Rational and (
        _bits(coefficient) > _limits.EXACT_BITS or abs(coefficient.p) // coefficient.q > _LARGEST
    ):
        raise ArithmeticProblem("This gives a number too large to work with.", "Rescale the model.")
    if value.is_Rational or value.is_Symbol:
        return value
    parts = (value, *value.args)
    if sympy.nan in parts or sympy.zoo in parts:
        raise ArithmeticProblem("This divides by zero or has no finite value.")
    if sympy.I in parts:
        raise ArithmeticProblem("This has no real value.")
    if value.is_number:
        real, imaginary = value.evalf(17).as_real_imag()
        if imaginary != 0:
            raise ArithmeticProblem("This has no real value.")
        if not real.is_finite or abs(real) > _LARGEST:
            raise ArithmeticProblem("This gives a number too large to work with.")
    return value


def power(base: Expr, exponent: Expr) -> Expr:
    if not exponent.is_Rational:
        return checked(base**exponent)
    inner = max(
        (abs(part.exp) for part in sympy.Mul.make_args(base) if part.is_Pow and part.exp.is_Number),
        default=1,
    )
    if abs(exponent) * max(inner, 1) > _limits.EXPONENT:
        raise ArithmeticProblem(
            f"This exponent is past the limit of {_limits.EXPONENT}.",
            "Check the exponent; a^b^c means a^(b^c).",
        )
    coefficient, rest = base.as_coeff_Mul()
    if coefficient.is_Rational and abs(coefficient) not in (0, 1):
        if _bits(coefficient) * abs(exponent) > _limits.EXACT_BITS:
            raise ArithmeticProblem("This power is too large to work with.", "Rescale the model.")
        # SymPy factors the base to simplify a root, which can take hours.
        if exponent.q > _LARGEST_EXACT_ROOT or (exponent.q > 1 and _bits(coefficient) > 100):
            size = sympy.Float(abs(coefficient), _INEXACT_DIGITS) ** exponent
            return checked(size * (sympy.sign(coefficient) * rest) ** exponent)
    return checked(base**exponent)


def apply(function: Callable[..., Expr], *arguments: Expr) -> Expr:
    if function is sympy.gamma and arguments[0].is_number and abs(arguments[0]) > 171:
        raise ArithmeticProblem("Gamma of this number is too large to work with.")
    if function is sympy.exp and arguments[0].has(sympy.log):
        # exp(c*log(b)) turns into b^c, which must pass the checks on powers.
        for term in sympy.Add.make_args(arguments[0]):
            coefficient, rest = term.as_coeff_Mul()
            if isinstance(rest, sympy.log):
                return checked(
                    power(rest.args[0], coefficient) * apply(function, arguments[0] - term)
                )
    try:
        return checked(function(*arguments))
    except (ValueError, TypeError) as error:
        if isinstance(error, ArithmeticProblem):
            raise
        raise ArithmeticProblem("This has no real value.") from None


def substitute(expression: Expr, values: Mapping[sympy.Symbol, Expr]) -> Expr:
    """Replace symbols, all at once, under the same guards as typed text."""
    done: dict[Expr, Expr] = {}

    def rebuild(node: Expr) -> Expr:
        if not node.args:
            return values.get(node, node)
        if node in done:
            return done[node]
        arguments = [rebuild(argument) for argument in node.args]
        if all(new is old for new, old in zip(arguments, node.args, strict=True)):
            result = node
        elif node.is_Pow:
            result = power(*arguments)
        else:
            result = apply(_absolute if node.func is sympy.Abs else node.func, *arguments)
        done[node] = result
        return result

    return rebuild(expression)


def measure(expression: Expr, known: dict[Expr, tuple[int, int]]) -> tuple[int, int]:
    """(nodes, depth) of the expression written out in full; `known` remembers subexpressions."""
    if expression not in known:
        parts = [measure(argument, known) for argument in expression.args]
        known[expression] = (
            1 + sum(nodes for nodes, _ in parts),
            1 + max((depth for _, depth in parts), default=0),
        )
    return known[expression]


def check_size(expression: Expr, known: dict[Expr, tuple[int, int]]) -> Expr:
    nodes, depth = measure(expression, known)
    if nodes > _limits.EXPRESSION_NODES or depth > 3 * _limits.NESTING:
        raise ArithmeticProblem(
            f"Written out in full, this is past the limit of {_limits.EXPRESSION_NODES} symbols "
            f"or {_limits.NESTING} levels.",
            "Simplify the definitions that it uses.",
        )
    return expression


def truth_of(condition: Boolean, values: Mapping[sympy.Expr, sympy.Expr]) -> bool | None:
    """None where a value is missing or a formula has none."""
    if isinstance(condition, sympy.And | sympy.Or):
        parts = [truth_of(part, values) for part in condition.args]
        decisive = isinstance(condition, sympy.Or)
        return decisive if decisive in parts else None if None in parts else not decisive
    if not isinstance(condition, sympy.Rel):
        return bool(condition)
    try:
        gap = substitute(condition.lhs - condition.rhs, values)
    except ArithmeticProblem:
        return None
    return (
        bool(condition.func(gap if gap.is_Rational else gap.evalf(30), 0))
        if gap.is_number
        else None
    )
