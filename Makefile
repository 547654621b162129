PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WORKLOAD ?= heisenberg-10
TYPED := build/typecheck

.PHONY: run test lint bench

run: $(VENV)/.has-package
	$(BIN)/diamond-sim run $(WORKLOAD)

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4

bench: $(VENV)/.has-package
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(GROUPS)

# mypy does not follow package_dir, so it gets the installed layout as links.
lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(TYPED) && mkdir -p $(TYPED)/diamond_sim
	cd $(TYPED)/diamond_sim && ln -s ../../../tools/api/*.py . && \
		ln -s $(addprefix ../../../,tlm components traces workloads tools) .
	cd $(TYPED) && "$(abspath $(BIN))/mypy" --config-file ../../setup.cfg --cache-dir ../../.mypy_cache \
		--exclude tools/api diamond_sim

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
