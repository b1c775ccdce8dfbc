"""Whether the given values meet a condition, and which of the model's assumptions they break."""

from __future__ import annotations

import sympy
from sympy.logic.boolalg import Boolean

from nullcline._formulas.arithmetic import truth_of
from nullcline._model.model import Model
from nullcline._notation.messages import Message


def truth_in(model: Model, condition: Boolean) -> bool | None:
    """At the model's values, for a condition that may use its definitions."""
    return truth_of(condition, {item: model.evaluate(item) for item in condition.free_symbols})


def broken_assumptions(model: Model) -> list[Boolean]:
    return [item for item in model.assumptions if truth_in(model, item) is False]


def reconciled(model: Model) -> Model:
    """With a warning for each broken assumption, and without the equalities among them.

    An equality is substituted into every formula, so it would falsify the numbers too.
    """
    broken = broken_assumptions(model)
    if not broken:
        return model
    warnings = [
        Message(
            "The given values break the assumption {condition}, so it is not used.", condition=item
        )
        if isinstance(item, sympy.Eq)
        else Message(
            "The given values break the assumption {condition}, so the theorems do not apply to "
            "them.",
            condition=item,
        )
        for item in broken
    ]
    kept = [
        item for item in model.assumptions if item not in broken or not isinstance(item, sympy.Eq)
    ]
    return model.relabelled(
        assumptions=tuple(kept), warnings=tuple(dict.fromkeys((*model.warnings, *warnings)))
    )
