"""The one place that sets numba's options, and the disk cache of compiled kernels.

numba's own cache watches only the file of the kernel itself, though the machine code also holds the
kernels and constants that it imports. It also numbers its files, so that two processes can claim
one number. Here a file is named by a hash of all that went into it, and is written in one move.
"""

import ast
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import numba
from numba.extending import register_jitable

from models.numerics.compiler import COUNTED, UNCOUNTED, cache_in, share_constants, to_bytes

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^ *(from [\w.]+ import (?:\([^)]*\)|.+)|import [\w.]+\s*$)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk. Dask does the parallel part."""
    return _compiled(function, **COUNTED)


def lean(function: Function) -> Function:
    """A kernel that makes no array, and so need not count references: that makes calls cheap."""
    return _compiled(function, **UNCOUNTED)


def inlined(function: Function) -> Function:
    """A lean kernel that is copied into its callers, so that a loop around it can be vectorised."""
    return _compiled(function, forceinline=True, **UNCOUNTED)


def formula(function: Function) -> Function:
    """A plain function, of numbers or of arrays, that kernels can call too."""
    return register_jitable(error_model="numpy", forceinline=True)(function)


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    share_constants(compiled)
    # With no source file or no writable folder, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        source = Path(function.__code__.co_filename)
        name = f"{source.stem}.{function.__name__}"
        cache_in(compiled, lambda folder: _Files(Path(folder), name, _fingerprint(source)))
    return compiled


class _Files:
    """One kernel's machine code: a file for each signature, processor and Python version."""

    def __init__(self, folder: Path, name: str, fingerprint: str) -> None:
        self.folder, self.name, self.current = folder, name, f"{name}-{fingerprint}"

    def load(self, key: Any) -> Any:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save(self, key: Any, code: Any) -> None:
        draft = self.folder / f"{self.name}-{uuid4().hex[:16]}.tmp"
        with suppress(OSError):  # a full disk costs the next start its time, and no more
            draft.write_bytes(to_bytes(code))
            draft.replace(self._path(key))
            self.flush(keep=self.current)

    def flush(self, keep: str | None = None) -> None:
        for path in self.folder.glob(f"{self.name}-*.nbc"):
            if keep is None or not path.name.startswith(keep):
                path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        variant = repr((key, numba.__version__, sys.implementation.cache_tag))
        return self.folder / f"{self.current}-{sha256(variant.encode()).hexdigest()[:16]}.nbc"


@cache
def _fingerprint(source: Path) -> str:
    """A hash of a file, and of every file of this package that it imports, however indirectly."""
    files, digest = [source], sha256()
    for file in files:
        text = file.read_bytes()
        digest.update(text)
        files += [found for found in _imported(file, text) if found not in files]
    return digest.hexdigest()[:16]


@cache
def _imported(file: Path, text: bytes) -> list[Path]:
    """The files of this package that the import statements in `text` name."""
    modules: list[Path] = []
    for node in ast.parse(b"\n".join(_IMPORT.findall(text))).body:  # quicker than parsing it all
        if isinstance(node, ast.Import):
            modules += [_PACKAGE.parent.joinpath(*name.name.split(".")) for name in node.names]
        elif isinstance(node, ast.ImportFrom):
            root = file.parents[node.level - 1] if node.level else _PACKAGE.parent
            module = root.joinpath(*(node.module or "").split("."))
            modules += [module, *(module / name.name for name in node.names)]
    files = (path for m in modules for path in (m.with_suffix(".py"), m / "__init__.py"))
    return [f for f in dict.fromkeys(files) if f.is_relative_to(_PACKAGE) and f.is_file()]
