"""Imported first: the packages behind this one have common names, and a user's may hide them."""

from importlib.util import find_spec
from pathlib import Path

for _name in ("pipeline", "models", "cluster", "conf"):
    _spec, _own = find_spec(_name), Path(__file__).resolve().parents[1] / _name / "__init__.py"
    if _spec and _spec.origin and Path(_spec.origin).resolve() != _own.resolve():
        raise ImportError(
            f"{_spec.origin} hides reficube's package '{_name}': rename it, or use the `reficube` "
            "command."
        )
