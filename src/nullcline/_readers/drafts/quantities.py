"""Numbers as drafts give them: with units after them, or as ranges and lists that are no value."""

from __future__ import annotations

import re

from nullcline._formulas.source import Span

_TIMES = {
    "hour": "hours? hrs? jam",
    "day": "days? hari",
    "week": "weeks? wks? minggu pekan",
    "month": "months? bulan bln",
    "year": "years? yrs? tahun thn",
}
_LETTERS = {"h": "hour", "d": "day", "y": "year"}
_WORDS = (
    " ".join(_TIMES.values()) + " per persons? people individuals? individu humans? cells? sel "
    "orang jiwa ekor time waktu satuan units? capita kapita dimensionless ml kg mg km"
).split()
_SCALES = r"(?i)\b(?:hundred|thousand|[mb]illion|per ?cent|persen|ratus|ribu|juta|mil[iy]+ar)"
_UPRIGHT = r"\\(?:text(?:rm|it|normal)?|math(?:rm|it)|mbox|operatorname|si|unit)\s*"
_GAP = r"(?:[\s~]|\\[,;:! ])"
_NUMBER = (
    r"(?:[\d{}()/*×^+−-]|[.,](?=[\d}])|\\[dt]?frac|\\times|\\cdot|\\left|\\right|\\%"
    rf"|[eEx](?= ?[-−]?\d)|{_GAP})"
)
_JOIN = rf"(?:{_GAP}|[/(){{}}·⋅×]|\\cdot|\\times|\\left|\\right|\^\s*\{{?\s*[-−]?\s*\d|⁻¹|\.(?=\w))"
_NO_UNIT = "exp|log|sqrt|a?(?:sin|cos|tan)h?|max|and|dan|with|dengan|where|for|untuk|dimana"
_WORD = rf"{_UPRIGHT}\{{(?![\s,]*(?:{_NO_UNIT})\b)[\s/(]*[A-Za-z][a-z]{{2}}"
_SHORT = rf"{_UPRIGHT}\{{[\s/(]*(?:1/)?(?:[dhys]|yr|wk|hr|m[lLgm]|k[gm])\b"
_UNIT = (
    rf"(?:(?={_WORD}|{_SHORT}){_UPRIGHT}\{{(?:[^{{}}\d=]|(?<=[-^])\d|1(?=/)|\{{-?\d\}})+\}}"
    rf"|(?i:(?:per)?(?:{'|'.join(_WORDS)}))(?![A-Za-z]))"
)
_END = r"(?=\s*(?:$|[,;&\n]|\.(?!\d)|\\\\|\\q?quad|\\end|\\text\{\s*(?:and|dan)\b))"
_QUANTITY = re.compile(rf"(?:=|\\approx)(?P<number>{_NUMBER}{{1,80}}+)(?={_UNIT}|{_WORD})")
_UNITS = re.compile(rf"{_UNIT}(?:{_JOIN}|{_UNIT}){{0,40}}?{_END}")
_NUMERAL = r"\d*\.?\d+(?:[.,]\d+| \d{3})*(?:[eE][-+]?\d+)?"


def has_scale(words: str) -> bool:
    """Whether the words of a unit change the number, as "million" and "per 1000" do."""
    return bool(re.search(rf"{_SCALES}|%|\b10", words))


def time_unit(text: str) -> str:
    """The unit of time that some words name, if any."""
    for unit, spellings in _TIMES.items():
        if re.search(rf"(?i)\b(?:per)?(?:{'|'.join(spellings.split())})(?![a-z])", text):
            return unit
    letter = re.search(r"[{/ ]([hdy])[}^]", text)
    return _LETTERS[letter[1]] if letter else ""


def without_units(latex: Span, found: dict[int, str]) -> Span:
    """`found` collects each unit of time by the offset where it stood."""
    parts, start = [], 0
    for match in _QUANTITY.finditer(latex.text):
        units = _UNITS.match(latex.text, match.end())
        left = latex.text[max(match.start() - 40, 0) : match.start()].rpartition("=")[2]
        is_equation = re.search(r"\\dot|\bd *t\b|'", left)
        if is_equation or match.start() < start or not re.search(r"\d", match["number"]):
            continue
        opening = re.search(rf"(?:{_GAP}|[/({{*×]|\\left|\\cdot|\\times)*$", match["number"])
        end = match.start("number") + (opening.start() if opening else 0)
        number = latex.text[match.start() : end]
        if units and number.count("{") == number.count("}") and not has_scale(units[0]):
            found[latex.offset(end - 1)] = time_unit(units[0])
            parts.append(latex[start:end])
            start = units.end()
        elif not re.match(_SHORT, latex.text[match.end() :]):
            # The letters of "2 per 1000" must not become factors.
            parts += [latex[start:end], latex.inserted(" \\unit ", end)]
            start = end
    return latex.joined([*parts, latex[start:]])


def is_arithmetic(text: str) -> bool:
    """Whether a formula has numbers and no names."""
    return bool(re.search(r"\d", text)) and not re.search(
        r"[A-Za-z]",
        re.sub(r"(?<=\d)[eE](?=[-+]?\d)|[xX](?= *10 *\^)|\b(?:sqrt|exp|ln)\b", "", text),
    )


def is_one_number(text: str) -> bool:
    """Whether arithmetic gives a value, unlike 0.1-0.5, (0,1), [3] or a list."""
    several = rf"{_NUMERAL} *-+ *{_NUMERAL}|\( *[\d.]+,[\d.]+ *\)"
    odd = r"[^\w\s.,+*/^()%-]|, |\.\.|--|\d +(?!\d{3}\b)\d|\d +\(\d"
    return not re.fullmatch(several, text.strip()) and not re.search(odd, text)
