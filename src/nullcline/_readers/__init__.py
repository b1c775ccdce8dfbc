"""From users' files to models and series: text, LaTeX, XPPAUT, SBML and tables."""
