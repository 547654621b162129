PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WORKLOAD ?= heisenberg-10

.PHONY: run test test-slow lint bench figures

run: $(VENV)/.has-package
	$(BIN)/diamond-sim run $(WORKLOAD)

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m 'not slow'

test-slow: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m slow

bench: $(VENV)/.has-package
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(GROUPS)

figures: $(VENV)/.has-package
	PYTHONPATH=tests $(BIN)/python -m benchmarks.design_space

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=.links $(BIN)/lint-imports --no-cache
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
