import warnings

import pytest


@pytest.fixture
def make(run):
    """Runs a job into NAME.zarr, and returns its cube."""

    def call(name, *words):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return run(*words, "cluster=serial", "output.report=false", f"output.path={name}.zarr")

    return call
