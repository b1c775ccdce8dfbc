"""One file for each method of proof. docs/architecture.md says how to add one."""

from nullcline._prover.methods import (
    comparison,
    crowding,
    descartes,
    force_of_infection,
    growing_face,
    invasion,
    limit_system,
    local_from_global,
    lyapunov,
    monotone,
    nagumo,
    nonexistence,
    outward_field,
    poincare_bendixson,
    routh_hurwitz,
    substitution,
    threshold_bifurcation,
    weighted_totals,
)

_DIRECT = (
    nagumo.METHOD,
    outward_field.METHOD,
    weighted_totals.METHOD,
    growing_face.METHOD,
    substitution.METHOD,
    descartes.METHOD,
    force_of_infection.METHOD,
    invasion.METHOD,
    nonexistence.BY_EQUATIONS,
    nonexistence.BY_RIVAL,
    routh_hurwitz.METHOD,
    local_from_global.METHOD,
    threshold_bifurcation.METHOD,
    monotone.METHOD,
    comparison.METHOD,
    crowding.METHOD,
    lyapunov.METHOD,
    poincare_bendixson.METHOD,
)
METHODS = (*_DIRECT, limit_system.through(_DIRECT))
