import csv
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import nullcline
from nullcline import _progress, parse, sweep
from support import model

VARY = {"beta": (0.1, 0.5, 60), "order": (0.6, 1, 50)}
LINE = "sweep sir-nonlinear --vary beta=0.1..0.5:60 --vary order=0.6..1:50"


@pytest.fixture(scope="module")
def whole():
    return list(sweep(model("sir-nonlinear"), VARY, threads=1).csv_lines())


def test_the_peak_of_a_closed_epidemic_has_a_formula():
    result = sweep(model("closed-sir"), {"b": (0.3, 3, 10), "g": [0.1, 0.2]}, rtol=1e-9)
    threshold = 1000 * result["g"] / result["b"]
    assert result.runs == 20 and result["R0"] == pytest.approx(1000 / threshold)
    assert result["peak_I"] == pytest.approx(
        1000 - threshold * (1 + np.log(990 / threshold)), rel=1e-6
    )


def test_a_fractional_row_agrees_with_a_dense_simulation():
    result = sweep(model("outbreak", "truth"), {"I(0)": [3]}, rtol=1e-8)
    run = nullcline.simulate(model("outbreak", "truth", I=3), points=200_001)
    found = [result[f"{name}_I"][0] for name in ("peak", "peak_time", "final")]
    assert found == pytest.approx(
        [run["I"].max(), run.t[run["I"].argmax()], run["I"][-1]], rel=2e-5
    )


def test_a_failed_run_is_a_row_with_its_reason():
    result = sweep(parse("x' = a x^2; a = 1; x(0) = 1"), {"a": [0.5, 2]}, until=1)
    good, bad = csv.DictReader(result.csv_lines())
    assert float(good["final_x"]) == pytest.approx(2) and not good["failure"]
    assert bad["final_x"] == "" and "blows up" in bad["failure"] and list(result.failures) == [1]


def test_samples_fill_their_ranges_and_follow_the_seed():
    first, same, other = (
        sweep(model("closed-sir"), {"b": (1, 2), "g": [0.1, 0.3]}, samples=600, seed=seed)
        for seed in (1, 1, 2)
    )
    assert first.lines == same.lines != other.lines and set(first["g"]) == {0.1, 0.3}
    assert np.quantile(first["b"], [0, 0.5, 1]) == pytest.approx([1, 1.5, 2], abs=0.06)
    assert len(set(first["b"])) == 600


def test_a_killed_sweep_resumes_to_the_same_file(cli):
    line = "sweep sir-nonlinear --vary beta=0.1..0.5 --samples 12000 --set alpha=0.7"
    Path("out.csv").write_text("an earlier result")
    command = [sys.executable, "-m", "nullcline", *line.split(), "--threads", "1", "-o", "out.csv"]
    with subprocess.Popen(command) as process:
        while (
            process.poll() is None
            and sum(p.stat().st_size for p in Path().glob("*.part")) < 150_000
        ):
            time.sleep(0.01)
        process.kill()
    assert Path("out.csv").read_text() == "an earlier result"
    with next(Path().glob("*.part")).open("ab") as stream:
        stream.write(b"123,0.4\0\0")
    assert 0 < json.loads(cli(f"{line} -o out.csv --json").out)["resumed"] < 12000
    assert Path("out.csv").read_text() == cli(line).out and not list(Path().glob("*.part"))


def test_an_interrupted_sweep_is_not_resumed_by_a_different_one(tmp_path, whole):
    def interrupt(task, done):
        if task == "Sweeping" and done > 0.2:
            raise KeyboardInterrupt

    with _progress.listening(interrupt), pytest.raises(KeyboardInterrupt):
        sweep(model("sir-nonlinear", r=0.4), VARY, tmp_path / "out.csv")
    result = sweep(model("sir-nonlinear"), VARY, tmp_path / "out.csv")
    assert result.resumed == 0 and list(result.csv_lines()) == whole


def test_a_cluster_gives_identical_rows_though_a_worker_is_lost(cli, whole):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        address, lost = cluster.scheduler_address, []
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--no-nanny",
            "--no-dashboard",
        ]
        workers = [
            subprocess.Popen([*command, "--nthreads", "1", "--host", "127.0.0.1"]) for _ in range(2)
        ]

        def lose_a_worker(task, done):
            if task == "Sweeping" and done > 0.15 and not lost:
                lost.append(done)
                workers[0].kill()

        try:
            cluster.wait_for_workers(2, timeout=120)
            with _progress.listening(lose_a_worker):
                run = cli(f"{LINE} --scheduler {address} -o out.csv")
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert run.status == 0 and lost[0] < 0.5
    assert Path("out.csv").read_text().splitlines() == whole


def test_a_missing_extra_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install" in cli(f"{LINE} --scheduler unused").err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--vary beta=1..0", "is empty"),
        ("--vary beta=0..1:1", "whole number"),
        ("--vary beta=0..1:2000 --vary r=0..1:2000", "give a .csv file"),
        ("--vary beta=1,2 --states X", "not a state"),
        ("--vary beta=1,2 --set r=?", "needs a value for r"),
    ],
)
def test_bad_options_are_explained(cli, options, words):
    run = cli(f"sweep sir-nonlinear {options}")
    assert run.status == 2 and words in run.err


def test_r0_follows_a_varied_initial_value():
    subject = parse("S' = -b S I; I' = b S I - I; R' = I; b = 0.01; S(0) = 50; I(0) = 1; R(0) = 0")
    assert sweep(subject, {"S(0)": [99, 299]})["R0"] == pytest.approx([1, 3])
    found = nullcline.sensitivity(subject, {"S(0)": (10, 500), "b": (0.01, 0.011)}, samples=64)
    assert found.indices["R0"]["S(0)"].total > 0.9


def test_a_return_from_too_deep_a_trough_is_not_trusted():
    subject = parse("x' = a (t - 30) x; a = 1; x(0) = 1")
    assert list(sweep(subject, {"a": [0.1, 1]}, until=60).failures) == [1]
    assert "too low" in str(nullcline.simulate(subject, 60).warnings)
