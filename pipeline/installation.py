"""Facts about this installation: that it is whole, and its version."""

import os
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path

VERSION = "0.1.0"
COMMANDS = ("export", "report", "compare")  # what `reficube` does with a stored cube
ROOT = Path(__file__).resolve().parent.parent


class HiddenPackageError(ValueError):
    """Bad input too, but raised before `models`, with its `InputError`, is safe to import."""


def check_packages() -> None:
    """Stop where a user's package of the same name hides one of ours."""
    for name in ("models", "cluster", "conf"):
        spec = find_spec(name)
        found = spec and spec.origin and Path(spec.origin).resolve()
        if found and found != (ROOT / name / "__init__.py").resolve():
            raise HiddenPackageError(
                f"{found} hides reficube's package '{name}': rename it, or use the `reficube` "
                "command."
            )


@cache
def software_version() -> str:
    """The release and a digest of the code, so that edited code never resumes an older cube."""
    digest = sha256()
    for package in ("models", "pipeline"):
        for folder, inner, files in os.walk(ROOT / package):
            inner[:] = sorted({*inner} - {"__pycache__"})
            for name in sorted(name for name in files if name.endswith((".py", ".toml"))):
                with open(f"{folder}/{name}", "rb", buffering=0) as source:  # noqa: PTH123
                    digest.update(source.read().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:10]}"


def version_probe() -> Callable[[], dict[str, str]]:
    """A function that names the versions that a cluster must share, in the process that calls it.

    It is nested, so that it travels by value and also runs where this package is missing.
    """

    def versions() -> dict[str, str]:
        import sys
        from importlib import import_module

        found = {"Python": "{}.{}".format(*sys.version_info)}
        for name in ("dask", "distributed", "numpy", "scipy", "numba", "llvmlite", "reficube"):
            try:
                if name == "reficube":
                    found[name] = import_module("pipeline.installation").software_version()
                else:
                    found[name] = import_module(name).__version__
            except ImportError:
                found[name] = "missing"
        return found

    return versions
