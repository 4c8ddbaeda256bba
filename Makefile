PYTHON ?= python3
# Relative, since make cannot take a space in a target, and a laptop's folders often have one.
BIN := .venv/bin
# Node comes from a Python package, so the front end's tools find it here.
export PATH := $(CURDIR)/$(BIN):$(CURDIR)/frontend/node_modules/.bin:$(PATH)

# Tests start many processes, and each would compile our sources again.
unexport PYTHONDONTWRITEBYTECODE

# A file's tests share their servers, so each file stays in one process.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --dist loadfile --no-loadscope-reorder
BENCHMARKS := spectra step sizes readers people lengths press ensemble switch speller stored page transfers keys live_multi_site search live

.PHONY: demo switch test bench soak check portable format bundle

demo: .venv/.installed
	$(BIN)/bciweb demo $(ARGS)

switch: .venv/.installed
	$(BIN)/bciweb switch $(ARGS)

test: check bundle
	$(BIN)/node --test --test-reporter=dot "frontend/tests/*.test.ts"
	$(PYTEST) -n 4
	BCIWEB_TEST_SETUP=multisite $(PYTEST) -n 3 -m both_setups

bench: .venv/.dev-installed bundle
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks $(or $(ONLY),$(BENCHMARKS))

# These take many minutes each.
soak: .venv/.dev-installed bundle
	$(BIN)/python -m benchmarks $(or $(ONLY),endurance timing first_press)

check: .venv/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/python -m tests.links
	frontend/node_modules/.bin/tsc -p frontend
	frontend/node_modules/.bin/biome ci --error-on-warnings
	BCIWEB_DATA_DIR=.venv/check-data $(BIN)/mypy
	BCIWEB_DATA_DIR=.venv/check-data $(BIN)/bciweb makemigrations --check --dry-run

# What can be checked for Windows and macOS from any system. It needs uv and the network.
portable: .venv/.dev-installed
	uv lock --dry-run --quiet
	$(BIN)/python -m tests.wheels
	BCIWEB_DATA_DIR=.venv/check-data $(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	BCIWEB_DATA_DIR=.venv/check-data $(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin

format: .venv/.dev-installed
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	frontend/node_modules/.bin/biome check --write

bundle: .venv/.installed
	$(BIN)/python -m bciweb.bundle

# `uv run` may have made the environment already, without pip.
$(BIN)/pip:
	test -x $(BIN)/python || $(PYTHON) -m venv --without-pip .venv
	$(BIN)/python -m ensurepip --default-pip > /dev/null

.venv/.installed: pyproject.toml constraints.txt frontend/package-lock.json | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.dev-installed: pyproject.toml constraints.txt frontend/package-lock.json | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@ .venv/.installed
