"""Scripts in MATLAB, R, Python and Maple. They are read, and never run."""
