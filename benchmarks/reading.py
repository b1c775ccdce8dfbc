"""Reading time against model size, and whole commands."""

from __future__ import annotations

import subprocess
import sys
from functools import partial

from sympy.core.cache import clear_cache

from nullcline import example_names, parse
from nullcline._report.writers.sbml import sbml_text
from timing import OUTPUT, duration, machine, seconds, table


def patches(count: int, left: str = "{}'") -> str:
    """A ring of SI patches, with `count` states."""
    lines = []
    for i in range(count // 2):
        j = (i + 1) % (count // 2)
        lines += [
            f"{left.format(f'S{i}')} = L - b{i} S{i} (I{i} + c I{j}) - m S{i}",
            f"{left.format(f'I{i}')} = b{i} S{i} (I{i} + c I{j}) - (m + g) I{i}",
            f"b{i} = 0.{i + 101}; S{i}(0) = 9; I{i}(0) = 1",
        ]
    return "\n".join([*lines, "L = 1; m = 0.1; g = 0.5; c = 0.2"])


def reading_rows():
    def read(text, name):
        clear_cache()
        parse(text, name=name)

    forms = {
        "m.model": patches,
        "m.tex": lambda count: (
            "\\begin{align}"
            + patches(count, "\\dot{{{}}}").replace("\n", "\\\\\n")
            + "\\end{align}"
        ),
        "m.xml": lambda count: sbml_text(parse(patches(count))),
    }
    for name, make in forms.items():
        small, large = (seconds(partial(read, make(count), name), 1) for count in (20, 200))
        yield name[1:], duration(small), duration(large), f"{large / small:.1f}"


def command_rows():
    def run(*words):
        subprocess.run([sys.executable, "-m", "nullcline", *words], check=True, capture_output=True)

    run("simulate", "covid-seir")
    yield "`--help`", duration(seconds(partial(run, "--help"), 1))
    for words in (["simulate"], ["analyze", "-o", str(OUTPUT / "bench.html")]):
        times = [seconds(partial(run, *words, name), 4) for name in example_names()]
        yield (
            f"`{words[0]}`" + " with the HTML report" * (len(words) > 1),
            f"{duration(min(times))} to {duration(max(times))}",
        )
    if sys.platform == "linux":
        import resource

        yield (
            "Largest process",
            f"{resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024} MB",
        )


if __name__ == "__main__":
    machine()
    table("Reading", ["Form", "20 states", "200 states", "Ratio"], reading_rows())
    table("Whole commands on the examples", ["Command", "Time"], command_rows())
