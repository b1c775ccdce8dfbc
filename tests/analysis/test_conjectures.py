"""The evidence on undecided theorems, tried on questions whose answers are known."""

import json
from dataclasses import replace

import pytest

import nullcline
from nullcline._analysis.conjectures.verdicts import with_conjectures
from nullcline._analysis.results import Evidence, Theorem
from nullcline._notation.messages import Message
from support import numbers


def left_open(name, kind, which=None, seconds=3, **values):
    """The analysis with this one theorem, as if the prover had not settled it."""
    theorem = Theorem(kind, Evidence.UNDECIDED, which, reason=Message("Solutions are bounded"))
    return with_conjectures(replace(numbers(name, **values), theorems=(theorem,)), seconds)


@pytest.mark.parametrize(
    ("name", "kind", "which", "words"),
    [
        ("literature/seirs", "globally_stable", "E1", "whenever R0 > 1"),
        ("literature/seir", "globally_stable", "E1", "whenever R0 > 1"),
        ("literature/two_group", "exists", "E1", "whenever R0 > 1"),
        ("literature/media", "locally_stable", "E1", "whenever R0 > 1"),
        ("literature/svir", "backward_bifurcation", "E0", "forward"),
        ("literature/rosenzweig", "globally_stable", "E2", "locally stable"),
        ("literature/ross_macdonald", "bounded", None, "every start"),
        ("statements/closed-sir", "positive", None, "every start"),
    ],
)
def test_a_true_conjecture_meets_no_counterexample(name, kind, which, words):
    (found,) = left_open(name, kind, which).theorems
    assert words in str(found.sampled.conjecture)
    assert found.sampled.tried > 50 and not found.sampled.failed
    assert (found.at_values.verdict == "fails") == ("backward" in kind)
    assert found.at_values.evidence != "undecided"


def test_a_hopf_bifurcation_gives_a_counterexample_that_can_be_rerun(cli):
    data = left_open("gause-infected-prey", "locally_stable", "E4").to_dict()
    (theorem,) = data["theorems"]
    assert theorem["evidence"] == "undecided" and theorem["sampled"]["failed"] > 0
    again = json.loads(
        cli(theorem["sampled"]["command"].removeprefix("nullcline ") + " --json").out
    )
    assert [item["stability"] for item in again["equilibria"] if item["name"] == "E4"] == [
        "unstable"
    ]


def test_a_stable_endemic_state_below_the_threshold_is_found():
    result = left_open("leaky-vaccine", "globally_stable", "E0")
    (found,) = result.theorems
    start = result.model.with_values(found.sampled.counterexample.values)
    assert nullcline.analyze(start, theorems=False).r0.value < 1
    assert nullcline.simulate(start, 1e5).final["I"] > 1e-4
    assert found.at_values.verdict == "fails"


def test_the_direction_at_the_given_values_is_that_of_continuation():
    result = left_open("literature/covid_sveiahr", "backward_bifurcation", "E0")
    (found,) = result.theorems
    assert (found.at_values.verdict, found.at_values.evidence) == ("holds", "numerical")
    assert "bifurcate" in result.to_dict()["threshold_bifurcation"]["sampled"]["command"]


def test_samples_are_seeded_and_never_called_a_proof():
    first, second = (left_open("literature/seirs", "globally_stable", "E1") for _ in range(2))
    assert first.to_dict()["theorems"] == second.to_dict()["theorems"]
    text = first.summary().partition("Theorems")[2]
    assert "undecided" in text and "evidence only" in " ".join(text.split()) and "prove" not in text


def test_runs_that_blow_up_do_not_count_in_favour():
    (bounded,) = left_open("statements/harvest", "bounded").theorems
    assert bounded.at_values.verdict == "unknown"
    (attracts,) = left_open("statements/harvest", "globally_stable", "E0").theorems
    assert (
        attracts.at_values.verdict == "fails" and attracts.sampled.failed == attracts.sampled.tried
    )
