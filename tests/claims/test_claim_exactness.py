"""Floating point neither proves nor refutes a claim."""

import sympy

from nullcline import analyze, parse
from nullcline._claims.reproduction import _is_dominant
from nullcline._claims.results import Claim
from nullcline._claims.subjects import Subject
from support import verdicts

SIS = """S' = L - b S I - m S + g I; I' = b S I - (m + g + d) I
L = 2; b = 0.3; m = 0.2; g = 0.1; d = 0.1
[big]
L = 2e12"""
ROOT_OF_TWO = "x' = a - x^2; y' = x - y; a = 2"


def test_terms_that_cancel_at_an_equilibrium_are_zero():
    claims = """[default]
    jacobian E1 [2,2] = 0 # ok
    equilibrium E1: b S* - (m + g + d) = 0 # ok
    [big]
    equilibrium E1: L - m S* - (m + d) I* = 0 # ok
    equilibrium E1: L - m S* - (m + d) I* = 1/1000 # wrong"""
    verdicts(parse(SIS), claims)


def test_a_formula_that_is_only_close_is_refuted():
    claims = """[default]
    R0 = 15/2 # ok
    R0 = 15/2 + 1/10^11 # wrong
    equilibrium E1: S* = 4/3 + 1/10^20 # wrong
    equilibrium E1 = (4/3 + 1/10^20, _) # wrong
    equilibrium E1 = (4/3, 52/9) # ok"""
    verdicts(parse(SIS), claims)


def test_irrational_coordinates_are_intervals():
    claims = """[default]
    equilibrium E0: x*^2 - a = 0 # ok
    equilibrium E0: x* = sqrt(2) + 1/10^11 # wrong
    E0 stable if x* > 1.414 # ok
    E0 stable iff x* > 1.415 # wrong
    E0 stable if (x*^2 - 2)^2 > 1/10^40 # open
    equilibrium E0: x* = sqrt(2) + 1/10^30"""
    *_, thin = found = verdicts(parse(ROOT_OF_TWO), claims + " # ok").claims
    assert (found[0].evidence, thin.evidence) == ("proved_at_values", "numerical")


def test_a_split_with_two_positive_eigenvalues_is_not_called_dominant():
    model = parse(
        """S' = L - b S I - c S J - m S; I' = b S I - g I + q J; J' = c S J - h J + p I
        assume: g > p; assume: h > q"""
    )
    analysis = analyze(model, theorems=False)
    subject, number = Subject(analysis, Claim(1, "", None, "r0"), None), analysis.r0
    first, second = ((k, k, sympy.S(number.F[k, k])) for k in range(2))
    assert not _is_dominant(subject, number, [first, second])
    assert not _is_dominant(subject, number, [first])  # the other route alone may sustain it


def test_a_formula_without_a_real_value_is_said_to_have_none():
    claims = """[default]
    equilibrium E1: 1/(3 S* - 4) = 0 # open
    equilibrium E1: I* = sqrt(1 - S*) # open"""
    assert all("no real value" in str(item.reason) for item in verdicts(parse(SIS), claims).claims)
