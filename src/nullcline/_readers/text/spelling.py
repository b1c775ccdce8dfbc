"""Names without a value that look like slips: units, misspellings and unsplit products."""

from __future__ import annotations

from sympy import Expr

from nullcline._formulas.expressions import Scope
from nullcline._notation.messages import Message
from nullcline._notation.names import GREEK_NAMES
from nullcline.errors import InputError, closest

_UNIT_WORDS = frozenset(
    "per day days week weeks month months year years hour hours people persons individuals "
    "hari minggu bulan tahun jam orang jiwa individu".split()
)


def spelling_warnings(
    scope: Scope, unknown: list[str], parameters: dict[str, Expr | None], used: set[str]
) -> list[Message]:
    warnings = []
    spare = [name for name in parameters if name not in used]
    for name in unknown:
        place = scope.place_of(name)
        if name in _UNIT_WORDS:
            raise InputError(
                f"{name} looks like a unit.", "Put units in a comment, after #.", place
            )
        if factors := scope.vocabulary.possible_product(name):
            warnings.append(
                Message(
                    "Line {line}: {name} was read as one name. For a product, write "
                    "{product}. To keep the name, add the line {name} = ?",
                    line=place.line if place else 0,
                    name=name,
                    product="*".join(factors),
                )
            )
        if len(unknown) > 20:
            continue  # a symbolic model, where names without values are the rule
        if len(name) > 2 and (meant := closest(name, spare, cutoff=0.75)):
            raise InputError(
                f"{name} has no value, while {meant} has one that nothing uses.",
                f"Did you mean {meant}? To keep {name} symbolic, add the line {name} = ?",
                place,
            )
        meant = closest(name, scope.vocabulary.declared, cutoff=0.75)
        line = place.line if place else 0
        if meant and not factors and len(unknown) <= len(parameters) and name not in GREEK_NAMES:
            template = Message(
                "Line {line}: {name} has no value. Did you mean {meant}?",
                line=line,
                name=name,
                meant=meant,
            )
            warnings.append(template)
        elif name == "e" and place and "e^" in place.text.replace(" ", ""):
            warnings.append(
                Message(
                    "Line {line}: e is a name without a value. For the exponential, write exp(x).",
                    line=line,
                )
            )
    return warnings
