"""The values of a model that a study varies, and their ranges."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from sympy import Add, And

from nullcline._model.model import ORDER, Model
from nullcline._notation.names import symbol
from nullcline.errors import InputError

Range = tuple[float, float]

LEAST_ORDER = 0.01


def with_inputs(model: Model, names: Sequence[str]) -> tuple[Model, list[str]]:
    """The model and the standard spellings of some inputs: "beta", "S(0)", or "order" for all."""
    keys = []
    if isinstance(names, str):
        raise InputError(f"{names} is one text, not a list of names.", f'Write ["{names}"].')
    for name in names:
        if str(name).lower() == ORDER.name and name not in model.parameters:
            model, name = model.with_named_order()
        key = model.settable(name)
        keys.append(key + "(0)" * (key in model.states))
    if len(set(keys)) < len(keys):
        raise InputError(f"{', '.join(names)} names one value twice.", "Give each name once.")
    return model, keys


def is_order(model: Model, name: str) -> bool:
    return symbol(name) in map(model.expand, model.orders)


def range_of(model: Model, name: str, given: object) -> Range:
    """The ends of a range, checked. A range of orders from 0 starts at LEAST_ORDER instead."""
    try:
        low, high = map(
            float, given if isinstance(given, Iterable) and not isinstance(given, str) else ()
        )
    except (TypeError, ValueError):
        low = high = math.nan
    if not math.isfinite(high - low):
        raise InputError(
            f"The range of {name} is {given}.", "Give two numbers, the lower and the upper end."
        )
    if high - low <= 1e-12 * abs(high):
        raise InputError(
            f"The range of {name}, from {low:g} to {high:g}, is empty.",
            "Give the lower end first, and make the ends differ.",
        )
    if not is_order(model, name):
        return low, high
    if low < 0 or high > 1:
        raise InputError(
            f"The order {name} cannot run from {low:g} to {high:g}.",
            "Orders lie above 0 and at most at 1.",
        )
    return low or min(LEAST_ORDER, high / 2), high


def with_ranges(model: Model, given: Mapping[str, object]) -> tuple[Model, dict[str, Range]]:
    """Like `with_inputs`, for names with their ranges."""
    if not isinstance(given, Mapping) or not given:
        raise InputError("No range was given.", 'Give one such as {"beta": (0.1, 0.5)}.')
    model, names = with_inputs(model, list(given))
    pairs = zip(names, given.values(), strict=True)
    return model, {name: range_of(model, name, ends) for name, ends in pairs}


def freed(model: Model, names: Sequence[str]) -> Model:
    """The model with these inputs symbolic."""
    return model.with_values(dict.fromkeys(names))


def typical_model(model: Model, values: Mapping[str, float]) -> Model:
    """One whose formulas hold as these inputs vary. Formulas take initial values in as numbers."""
    return model.with_values({k: None if k.endswith("(0)") else v for k, v in values.items()})


def present_value(model: Model, name: str) -> float | None:
    value = model.evaluate(symbol(name))
    return float(value) if value.is_number else None


def natural_limits(model: Model, name: str) -> Range:
    """What the model itself says of a value: by its sign, an assumption, or a factor 1 - p."""
    own, value = symbol(name), present_value(model, name)
    low, high = (-math.inf if (value or 0) < 0 else 0.0), math.inf
    sums = {node for terms in model.expanded_terms for term in terms for node in term.atoms(Add)}
    if is_order(model, name) or (sums & {1 - own, own - 1} and 0 <= (value or 0) <= 1):
        high = 1.0
    for assumed in model.assumptions:
        for part in And.make_args(assumed):
            if getattr(part, "lts", None) == own and part.gts.is_number:
                high = min(high, float(part.gts))
    return low, high
