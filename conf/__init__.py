"""Hydra's config files: the named sweeps, and the file that they compose onto."""
