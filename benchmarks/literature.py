"""How many of the known results on 26 classic models `analyze` proves, and how long it takes.

The list of known results is model-labelled, and mostly not checked against the papers.
"""

from __future__ import annotations

import json
import statistics
import time
from collections import Counter

import sympy

from nullcline import analyze, load
from timing import ROOT, machine, table

FOLDER = ROOT / "tests" / "models" / "literature"


def judged(result, known) -> tuple[bool, bool]:
    """Whether it is proved, and whether with a converse or without a condition."""
    if known["kind"] == "r0":
        return (bool(result.r0 and result.r0.formula is not None),) * 2
    states = {item.name: ",".join(item.support) for item in result.equilibrium_formulas}
    found = [
        item
        for item in result.theorems
        if item.kind.startswith(known["kind"])
        and item.evidence == "proved"
        and states.get(item.equilibrium) == known["equilibrium"]
        and not item.near_threshold
        and (item.criterion is not sympy.false or known["kind"] == "backward")
    ]
    return bool(found), any(item.sharp or item.criterion is sympy.true for item in found)


def rows(totals, seconds):
    for name, wanted in json.loads((FOLDER / "expected.json").read_text("utf-8")).items():
        model, start = load(FOLDER / f"{name}.model"), time.perf_counter()
        result = analyze(model)
        seconds.append(time.perf_counter() - start)
        own = Counter()
        for known in wanted:
            proved, sharp = judged(result, known)
            own.update(
                known=1, proved=proved, wanted=known["sharp"], sharp=known["sharp"] and sharp
            )
        totals.update(own, complete=own["proved"] == own["known"])
        counts = ("{proved} of {known}", "{sharp} of {wanted}")
        yield name, *(text.format_map(own) for text in counts), f"{seconds[-1]:.1f} s"


if __name__ == "__main__":
    machine()
    totals, seconds = Counter(), []
    table("Classic models", ["Model", "Proved", "Sharp", "Time"], rows(totals, seconds))
    print(dict(totals), f"median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s")
