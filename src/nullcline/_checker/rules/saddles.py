"""Eigenvalues on both sides of the imaginary axis, from the signs of determinants."""

from __future__ import annotations

from dataclasses import replace

from nullcline._checker.certificates import Saddle
from nullcline._checker.frames import Frame
from nullcline._checker.rules import spectra
from nullcline._checker.statements import Kind, Statement
from nullcline._checker.witnesses import Invalid


def saddle(frame: Frame, claim: Saddle) -> Frame:
    """A monic polynomial that is negative at zero has a positive root, and if its degree is even,
    a negative one too. One of odd degree that is positive at zero has a negative root."""
    frame = frame.at_equilibrium(claim.stability.point)
    factors = spectra.spectrum_at(frame, claim.stability)
    frame.require(-factors[claim.rising].coefficients[-1])
    falling = factors[claim.falling].coefficients
    frame.require(falling[-1] if len(falling) % 2 else -falling[-1])
    if claim.rising == claim.falling and len(falling) % 2:
        raise Invalid("one factor of odd degree does not give both signs")
    return frame


def is_saddle(base: Statement, claim: Saddle) -> Statement:
    return replace(spectra.is_stable(base, claim.stability), kind=Kind.SADDLE)
