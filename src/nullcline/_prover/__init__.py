"""The search for theorems. What it finds goes to the checker in `nullcline._checker`."""
