PYTHON ?= python3
BIN := .venv/bin

.PHONY: bench bench-scale demo test lint generated

demo: .venv/.installed
	$(BIN)/smfactory build recipe=demo

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks

bench-scale: .venv/.installed-dev
	$(BIN)/python -m benchmarks.scale

# Rewrites the files that are derived from the code; a test fails when they are stale.
generated: .venv/.installed-dev
	$(BIN)/python -m tests.generated

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable .
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
	touch $@ .venv/.installed
