"""Equilibria and cycles as parameters vary, by numerical continuation."""
