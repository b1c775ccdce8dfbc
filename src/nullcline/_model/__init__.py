"""The model, its language and its readers."""
