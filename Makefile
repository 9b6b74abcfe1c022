PYTHON ?= python3
BIN := .venv/bin
# The build's hook would need a numba of its own, which the constraints do not reach.
INSTALL := REFICUBE_PRECOMPILE=0 $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# The tests start many processes. Python compiles the modules that they import, and each only once.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint bench

run: .venv/run.stamp
	@$(BIN)/python -m pipeline +sweep=premium_grid output.overwrite=true

test: .venv/test.stamp
	$(BIN)/python -m pytest -q -rfEs -n auto --maxprocesses 4 --dist worksteal

lint: .venv/lint.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/test.stamp
	$(BIN)/python -m benchmarks $(ONLY)

# The pip that comes with Python 3.11 takes twice as long as the one in the constraints.
$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("reficube needs Python 3.11 or later. Example: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(INSTALL) --no-compile pip

.venv/run.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	-$(BIN)/python -m pipeline.precompile
	@touch $@

# pip keeps one core busy, so the main job's kernels are compiled on another meanwhile.
.venv/test.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile numba scipy
	$(BIN)/python -m pipeline.precompile & $(INSTALL) --no-compile -e '.[test]' && wait
	@touch $@ .venv/run.stamp

.venv/%.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile -e '.[$*]'
	@touch $@ .venv/run.stamp
