"""What a certificate can claim. States are referred to by their index."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Expr, Symbol

from nullcline._checker.conditions import Case, Inequality
from nullcline._checker.statements import Locus
from nullcline._checker.witnesses import Witness

Part = tuple[Expr, Expr]  # a coefficient and a function of the states, neither of them negative


class Claim:
    """Each kind has a rule, listed in verification.py."""


@dataclass(frozen=True)
class Point:
    """An equilibrium. Starred coordinates stand for any equilibrium with that support.

    Each entry of `solved` uses an equation (the laws follow the states) to remove a symbol,
    whose coefficient there has the given sign.
    """

    coordinates: tuple[Expr, ...]
    solved: tuple[tuple[int, Expr, int], ...] = ()


@dataclass(frozen=True)
class Invariant(Claim):
    """Solutions keep every state, and every one of these affine functions, non-negative.

    Those in `strict` stay positive. The denominators that may vanish are `singular`.
    """

    pools: tuple[Expr, ...] = ()
    singular: tuple[Expr, ...] = ()
    strict: tuple[Expr, ...] = ()


@dataclass(frozen=True)
class Exits(Claim):
    """At `start` the affine function `wall` is zero and falling."""

    start: tuple[Expr, ...]
    wall: Expr


@dataclass(frozen=True)
class Bound:
    """supply - rate*total - (derivative of total) is the sum of the parts.

    With no rate, supply - total is. Each of `minima` is a symbol for the least of some formulas.
    A `feed` stands in for the supply: a polynomial in the states of earlier bounds, which is at
    most the supply where those bounds hold.
    """

    total: Expr
    supply: Expr
    rate: Expr | None
    parts: tuple[Part, ...]
    minima: tuple[tuple[Symbol, tuple[Expr, ...]], ...] = ()
    feed: Expr | None = None


@dataclass(frozen=True)
class Bounded(Claim):
    domain: Invariant
    bounds: tuple[Bound, ...]


@dataclass(frozen=True)
class Escapes(Claim):
    """With only the states in `face` present, their sum grows at least at `rate` times `size`."""

    face: tuple[int, ...]
    rate: Expr
    size: Expr  # their sum, or 1


@dataclass(frozen=True)
class Exists(Claim):
    point: Point


@dataclass(frozen=True)
class RootExists(Claim):
    """The polynomial has a root between 0 and `upper`, where the coordinates are positive.

    After the interval is mapped onto the positive axis, `sign` makes the leading coefficient
    positive. Only the coefficient at `pivot` may have either sign, if the root is to be unique.
    `outcome` is "one" for a change of sign, "two" for a quadratic's two roots, and "none".
    """

    point: Point
    root: Symbol
    polynomial: tuple[Expr, ...]
    upper: Expr | None
    sign: int
    outcome: str = "one"
    pivot: int | None = None
    exhaustive: bool = False  # every feasible root lies in the interval


@dataclass(frozen=True)
class Split:
    """A block's matrix as F - V, with F >= 0 and V a non-singular M-matrix.

    With a positive `vector` w and F w = number V w, the spectral radius of F V^-1 is `number`.
    Without one, `number` only lends its name to that radius.
    """

    block: tuple[int, ...]
    gains: tuple[tuple[Expr, ...], ...]
    losses: tuple[tuple[Expr, ...], ...]
    number: Expr
    vector: tuple[Expr, ...] = ()


@dataclass(frozen=True)
class Stable(Claim):
    """`metzler` has the state to put last, for each block that is not negative off its diagonal."""

    point: Point
    metzler: tuple[int, ...] = ()
    sector: bool = False  # quadratic factors get Matignon's exact condition
    classical: bool = False  # all of Routh and Hurwitz's conditions are necessary, at order 1
    splits: tuple[Split, ...] = ()  # each stands in for the minors of the blocks that it covers


@dataclass(frozen=True)
class Unstable(Claim):
    """The condition for stability with this number, among the necessary ones, fails."""

    stability: Stable
    failing: int


@dataclass(frozen=True)
class Backward(Claim):
    """At `parameter` = `critical`, a simple zero eigenvalue with these null vectors, and a > 0."""

    stability: Stable
    parameter: Expr
    critical: Expr
    right: tuple[Expr, ...]
    left: tuple[Expr, ...]


@dataclass(frozen=True)
class Term:
    """A term of a Lyapunov function.

    linear: the state;
    quadratic: half the square of the sum `form` less its equilibrium value, over `divisor` if any;
    total: Volterra's term in the sum `form`;
    integral: the integral of 1 - 1/form from the equilibrium, which is Volterra's for x/x*;
    weighted: the integral of (x - x*) form, which need not be convex.
    """

    coefficient: Expr
    kind: str
    state: int | None
    form: Expr
    divisor: Expr | None = None


@dataclass(frozen=True)
class Settling:
    """On the set where V stops falling, source `index` (a part, a ratio, then an equation) is
    (state - value)^power times something of the given sign."""

    index: int
    state: int
    value: Expr
    power: int
    sign: int


@dataclass(frozen=True)
class Lyapunov(Claim):
    """-dV/dt is the sum of the parts and of c*(m - 1 - ln m) over the ratios (c, m)."""

    domain: Invariant
    point: Point
    terms: tuple[Term, ...]
    parts: tuple[Part, ...]
    ratios: tuple[Part, ...]
    settling: tuple[Settling, ...]
    followers: tuple[int, ...]  # states outside V, each driven by those before it


@dataclass(frozen=True)
class Comparison:
    """In the limit, the block's equations are at most (or equal to) matrix*(x - x*)."""

    block: tuple[int, ...]
    matrix: tuple[tuple[Expr, ...], ...]
    is_exact: bool = False
    splits: tuple[Split, ...] = ()
    is_critical: bool = False  # the matrix may have the leading eigenvalue zero
    below: tuple[int, ...] = ()  # capped states, which the block then pushes off their caps


@dataclass(frozen=True)
class Logistic:
    """In the limit, the state grows below its equilibrium value and falls above it."""

    state: int


@dataclass(frozen=True)
class Attracts(Claim):
    """The steps pin down, one block after another, where bounded solutions can end up."""

    bounded: Bounded
    floors: tuple[Bound, ...]
    steps: tuple[Comparison | Logistic, ...]
    stability: Stable


@dataclass(frozen=True)
class Saddle(Claim):
    """The characteristic polynomial's factors with a positive root, and with a negative one."""

    stability: Stable
    rising: int
    falling: int


@dataclass(frozen=True)
class Descends(Claim):
    """`function` is a Lyapunov function on `region`; with `like`, as a multiple of that one."""

    equilibrium: Locus
    point: Point
    function: Expr
    region: Case = ()
    like: Lyapunov | None = None


@dataclass(frozen=True)
class Certificate:
    """Given `standing`, the claim holds under `conditions`; with `iff`, only under them.

    Conditions of None say that it never holds, as its necessary condition `failing` is never met.
    """

    claim: Claim
    standing: tuple[Inequality, ...] = ()
    conditions: tuple[Inequality, ...] | None = ()
    iff: bool = False
    failing: int = 0
    witnesses: tuple[Witness, ...] = ()
