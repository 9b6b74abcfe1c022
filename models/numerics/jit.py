"""The one place that sets numba's options, and the disk cache of compiled kernels.

numba's own cache watches only the file of the kernel itself, though the machine code also holds the
kernels and constants that it imports. It also numbers its files, so that two processes can claim
one number. Here a file is named by a hash of all that went into it, and is written in one move.
"""

import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar
from zlib import crc32

import numba
from numba.extending import register_jitable

from models.numerics.compiler import (
    COUNTED,
    UNCOUNTED,
    cache_in,
    called_through,
    from_bytes,
    to_bytes,
)

Function = TypeVar("Function", bound=Callable[..., Any])

INSTALLED = Path(__file__).with_name("compiled")  # what the install compiled; a run only reads it
_ROOT = Path(__file__).parents[2]
_PACKAGE = __name__.partition(".")[0]
_IMPORT = re.compile(rb"\n *(?:from ([\w.]+) import (\([^)]*\)|.+)|import ([\w.]+))")


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk. Dask does the parallel part."""
    return _compiled(function, **COUNTED)


def lean(function: Function) -> Function:
    """A kernel that makes no array, and so need not count references: that makes calls cheap.

    It may return an array to another lean kernel alone.
    """
    return _compiled(function, **UNCOUNTED)


def inlined(function: Function) -> Function:
    """A lean kernel that is copied into its callers, so that a loop around it can be vectorised."""
    return _compiled(function, forceinline=True, **UNCOUNTED)


def formula(function: Function) -> Function:
    """A plain function, of numbers or of arrays, that kernels can call too."""
    return register_jitable(error_model="numpy", forceinline=True)(function)


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        source = function.__code__.co_filename
        fingerprint = _fingerprint(source)  # of the text as it is imported, not as it is later
    except OSError:  # with no source file, each process compiles for itself
        fingerprint = ""

    def made(suffix: str, **own: Any) -> Any:
        compiled = numba.njit(**options, **own)(function)
        if fingerprint:
            name = f"{Path(source).stem}.{function.__name__}{suffix}"
            cache_in(compiled, partial(_Files, name, fingerprint))
        return compiled

    # To unpack Python's arguments is most of the code of a small kernel, and slow to compile.
    outer = made("")
    called_through(outer, partial(made, ".inner", no_cpython_wrapper=True))
    return outer


class _Files:
    """One kernel's machine code: a file for each signature, processor and Python version."""

    def __init__(self, name: str, fingerprint: str, folder: str | None) -> None:
        self.name, self.current = name, f"{name}-{fingerprint}"
        self.folder = Path(folder) if folder else INSTALLED

    def load(self, key: Any) -> Any:
        for folder in (INSTALLED, self.folder):
            with suppress(OSError):
                data = (folder / self._file(key)).read_bytes()
                if data[:4] == _checksum(data[4:]) and data[4:]:  # damaged machine code would crash
                    return from_bytes(data[4:])
        return None

    def save(self, key: Any, code: Any) -> None:
        draft = self.folder / f"{self.name}-{os.urandom(8).hex()}.tmp"
        with suppress(OSError):  # a full disk costs the next start its time, and no more
            data = to_bytes(code)
            draft.write_bytes(_checksum(data) + data)
            draft.replace(self.folder / self._file(key))
            self.flush(keep=self.current)

    def flush(self, keep: str | None = None) -> None:
        for path in self.folder.glob(f"{self.name}-*.nbc"):
            if keep is None or not path.name.startswith(keep):
                path.unlink(missing_ok=True)

    def _file(self, key: Any) -> str:
        variant = repr((key, numba.__version__, sys.implementation.cache_tag))
        return f"{self.current}-{sha256(variant.encode()).hexdigest()[:16]}.nbc"


def _checksum(data: bytes) -> bytes:
    return crc32(data).to_bytes(4)


@cache
def _fingerprint(source: str) -> str:
    """A hash of a file, and of every file of this package that it imports, however indirectly."""
    files, whole = [source], sha256()
    for file in files:
        digest, imported = _read(file)
        whole.update(digest)
        files += [found for found in imported if found not in files]
    return whole.hexdigest()[:16]


@cache
def _read(file: str) -> tuple[bytes, list[str]]:
    """A file's hash, and the files of this package that its import statements name."""
    text, modules = Path(file).read_bytes(), []
    for origin, names, whole in _IMPORT.findall(b"\n" + text):
        module = (origin or whole).decode()
        if dots := len(module) - len(module.lstrip(".")):
            above = Path(os.path.relpath(Path(file).parents[dots - 1], _ROOT)).parts
            module = ".".join([*above, module[dots:]]).rstrip(".")
        if module.partition(".")[0] == _PACKAGE:
            modules += [
                module,
                *(f"{module}.{name}" for name in re.findall(r"\w+", names.decode())),
            ]
    return sha256(text).digest(), [*dict.fromkeys(filter(None, map(_modules().get, modules)))]


@cache
def _modules() -> dict[str, str]:
    """The file of each module of this package."""
    found = {}
    for folder, inner, files in os.walk(_ROOT / _PACKAGE):
        inner[:] = {*inner} - {"__pycache__"}
        package = ".".join(Path(folder).relative_to(_ROOT).parts)
        for file in files:
            if file.endswith(".py"):
                module = f"{package}.{file[:-3]}".removesuffix(".__init__")
                found[module] = f"{folder}{os.sep}{file}"
    return found
