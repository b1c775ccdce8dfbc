"""Documents, figures and files made from results."""
