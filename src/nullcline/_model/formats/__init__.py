"""Other people's formats: LaTeX, XPPAUT and SBML."""
