"""Numerical solution of classical and fractional equations."""
