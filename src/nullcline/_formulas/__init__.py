"""Formulas: from text to SymPy, and from SymPy to numbers. Nothing here knows of models."""
