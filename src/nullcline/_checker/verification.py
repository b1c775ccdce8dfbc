"""The verdict on a certificate."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from nullcline._checker import certificates as claims
from nullcline._checker.certificates import Certificate, Claim, Inequality, Setting
from nullcline._checker.frames import NECESSARY, SIDE, Duty, Frame
from nullcline._checker.rules import attraction, existence, regions, spectra
from nullcline._checker.witnesses import Evaluator, Invalid


def _implies(frame: Frame, claim: claims.Implies) -> Frame:
    frame = frame.at_equilibrium(claim.point) if claim.point else frame
    for goal in claim.goals:
        frame.require(frame.value(goal.greater) - frame.value(goal.lesser), goal.strict)
    return frame


_RULES: dict[type, Callable[[Frame, Any], Frame]] = {
    claims.Implies: _implies,
    claims.Invariant: regions.invariant,
    claims.Bounded: regions.bounded,
    claims.Escapes: regions.escapes,
    claims.Exists: existence.exists,
    claims.RootExists: existence.root_exists,
    claims.Stable: spectra.stable,
    claims.Backward: spectra.backward,
    claims.Lyapunov: attraction.lyapunov,
    claims.Attracts: attraction.attracts,
}


def unfold(setting: Setting, claim: Claim, hypotheses: tuple[Inequality, ...]) -> Frame:
    """Test the claim's identities. Returns the frame of its conditions, with its duties."""
    try:
        return _RULES[type(claim)](Frame.of(setting, hypotheses), claim)
    except (ZeroDivisionError, KeyError, IndexError, ValueError, StopIteration) as error:
        raise Invalid(f"the claim is malformed ({error!r})") from None


def duties_of(setting: Setting, certificate: Certificate) -> list[Duty]:
    """The inequalities that the witnesses must show, in order."""
    claim, conditions = certificate.claim, certificate.conditions
    duties = (
        []
        if conditions is None
        else unfold(setting, claim, (*certificate.standing, *conditions)).duties
    )
    if conditions is not None and not certificate.iff:
        return duties
    home = unfold(setting, claim, certificate.standing)
    own = list(home.duties)
    # The converse rests on the claim's side conditions, which must then hold without the rest.
    duties += [duty for duty in own if duty.role == SIDE]
    if conditions is None:
        necessary = [duty for duty in own if duty.role == NECESSARY]
        if not 0 <= certificate.failing < len(necessary):
            raise Invalid("no necessary condition is named as failing")
        home.require(-necessary[certificate.failing].goal)
    else:
        for duty in own:
            home = home.given(duty.goal) if duty.role == NECESSARY else home
        for item in conditions:
            home.require(home.value(item.greater) - home.value(item.lesser), item.strict)
    return duties + home.duties[len(own) :]


def verify(setting: Setting, certificate: Certificate) -> None:
    """Raises Invalid unless the certificate proves its claim."""
    duties = duties_of(setting, certificate)
    if len(duties) != len(certificate.witnesses):
        raise Invalid("the number of witnesses is wrong")
    for duty, witness in zip(duties, certificate.witnesses, strict=True):
        try:
            value = Evaluator(duty.frame.ring, duty.facts)(witness)
        except (ZeroDivisionError, KeyError, IndexError, ValueError) as error:
            raise Invalid(f"a witness is malformed ({error!r})") from None
        if value.ratio != duty.goal or not value.nonnegative or (duty.strict and not value.nonzero):
            raise Invalid("a witness does not show its inequality")
