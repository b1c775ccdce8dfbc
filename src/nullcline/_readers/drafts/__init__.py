"""Finds the model in a whole draft, and accounts for the rest of its mathematics."""
