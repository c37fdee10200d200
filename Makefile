PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable
# Twice as fast as pip's own compiling, which takes in the packages' tests and uses one core.
COMPILE := $(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib factory || true

.PHONY: results root-zone bench bench-steps bench-scale demo test lint pytest proofs generated mutants yardstick trends installs

demo: .venv/.installed
	$(BIN)/smfactory build recipe=demo

test: .venv/.installed-dev
	$(MAKE) --no-print-directory --jobs 2 lint pytest

pytest: .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow"

# The tests that take too long for every change, the tutorial among them.
proofs: .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m slow

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks

bench-steps: .venv/.installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.steps

bench-scale: .venv/.installed-dev
	$(BIN)/python -m benchmarks.scale

# The station skill of each variant of the Hawaii record, as in docs/results.md.
results: .venv/.installed-dev
	$(BIN)/python -m benchmarks.skill $${SMFACTORY_TEST_DATA:-../shared/data}

# The root-zone schemes against the stations, as in docs/retrievals.md.
root-zone: .venv/.installed-dev
	$(BIN)/python -m benchmarks.root_zone $${SMFACTORY_TEST_DATA:-../shared/data}

# Plants bugs in copies of the source, one at a time. The checks must catch them all.
mutants: .venv/.installed-dev
	$(BIN)/python -m tests.mutants.runner

# Scores `demo_modern` against its truth for several seeds and faults, as in docs/trends.md.
trends: .venv/.installed-dev
	$(BIN)/python -m tests.trends

# Proves that the recipes of format 1 still give the values that its commit gave.
yardstick: .venv/.installed-dev
	$(BIN)/python -m tests.yardstick

# Proves the version floors, the pins for each platform, and installs from a wheel and from git.
installs: .venv/.installed-dev
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/python -m tests.installs

# Rewrites the files that are derived from the code; a test fails when they are stale.
generated: .venv/.installed-dev
	$(BIN)/python -m tests.generated

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	$(COMPILE)
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev]"
	$(COMPILE)
	touch $@ .venv/.installed
