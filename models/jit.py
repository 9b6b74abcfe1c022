"""The one place that sets numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk. Dask does the parallel part."""
    return njit(nogil=True, cache=True, error_model="numpy")(function)
