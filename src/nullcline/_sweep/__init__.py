"""Outcomes over a grid or sample, on all cores or on a cluster."""
