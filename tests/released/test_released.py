"""Today's nullcline keeps every promise in the records of its releases."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import nullcline
from released.interface import command_line, key_paths, library

RECORDS = sorted(path.parent for path in Path(__file__).parent.glob("*/library.json"))


def read(path):
    return json.loads(path.read_text("utf-8"))


def stored(*patterns):
    paths = [path for record in RECORDS for one in patterns for path in sorted(record.glob(one))]
    assert paths
    return pytest.mark.parametrize(
        "path", paths, ids=lambda path: path.relative_to(Path(__file__).parent).as_posix()
    )


def table(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1)


def accepts_the_same_calls(old, new):
    """Each parameter keeps its place, kind and default, and those added are optional."""
    if old is None or new is None:
        return old == new
    placed = [item for item in old if item.startswith("positional")]
    return (
        new[: len(placed)] == placed
        and set(old) <= set(new)
        and all(" = " in item or item.startswith("var_") for item in set(new) - set(old))
    )


def holds(old, new):
    """`new` has all of `old`, and perhaps more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(item, new[key]) for key, item in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(holds, old, new))
    return old == new


@stored("library.json")
def test_names_and_signatures_remain(path):
    today = library()
    assert not {
        name: (old, today.get(name, "gone"))
        for name, old in read(path).items()
        if name not in today or not accepts_the_same_calls(old, today[name])
    }


@stored("command-line.json")
def test_commands_and_flags_remain(path):
    today, released = command_line(), read(path)
    for name, old in released.items():
        new = today.pop(name)
        assert (new["takes"], new["default"]) == (old["takes"], old["default"]), name
        assert new["required"] <= old["required"], name
        assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), name
    commands = {name.partition(":")[0] for name in released}
    assert not [
        name for name, new in today.items() if new["required"] and name.split(":")[0] in commands
    ]


@stored("results/*.json")
def test_json_keeps_its_keys(path, cli):
    record, old = path.parent.parent, read(path)
    shutil.copytree(record, ".", dirs_exist_ok=True)
    new = json.loads(cli(f"{read(record / 'commands.json')[path.stem]} --json").out)
    assert not key_paths(old) - key_paths(new)
    if path.stem == "check":
        for before, now in zip(old["claims"], new["claims"], strict=True):
            assert before["verdict"] in (now["verdict"], "undecided"), before
    elif (record / path.stem).is_file():  # a stored model, as it was understood
        assert holds(old, new)


@stored("*.model.csv", "*.xml.csv")
def test_a_stored_model_has_the_same_solution(path):
    solution = nullcline.simulate(nullcline.load(path.with_suffix("")), until=20, points=5)
    assert table(list(solution.csv_lines())) == pytest.approx(table(path), rel=1e-5, abs=1e-9)


@stored("sweep.csv.*.part")
def test_an_interrupted_sweep_ends_in_the_same_table(path, cli):
    record = path.parent
    shutil.copytree(record, ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("sweep.csv"))
    result = json.loads(cli(f"{read(record / 'commands.json')['interrupted']} --json").out)
    # A journal is named after its version, and another version starts again.
    assert result["resumed"] == (len(table(path)) if record.name == nullcline.__version__ else 0)
    old, new = (
        np.genfromtxt(folder / "sweep.csv", delimiter=",", names=True)
        for folder in (record, Path())
    )
    for column in old.dtype.names:
        assert new[column] == pytest.approx(old[column], rel=1e-4, abs=1e-4, nan_ok=True), column
