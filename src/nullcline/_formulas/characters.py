"""Pasted mathematics to plain ASCII."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from nullcline._formulas.source import Span
from nullcline._notation.names import GREEK_LETTERS, VARIANT_LETTERS

_LOOKALIKES = {
    "-": "−‐‑‒–—―﹣",
    "*": "×·⋅∙•∗⋆✕⨯\u2062",
    "/": "÷∕⁄",
    "'": "′’‘´ʹʼ`",
    "^": "ˆ˄",
    "<=": "≤⩽≦",
    ">=": "≥⩾≧",
    "=": "≈≔≡",
    "sqrt": "√",
    "d": "ⅆ",
    "Delta": "∆",
    "Lambda": "∧Ʌ",
    "alpha": "ɑ∝",
    "beta": "ß",
    "sigma": "ς",
    "phi": "ɸ∅ø",
    "epsilon": "ɛ",
    "": "\u200b\u200c\u200d\u2060\u2061\ufeff\u00ad\u200e\u200f〖〗",
}
_PLAIN = {char: plain for plain, chars in _LOOKALIKES.items() for char in chars}
_PLAIN |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)) | GREEK_LETTERS
_PLAIN |= {"〖": "(", "〗": ")"}  # Word's invisible brackets
_STARRED = re.compile(
    r"(?<=\w) *(?P<dot>' *)?\^ *(?:\( *(?P<stars>\*[* ]*)(?P<rest>\d*|' *)\)|\*)"
    r"(?: *(?P<below>_\w+))?"
)


def _plain(char: str) -> str:
    if char in _PLAIN:
        return _PLAIN[char]
    if char.isspace():
        return " "
    if not char.isalnum() and not unicodedata.decomposition(char).startswith(("<s", "<w")):
        return char
    folded = unicodedata.normalize("NFKC", char)
    return "".join(_PLAIN.get(part, part) for part in folded)


def _level(char: str) -> str:
    """Whether a character is raised, lowered or a fraction."""
    tag = unicodedata.decomposition(char).partition(" ")[0]
    return tag if tag in ("<super>", "<sub>", "<fraction>", "<circle>") else ""


def _replace_run(match: re.Match[str]) -> str:
    pieces: list[tuple[str, str]] = []
    for char in match[0]:
        level = _level(char)
        if pieces and level and pieces[-1][0] == level:
            pieces[-1] = (level, pieces[-1][1] + _plain(char))
        else:
            pieces.append((level, char if level == "<circle>" else _plain(char)))
    after_digit = match.start() > 0 and match.string[match.start() - 1].isdigit()
    result = ""
    for level, text in pieces:
        if level == "<super>":
            result += f"^({text})"
        elif level == "<sub>":
            result += (
                text if text.isdigit() else "_" + text.replace("-", "minus").replace("+", "plus")
            )
        elif level == "<fraction>":
            # "1½" is not a product; left as it is, it is refused.
            result += match[0] if after_digit else f"({text})"
        else:
            result += text
    return result


def _undot(match: re.Match[str]) -> str:
    letter, *marks = list(unicodedata.normalize("NFD", "".join(match[1].split())))
    return f"{letter}{match[2]}'" if marks == ["\u0307"] else match[0]


def _variant(char: str, names: str) -> str:
    code = unicodedata.decomposition(char).removeprefix("<font> ")
    upright = chr(int(code, 16)) if re.fullmatch("[0-9A-F]+", code) else char
    name = VARIANT_LETTERS.get(upright)
    return name if name and name in names else char


def to_ascii(span: Span, names: Iterable[str] = ()) -> Span:
    """Fold Greek, italic, raised and lowered characters and typographic signs.

    A variant such as ϑ is folded into its plain letter, unless one of `names` has it.
    """
    if not span.text.isascii():
        known = " ".join(names)
        span = span.sub(r"ⅇ\^(?=[(〖])", " exp")
        span = span.sub(r"(\w\s?\u0307|[\u0100-\u0233\u1e00-\u1eff])(\w*)", _undot)
        span = span.sub(r"[^\x00-\x7f]", lambda match: _variant(match[0], known))
        span = span.sub(r"[^\x00-\x7f]+", _replace_run)
    return span.sub(r"\t|:=", lambda match: " " if match[0] == "\t" else "=")


def _star_in_name(match: re.Match[str]) -> str:
    rest = (match["rest"] or "").strip()
    below = re.sub(r"^_(?=\d+$)", "", match["below"] or "")
    after = f"^{rest}" if rest.isdigit() else rest + "'" * bool(match["dot"])
    gap = " " * match.string[match.end() : match.end() + 1].isalnum()
    return below + "star" * (match["stars"] or "*").count("*") + after + gap


def stars_in_names(span: Span) -> Span:
    """T^* as Tstar; T_star is kept for T's coordinate at an equilibrium."""
    return span.sub(_STARRED, _star_in_name)
