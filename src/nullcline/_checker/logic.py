"""Implications between conditions. A search proposes each witness, and each is checked here."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nullcline._checker.certificates import Point
from nullcline._checker.conditions import Case
from nullcline._checker.frames import Duty, Frame
from nullcline._checker.statements import Setting
from nullcline._checker.verification import discharge
from nullcline._checker.witnesses import Invalid, Witness

Search = Callable[[Duty], Witness | None]  # not trusted

_DEEPEST_SPLIT = 2


def witnessed(duties: Sequence[Duty], search: Search) -> tuple[Witness, ...]:
    """Checked witnesses for all the duties. Raises Invalid if there are none."""
    witnesses = []
    for duty in duties:
        if (witness := search(duty)) is None:
            raise Invalid("no witness was found")
        witnesses.append(witness)
    discharge(duties, witnesses)
    return tuple(witnesses)


@dataclass(frozen=True)
class Logic:
    """With a `point`, it is known to be an equilibrium whose non-zero coordinates are positive."""

    setting: Setting
    search: Search
    known: Case = ()
    point: Point | None = None

    def shows(self, given: Case, goals: Case) -> bool:
        goals = tuple(goal for goal in goals if goal not in (*self.known, *given))
        if not goals:
            return True
        try:
            frame = Frame.of(self.setting, (*self.known, *given))
            frame = frame.at_equilibrium(self.point) if self.point else frame
            for goal in goals:
                frame.require(frame.value(goal.greater) - frame.value(goal.lesser), goal.strict)
            witnessed(frame.duties, self.search)
        except (Invalid, KeyError, ZeroDivisionError):
            return False
        return True

    def is_impossible(self, given: Case) -> bool:
        return any(
            self.shows(given[:k] + given[k + 1 :], (item.opposite(),))
            for k, item in enumerate(given)
        )

    def _follows(self, given: Case, goals: Sequence[Case], depth: int) -> bool:
        if any(self.shows(given, goal) for goal in goals) or self.is_impossible(given):
            return True
        # Split on a sign that the alternatives disagree about.
        items = dict.fromkeys(item for goal in goals for item in goal if item not in given)
        return (
            depth > 0
            and len(goals) > 1
            and any(
                all(self._follows((*given, side), goals, depth - 1) for side in (x, x.opposite()))
                for x in items
            )
        )

    def implies(self, given: Sequence[Case], goals: Sequence[Case]) -> bool:
        return all(self._follows(case, goals, _DEEPEST_SPLIT) for case in given)
