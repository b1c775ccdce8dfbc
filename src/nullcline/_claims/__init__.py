"""Checks what a manuscript says about a model."""
