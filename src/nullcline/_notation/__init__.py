"""How names, formulas and sentences are written down."""
