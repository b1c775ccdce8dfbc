"""The model and its mathematics. Reading files is left to the readers."""
