"""Checks on real clusters of one machine. They need root, so they are run by hand and not in CI."""
