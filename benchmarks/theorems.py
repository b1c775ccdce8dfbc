"""What is proved for the examples and the BioModels, with sympy.solve timed beside it."""

from __future__ import annotations

import time

import sympy

from nullcline import analyze, example_names, load
from nullcline._budget import Budget, OutOfTime, Stopped
from timing import DATA, machine, table

SYMPY_SECONDS = 20


def sympy_solutions(model) -> int:
    return len(sympy.solve(model.equations, model.variables, dict=True))


def sympy_result(model) -> str:
    from theorems import sympy_solutions  # by a name that the helper process can import

    budget, start = Budget(SYMPY_SECONDS), time.perf_counter()
    try:
        count = budget.run(sympy_solutions, model)
    except OutOfTime:
        return f"none in {SYMPY_SECONDS} s"
    except Stopped:
        return "fails"
    return f"{count} in {time.perf_counter() - start:.1f} s"


def row(name, source):
    model, start = load(source), time.perf_counter()
    result = analyze(model)
    took, formulas = time.perf_counter() - start, result.equilibrium_formulas

    def proved(kind):
        found = [item for item in result.theorems if item.kind == kind]
        if kind in ("positive", "bounded"):
            return str(found[0].evidence) if found else "-"
        settled = {item.equilibrium for item in found if item.evidence == "proved"}
        return f"{len(settled)} of {len({item.equilibrium for item in found})}" if found else "-"

    solved = f"{sum(item.solved for item in formulas)} of {len(formulas)}"
    solved = (
        "forced"
        if model.depends_on_time
        else solved
        if formulas
        else "families"
        if result.equilibrium_families
        else "none"
    )
    kinds = ("positive", "bounded", "exists", "locally_stable", "globally_stable")
    peer = "-" if model.depends_on_time else sympy_result(model)
    return (
        name,
        len(model.states),
        solved,
        "yes" if result.r0 else "no",
        *map(proved, kinds),
        f"{took:.1f} s",
        peer,
    )


if __name__ == "__main__":
    machine()
    header = [
        "Model",
        "States",
        "Formulas",
        "R0",
        "Positive",
        "Bounded",
        "Exists",
        "Local",
        "Global",
        "Time",
        "`sympy.solve`",
    ]
    table("The examples", header, (row(name, name) for name in example_names()))
    paths = sorted((DATA / "biomodels").glob("*.xml"))
    table("BioModels", header, (row(int(path.stem[5:]), path) for path in paths))
