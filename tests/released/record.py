"""Writes the record of the installed version into a new folder. See README.md."""

import json
import os
from contextlib import redirect_stdout
from pathlib import Path

from interface import command_line, library

import nullcline
from nullcline._sweep.journal import Journal
from nullcline.cli.main import main

FEATURES = """\
title: Vaccination in a town
source: No paper.
time unit: day
until: 40
D^alpha S = Lambda - f - mu*S   # susceptible
D^alpha I = f - (gamma + mu)*I  # infected
f = beta*S*I/(1 + a*I)          # incidence
alpha = 0.9
Lambda = 2; beta = 0.01; gamma = 1/7; mu = 0.02
a = 0.05  # saturation
S(0) = 90; I(0) = 3
assume beta < 1
at t = 10: S = S/2

[mild]
beta = 0.001
"""
FIT = "outbreak outbreak.csv --observe I=ill --estimate beta,gamma --starts 1"
SWEEP = "sweep sir.model --vary beta=0.1..0.5:300 --states I --until 5"
FILES = [
    "examples sir-nonlinear -o sir.model",
    "examples sir-nonlinear --claims -o sir.claims",
    "examples outbreak --data -o outbreak.csv",
    "convert features.txt -o features.model",
    "convert features.txt -o features.xml",
    "convert gause-infected-prey -o gause.model",
    "convert gause-infected-prey -o gause.xml",
    f"fit {FIT} --no-intervals --save-model fitted.model",
    f"{SWEEP} -o sweep.csv",
]
MODELS = ["features.model", "features.xml", "gause.model", "gause.xml", "fitted.model"]
RESULTS = {
    "analyze": "analyze sir.model --scenario endemic --budget 300",
    "check": "check sir.model sir.claims --budget 300",
    "bifurcate": "bifurcate sir.model --vary beta=0.05..0.3",
    "fit": f"fit {FIT}",
    "sensitivity": "sensitivity sir.model --vary beta=0.1..0.3 --vary r=0.4..0.6 --samples 64",
    "sweep": "sweep sir.model --vary beta=0.1,0.2",
    "compare": "compare sir.model --orders 0.8,1",
    "examples": "examples outbreak",
    **{name: f"convert {name}" for name in MODELS},
}


def write_table(name, table):
    rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    Path(name).write_text("{\n" + ",\n".join(rows) + "\n}\n", "utf-8")


def interrupted(journal, blocks, complete=Journal.complete):
    def first_block():
        yield next(iter(blocks))
        raise KeyboardInterrupt

    complete(journal, first_block())


def record():
    write_table("library.json", library())
    write_table("command-line.json", command_line())
    write_table("commands.json", RESULTS | {"interrupted": f"{SWEEP} -o sweep.csv"})
    Path("features.txt").write_text(FEATURES, "utf-8")
    for line in FILES:
        assert main(line.split()) == 0, line
    Path("features.txt").unlink()
    for name in MODELS:
        nullcline.simulate(nullcline.load(name), until=20, points=5).save(f"{name}.csv")
    Path("results").mkdir()
    for name, line in RESULTS.items():
        with open(f"results/{name}.json", "w", encoding="utf-8") as file, redirect_stdout(file):
            assert main([*line.split(), "--json"]) in (0, 1), line
    Journal.complete = interrupted
    main([*SWEEP.split(), "-o", "sweep.csv"])


if __name__ == "__main__":
    folder = Path(__file__).parent / nullcline.__version__
    folder.mkdir()  # a record is never rewritten
    os.chdir(folder)
    record()
