"""What a search left out is said to be left out."""

import pytest

import nullcline
from nullcline import _budget
from nullcline._analysis.search import numerical_points
from nullcline._model import faces
from nullcline._model.system import at_values, general

SIS = "S' = m - b S I - m S + g I\nI' = b S I - (m + g) I\nm = 1; b = 4; g = 1\nS(0) = 1; I(0) = 1"


def said(result):
    return " ".join(map(str, result.warnings))


def species(count):
    return nullcline.parse("\n".join(f"x{k}' = x{k} (1 - x{k})" for k in range(count)))


@pytest.fixture
def stopping(monkeypatch):
    def stop(*_, **__):
        raise _budget.OutOfSteps

    monkeypatch.setattr(_budget.Budget, "run", stop)


def test_a_sweep_says_why_it_has_no_r0(stopping):
    result = nullcline.sweep(nullcline.parse(SIS), {"b": [3, 4]}, until=1)
    assert "R0" not in result.columns and "R0 is left out" in said(result)


def test_a_fit_says_why_it_has_no_r0(stopping, tmp_path):
    data = tmp_path / "cases.csv"
    data.write_text("t,I\n0,1\n1,0.7\n2,0.58\n3,0.52\n4,0.51\n")
    result = nullcline.fit(
        nullcline.parse(SIS), data, observe={"I": "I"}, estimate=["b"], starts=1, intervals=False
    )
    assert "R0 is left out" in said(result)


def test_a_comparison_says_why_it_has_no_limit(stopping):
    result = nullcline.compare(nullcline.parse(SIS), [1], until=1)
    assert result.outcomes[0].limit is None and "A limit may have been missed" in said(result)


def test_finished_searches_leave_no_warning():
    model = nullcline.parse(SIS)
    assert not nullcline.sweep(model, {"b": [3, 4]}, until=1).warnings
    assert not nullcline.compare(model, [1], until=1).warnings


def test_faces_beyond_the_limit_are_reported(monkeypatch):
    assert faces.candidate_supports(general(species(8)))[1] is None
    assert "more than 256" in str(faces.candidate_supports(general(species(9)))[1])
    monkeypatch.setattr(faces, "_MOST_FACES", 2)
    assert "more than 2" in str(numerical_points(at_values(species(2))).stopped)
