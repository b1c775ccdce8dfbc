"""Estimating values from a series, with profile-likelihood intervals."""
