"""The traps of fractional models that touch this one."""

from __future__ import annotations

from nullcline._model.flows import flows_of
from nullcline._model.model import Model
from nullcline._notation.messages import Message
from nullcline._notation.names import symbol


def _transfers(model: Model) -> list[tuple[int, int]]:
    """Pairs of equations such that a flow leaves the first and enters the second."""
    rows = model.derived(flows_of)
    entering = {flow: index for index, row in enumerate(rows) for flow in row if flow.is_gain}
    pairs = [(index, entering.get(-flow, index)) for index, row in enumerate(rows) for flow in row]
    return list(dict.fromkeys(pair for pair in pairs if pair[0] != pair[1]))


def cautions(model: Model) -> tuple[Message, ...]:
    orders = model.order_values
    found = []
    if len(set(orders)) > 1:
        for source, target in model.derived(_transfers):
            if orders[source] != orders[target]:
                found.append(
                    Message(
                        "{source} and {target} have unequal orders, so what leaves one is not what "
                        "enters the other: mass is lost or created, and totals are not conserved.",
                        source=symbol(model.states[source]),
                        target=symbol(model.states[target]),
                    )
                )
                break
    if model.operator != "caputo" and set(orders) != {1}:
        found.append(
            Message(
                "With the {operator} operator (normalization {normalization}), a solution jumps at "
                "$t = 0$ unless it starts at an equilibrium.",
                operator=model.operator.title(),
                normalization=model.normalization,
            )
        )
    return tuple(found)
