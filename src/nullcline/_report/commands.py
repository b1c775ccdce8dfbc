"""The command line that reproduces a result."""

from __future__ import annotations

import re
from collections.abc import Mapping

from sympy import Expr

from nullcline._model.model import Model
from nullcline._notation.printing import text_of


def quoted(word: str) -> str:
    """Double quotes, which Windows and Unix shells both take."""
    return (
        word
        if re.fullmatch(r"[\w./=:+-]+", word)
        else '"' + re.sub(r'(["$`])', r"\\\1", word) + '"'
    )


def command_line(
    verb: str, model: Model, values: Mapping[str, Expr] | None = None, *more: str
) -> str:
    name, loaded = model.origin or ("MODEL", model)
    words = ["nullcline", verb, name, *more]
    base = loaded
    if model.scenario in loaded.scenarios:
        words += ["--scenario", str(model.scenario)]
        base = loaded.with_scenario(model.scenario)
    if model.operator != base.operator or model.normalization != base.normalization:
        words += ["--operator", model.operator, "--normalization", text_of(model.normalization)]
    if model.terms != base.terms:
        words.append("--consistent-rates")
    if model.orders != base.orders and model.order_values != base.order_values:
        orders = list(map(text_of, model.order_values))
        words += ["--order", orders[0] if len(set(orders)) == 1 else ";".join(orders)]
    before, after = (
        {**item.parameters, **item.definitions, **{f"{s}(0)": v for s, v in item.initial.items()}}
        for item in (base, model)
    )
    changed = {
        key: value
        for key, value in after.items()
        if value != before.get(key) and (key in before or "(" in key)
    }
    for key, value in {**changed, **(values or {})}.items():
        words += ["--set", f"{key}={'?' if value is None else text_of(value).replace(' ', '')}"]
    return " ".join(map(quoted, words))


def range_options(ranges: Mapping[str, tuple[float, float]], option: str = "--vary") -> list[str]:
    texts = [f"{name}={low:.12g}..{high:.12g}" for name, (low, high) in ranges.items()]
    return [word for text in texts for word in (option, text)]
