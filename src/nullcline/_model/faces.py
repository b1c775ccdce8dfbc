"""Which sets of states can be positive while the others stay at zero."""

from __future__ import annotations

from collections.abc import Iterable

from nullcline._algebra.ring import divisors
from nullcline._budget import spend
from nullcline._model.system import System

_MOST_FACES = 256


def _active(system: System, index: int, support: frozenset[int]) -> set[bool]:
    """For the flows of one equation that do not vanish on the face: whether each is a gain."""
    zero = frozenset(item for i, item in enumerate(system.variables) if i not in support)
    return {
        flow.is_gain
        for flow in system.flows[index]
        if not system.splitter.vanishes(flow.shape, zero)
    }


def closure(system: System, seeds: Iterable[int]) -> frozenset[int]:
    """The seeds, with every state that they or a constant inflow feed."""
    support = frozenset(seeds)
    while True:
        spend()
        others = [index for index in range(len(system.rhs)) if index not in support]
        fed = [index for index in others if True in _active(system, index, support)]
        if not fed:
            return support
        support |= frozenset(fed)


def candidate_supports(system: System) -> list[frozenset[int]]:
    """The invariant faces on which each positive state can both gain and lose."""
    everything = range(len(system.rhs))
    faces = [closure(system, ())]
    for face in faces:
        for index in everything:
            if index not in face and len(faces) < _MOST_FACES:
                larger = closure(system, face | {index})
                faces += [] if larger in faces else [larger]
    faces += [] if frozenset(everything) in faces else [frozenset(everything)]
    below = [item for rhs in system.rhs for item in divisors(rhs)]
    below += [law.expression for law in system.laws if law.value != 0]  # these cannot vanish either
    absent = {
        face: frozenset(x for i, x in enumerate(system.variables) if i not in face)
        for face in faces
    }
    faces = [
        face
        for face in faces
        if not any(system.splitter.vanishes(item, absent[face]) for item in below)
    ]
    negative = any(value < 0 for value in system.model.values.values())
    return [
        face for face in faces if negative or all(len(_active(system, i, face)) != 1 for i in face)
    ]
