"""Checks on real clusters of one machine. They need root, so they are run by hand and not in CI.

Each runs from the repository's root, on Linux, in a minute or two on two cores. It compares every
finished cube with a serial run, changes no system setting, and removes what it made.
"""
