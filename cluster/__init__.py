"""Turns the `cluster` settings into somewhere to run tasks. It knows nothing of the project."""
