"""All that reaches into the private parts of numba.

pyproject.toml bounds numba and llvmlite to the versions on which this module has run.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from io import BytesIO
from typing import Any

from llvmlite.binding import add_symbol, parse_assembly
from numba.core.caching import FunctionCache
from numba.core.compiler import CompileResult
from numba.core.environment import Environment, lookup_environment
from numba.core.runtime import _nrt_python
from numba.core.serialize import dumps
from numba.core.types.misc import unliteral

to_bytes = dumps
# Whether a kernel counts references to arrays. Unless it is told, it does as its first caller.
COUNTED, UNCOUNTED = {"_nrt": True}, {"_nrt": False}


def called_through(compiled: Any, make_inner: Callable[[], Any]) -> None:
    """Other kernels call a twin of this one, which is made when the first of them is compiled.

    numba would also type each constant that they pass apart, and compile the twin for each.
    """
    inner = cache(make_inner)
    compiled.get_overload = lambda signature: inner().get_overload(signature)
    compiled.get_call_template = lambda kinds, named: inner().get_call_template(
        tuple(map(unliteral, kinds)), named
    )


def cache_in(compiled: Any, files_in: Callable[[str | None], Any]) -> None:
    """Keep a kernel's machine code in `files_in` the folder that numba chooses, if it finds one."""
    is_inner = compiled.targetoptions.get("no_cpython_wrapper", False)
    compiled._cache = _Cache(compiled.py_func, files_in, is_inner)
    # It searches all packages for extensions of numba. The compiler does so again, if it is needed.
    compiled._compilation_chain_init_hook = lambda: None


def from_bytes(data: bytes) -> Any:
    return _Unpickler(BytesIO(data)).load()


class _Cache(FunctionCache):
    """It looks for its folder only when the kernel is first called: most never are."""

    def __init__(
        self, function: Any, files_in: Callable[[str | None], Any], is_inner: bool
    ) -> None:
        self._py_func, self._enabled = function, True
        self.files_in, self.is_inner = files_in, is_inner

    @cached_property
    def _impl(self) -> Any:
        return self._impl_class(self._py_func)

    @cached_property
    def cache_path(self) -> str | None:
        with suppress(RuntimeError, OSError):  # no folder can be written
            return self._impl.locator.get_cache_path()
        return None

    @cached_property
    def _cache_file(self) -> Any:
        return self.files_in(self.cache_path)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import its whole compiler, and SciPy. Machine code needs neither."""
        stored = self._cache_file.load(self._index_key(signature, context.codegen()))
        if stored is None:
            return None
        _name_runtime()
        library, function, *rest = stored
        if not self.is_inner:  # nothing links to it, so its intermediate code need not be read
            name, kind, (machine_code, _) = library
            library = name, kind, (machine_code, _no_code())
            context.codegen()._engine._defined_symbols.add(function.llvm_cpython_wrapper_name)
        return CompileResult._rebuild(context, library, function, *rest)

    def save_overload(self, signature: Any, result: Any) -> None:
        if self.cache_path:
            with suppress(OSError):
                super().save_overload(signature, result)


@cache
def _no_code() -> bytes:
    return parse_assembly("").as_bitcode()


@cache
def _name_runtime() -> None:
    """Half of `rtsys.initialize`. The other compiles what stored code has its own copy of."""
    for name, address in _nrt_python.c_helpers.items():
        add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return _environment if name == "_rebuild_env" else super().find_class(module, name)


def _environment(module: str, constants: list[Any], name: str) -> Any:
    """numba would import the module of each function that was linked in, for the sake of its
    globals. Only code in object mode reads them."""
    found = lookup_environment(name)
    if found is None:
        found = Environment._memo[name] = Environment({"__name__": module})
        found.consts[:], found.env_name = constants, name
    return found
