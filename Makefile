# Each target sets up what it needs in .venv.
PYTHON ?= python3
RUNS ?= 1
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# The matrices are small, so BLAS threads would only fight the worker processes for the cores.
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test mutants lint bench

demo: .venv/.base
	$(BIN)/safehop demo

test: .venv/.test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

mutants: .venv/.test
	$(BIN)/python tests/core/mutants.py

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench
	$(BIN)/python bench/repeat.py $(RUNS)

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) -e .
	touch $@

# TinyMPC pins an old SciPy that it does not need.
.venv/.bench: .venv/.base
	$(PIP) -e '.[bench]'
	$(PIP) --no-deps tinympc
	touch $@

.venv/.%: .venv/.base
	$(PIP) -e '.[$*]'
	touch $@
