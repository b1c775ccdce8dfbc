"""Outcomes of one model at several orders."""
