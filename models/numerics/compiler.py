"""All that reaches into the private parts of numba: three hooks.

pyproject.toml bounds numba and llvmlite to the versions on which this module has run.
"""

from collections.abc import Callable
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.types.misc import unliteral

to_bytes = dumps
# Whether a kernel counts references to arrays. Unless it is told, it does as its first caller.
COUNTED, UNCOUNTED = {"_nrt": True}, {"_nrt": False}


def share_constants(compiled: Any) -> None:
    """numba types each constant that one kernel passes to another apart, and compiles for each."""
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: resolve(tuple(map(unliteral, kinds)), named)


def cache_in(compiled: Any, files_in: Callable[[str], Any]) -> None:
    """Keep a kernel's machine code in `files_in` the folder that numba chooses."""
    cache = _Cache(compiled.py_func)
    cache._cache_file = files_in(cache.cache_path)
    compiled._cache = cache


class _Cache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import its whole compiler, and SciPy. Machine code needs neither."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)
