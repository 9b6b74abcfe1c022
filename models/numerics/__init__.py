"""What knows no finance: roots, interpolation, moments, ranks, shocks and compiling.

A kernel that the install has not put in `compiled/` is compiled on first use. It is kept in
`NUMBA_CACHE_DIR` if that is set, or in `__pycache__`; if that cannot be written, in the user's
cache folder; and failing both, not at all. It is compiled again when its file changes, or any file
of `models/` that it imports.

`compiler.py` and `lanes/` alone use private parts of numba and llvmlite, and pyproject.toml bounds
both. Before raising a bound, run `make test` on the new version.
"""
