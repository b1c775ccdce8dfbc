"""The parts of the solver that run as machine code."""
