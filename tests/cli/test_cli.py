import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import nullcline


def test_json_has_the_promised_keys(cli):
    data = json.loads(cli("analyze sir-nonlinear --scenario endemic --json").out)
    assert (data["format"], data["states"], data["equilibria_complete"]) == (
        1,
        ["S", "I", "R"],
        True,
    )
    endemic = data["equilibria"][1]
    assert (endemic["name"], endemic["stability"]) == ("E1", "stable")
    assert endemic["eigenvalues"][0] == pytest.approx([-0.0896, 0.1872], abs=1e-4)
    assert endemic["critical_order"] == pytest.approx(1.284, abs=1e-3)
    model = nullcline.load("sir-nonlinear", scenario="endemic")
    assert float(model.evaluate(model.expression(data["r0"]["formula"]))) == pytest.approx(
        data["r0"]["value"]
    )
    assert data["equilibrium_families"] == [] and "theorems" in data


def test_csv_keeps_full_precision_and_ends_at_the_last_time(cli):
    rows = cli(
        "simulate sir-nonlinear --until 0,7 --points 4 --order 0.8 --set 'S(0)=10' --set beta=1/3"
    ).out.splitlines()
    model = nullcline.load("sir-nonlinear").with_values(alpha=0.8, S=10, beta="1/3")
    assert rows[:2] == ["t,S,I,R", "0.0,10.0,5.0,0.0"]
    assert [float(cell) for cell in rows[-1].split(",")] == [
        0.7,
        *nullcline.simulate(model, 0.7, points=4).y[:, -1],
    ]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analyse sir-nonlinear", "Did you mean analyze?"),
        ("analyze sir-nonliner", "Did you mean sir-nonlinear?"),
        ("analyze absent.model", "no file"),
        ("analyze .", "Cannot read"),
        ("analyze sir-nonlinear --set bta=1", "Did you mean beta?"),
        ("analyze sir-nonlinear --set beta", "beta=0.2"),
        ("analyze sir-nonlinear --scenario endemik", "Did you mean endemic?"),
        ("analyze sir-nonlinear --order 2", "at most at 1"),
        ("analyze sir-nonlinear --budget 0", "positive"),
        ("analyze sir-nonlinear -o x.doc", ".html"),
        ("analyze sir-nonlinear -o no/x.html", "no folder"),
        ("analyze covid-lotka-volterra --set K=0", "divides by zero"),
        ("simulate sir-nonlinear --until soon", "number"),
        ("examples sir", "sir-nonlinear"),
    ],
)
def test_bad_input_has_status_2_and_a_fix(cli, line, words):
    run = cli(line)
    assert (run.status, run.out) == (2, "") and words in run.err


def test_a_failed_simulation_has_status_3_and_keeps_its_rows(cli):
    Path("m.model").write_text("y' = y^2\ny(0) = 1")
    run = cli("simulate m.model --until 2 --points 5 -o kept.csv")
    assert run.status == 3 and "blows up" in run.err
    assert float(Path("kept.csv").read_text().splitlines()[2].split(",")[1]) == pytest.approx(2)


def test_an_example_can_be_copied_and_used(cli):
    assert "covid-seir" in cli("examples").out
    cli("examples covid-seir -o mine.model")
    assert nullcline.load("mine.model") == nullcline.load("covid-seir")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    from nullcline._files import write_lines

    def lines():
        yield "new"
        raise KeyboardInterrupt

    target = tmp_path / "out.csv"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_lines(target, lines())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_help_loads_no_heavy_library():
    code = (
        "import sys\nfrom nullcline.cli.main import main\nmain([])\nprint({'sympy', 'numpy', "
        "'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("set()\n")


def test_compilation_is_announced_once_and_kept_outside_the_package(tmp_path):
    command = [sys.executable, "-m", "nullcline", "simulate", "covid-seir", "--points", "2"]
    environment = os.environ | {"NULLCLINE_CACHE": str(tmp_path)}
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True) for _ in range(2)
    )
    assert "Compiling" in first.stderr and second.stderr == ""
    assert first.stdout == second.stdout != ""
    assert list(tmp_path.rglob("*.nbi")) and not list(
        Path(nullcline.__file__).parent.rglob("*.nbi")
    )


def test_a_reader_that_leaves_early_does_not_cost_the_file(tmp_path):
    words = ["analyze", "covid-seir", "--no-theorems", "-o", tmp_path / "out.json"]
    with subprocess.Popen([sys.executable, "-m", "nullcline", *words], stdout=subprocess.PIPE) as p:
        p.stdout.close()
    assert json.loads((tmp_path / "out.json").read_text())["states"] == ["S", "E", "I", "R"]
