"""Exact work with polynomials. Nothing here knows what the variables stand for."""
