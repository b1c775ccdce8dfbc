"""Equilibria, reproduction numbers, stability and the theorems about them."""
