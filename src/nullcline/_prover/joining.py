"""Joins what is proved of one equilibrium: its existence, and the converse of global stability."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from nullcline._budget import OutOfSteps
from nullcline._checker import kernel
from nullcline._checker.conditions import ALWAYS
from nullcline._checker.witnesses import Invalid
from nullcline._model.model import Model
from nullcline._model.system import general
from nullcline._notation.messages import Message
from nullcline._notation.names import symbol
from nullcline._prover.method import Proof
from nullcline._prover.problem import Problem


def joined(model: Model, proof: Proof, existence: Proof) -> Proof:
    """With the condition for existence as part of its own."""
    with suppress(Invalid, OutOfSteps):
        both = kernel.with_existence(proof.proved, existence.proved)
        if ALWAYS in (proof.statement.condition, existence.statement.condition):
            return replace(proof, proved=both)
        original, proof = proof, replace(proof, proved=both)
        tidy = kernel.tidied(both, Problem(model.cached(general)).witness)
        return replace(proof, proved=tidy) if tidy.statement.condition else original
    return proof


def sharpened(model: Model, proof: Proof, local: Proof, *rivals: Proof) -> Proof:
    """With a converse, if the condition is that of local stability, or keeps the rivals down."""
    search = Problem(model.cached(general)).witness
    for chosen in dict.fromkeys([(), *((rival.proved,) for rival in rivals)]):
        with suppress(Invalid):
            proved = kernel.sharpened(proof.proved, local.proved, chosen, search)
            step = (
                Message(
                    "Where the condition fails, it is unstable or {rival} is stable too.",
                    rival=symbol(chosen[0].statement.label),
                )
                if chosen
                else Message("Where the condition fails, it is not even locally stable.")
            )
            return replace(proof, proved=proved, steps=(*proof.steps, step))
    return proof
