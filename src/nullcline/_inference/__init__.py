"""Meeting the data: fitting, sensitivity and sweeps."""
