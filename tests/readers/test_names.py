"""Names that resemble time, a constant or a product."""

import math

import pytest

from nullcline import parse, simulate
from nullcline._model.writer import model_text

SBML = """<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1"><model>
<listOfParameters><parameter id="t" value="6" constant="true"/>
<parameter id="x" value="0" constant="false"/></listOfParameters>
<listOfRules><rateRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><times/><ci>t</ci>
<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">s</csymbol>
</apply></math></rateRule></listOfRules></model></sbml>"""


@pytest.mark.parametrize(
    ("text", "end"),
    [(SBML, 3), ("x' = t_*t; t_ = 6; x(0) = 0", 3), ("x' = pi_*pi; pi_ = 2; x(0) = 0", math.tau)],
    ids=["sbml", "time", "pi"],
)
def test_a_closing_underscore_keeps_a_name_apart(text, end):
    model = parse(text)
    for read in (model, parse(model_text(model))):
        assert simulate(read, until=1)["x"][-1] == pytest.approx(end)


def test_a_run_that_ends_in_a_greek_letter_is_named():
    assert "m*tau" in "".join(map(str, parse("dy/dt = -e^(-mτ) y").warnings))
