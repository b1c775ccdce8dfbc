"""From what continuation found to the results that users get."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from nullcline._analysis.results import Analysis
from nullcline._analysis.stability import NONHYPERBOLIC
from nullcline._bifurcation.branches import Path
from nullcline._bifurcation.cycles import Cycle
from nullcline._bifurcation.equilibrium_names import Naming
from nullcline._bifurcation.family import Family
from nullcline._bifurcation.results import Branch, Cycles, End, SpecialPoint
from nullcline._bifurcation.special_points import Event
from nullcline._bifurcation.spectra import stability
from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap

# The labels of MatCont, which readers know.
_LABELS = {"fold": "LP", "branch": "BP", "hopf": "H"}
_LABELS |= {"cusp": "CP", "bogdanov_takens": "BT", "bautin": "GH"}


class Describer:
    def __init__(self, family: Family, analysis: Analysis) -> None:
        self.family = family
        self.naming = Naming(family, analysis)

    def sorted_out(self, events: Sequence[Event]) -> tuple[list[Event], list[Event]]:
        """Those that mean something in the model, and those at negative populations."""
        parts: tuple[list[Event], list[Event]] = ([], [])
        for event in events:
            parts[self.family.is_population and not self.family.is_feasible(event.point)].append(
                event
            )
        return parts

    def points(self, events: Sequence[Event], prefix: str = "") -> tuple[SpecialPoint, ...]:
        family, counts, found = self.family, Counter[str](), []
        for event in events:
            counts[event.kind] += 1
            r0, direction = self.naming.r0(event.point[None]), event.direction
            if event.l1 and np.isfinite(event.l1):
                direction = "supercritical" if event.l1 < 0 else "subcritical"
            found.append(
                SpecialPoint(
                    kind=event.kind,
                    label=f"{prefix}{_LABELS[event.kind]}{counts[event.kind]}",
                    parameters=FrozenMap(family.varied(event.point)),
                    point=FrozenMap(zip(family.model.states, event.point.tolist(), strict=False)),
                    equilibrium=self.naming.of_path(event.point[None]),
                    feasible=bool(family.is_feasible(event.point)),
                    error=float(event.error[family.count :].max()),
                    type=event.type,
                    direction=direction,
                    frequency=event.frequency,
                    l1=event.l1,
                    r0=None if r0 is None else float(r0[0]),
                )
            )
        return tuple(found)

    def branch(self, kind: str, path: Path, events: Sequence[Event]) -> Branch:
        family, points, reasons = self.family, path.points, path.ends
        if points[0, family.count] > points[-1, family.count]:
            points, reasons = points[::-1], reasons[::-1]
        words = np.full(len(points), NONHYPERBOLIC)
        if kind == "equilibria":
            words[:] = stability(family, points)
        for event in events:
            words[np.all(np.abs(points - event.point) < 1e-8 * family.scale(points), axis=1)] = (
                NONHYPERBOLIC
            )
        first, last = (
            End(why, FrozenMap(family.varied(at)))
            for why, at in zip(reasons, points[[0, -1]], strict=True)
        )
        return Branch(
            kind,
            self.naming.of_path(points),
            points.T[family.count :],
            points.T[: family.count],
            tuple(words.tolist()),
            tuple(family.is_feasible(points).tolist()),
            self.naming.r0(points),
            (first, last),
        )

    def _r0(self, parameter: Array) -> Array | None:
        return self.naming.r0(np.outer(parameter, np.ones(self.family.count + 1)))

    def cycles(self, label: str, hopf: Event, found: Sequence[Cycle], reason: str) -> Cycles:
        centre, period = hopf.point[:-1], 2 * np.pi / (hopf.frequency or 1)
        cycles = [Cycle(float(hopf.point[-1]), period, centre, centre, NONHYPERBOLIC, 1.0), *found]
        parameter = np.array([cycle.parameter for cycle in cycles])
        return Cycles(
            hopf=label,
            parameter=parameter,
            minimum=np.array([cycle.minimum for cycle in cycles]).T,
            maximum=np.array([cycle.maximum for cycle in cycles]).T,
            r0=self._r0(parameter),
            period=np.array([cycle.period for cycle in cycles]),
            stability=tuple(cycle.stability for cycle in cycles),
            multiplier=np.array([cycle.multiplier for cycle in cycles]),
            end=End(reason, FrozenMap({self.family.names[0]: float(parameter[-1])})),
        )

    def swings(self, found: Sequence[tuple[float, Array, Array]]) -> Cycles | None:
        if not found:
            return None
        parameter, low, high = map(
            np.array, zip(*sorted(found, key=lambda row: row[0]), strict=True)
        )
        return Cycles(None, parameter, low.T, high.T, self._r0(parameter))
