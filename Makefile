PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test setup validation benchmarks netlists

demo: .venv/.runs
	@sh scripts/need.sh ngspice || echo "Going on without ngspice: the model will be unverified."
	$(BIN)/rfmodel demo -o out/demo

test: setup
	@sh scripts/need.sh chromium
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n auto

setup: .venv/.develops
	@sh scripts/need.sh ngspice libngspice

validation: setup
	$(BIN)/python -m validation
	$(BIN)/python -m validation.agreement

benchmarks: setup
	$(BIN)/python -m validation.benchmarks

netlists: setup
	$(BIN)/python -m validation.examples

$(BIN)/python:
	$(PYTHON) -m venv .venv || { sh scripts/need.sh venv && $(PYTHON) -m venv --clear .venv; }

.venv/.runs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@$(BIN)/python -m compileall -q rfmodel
	@touch $@

.venv/.develops: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@$(BIN)/python -m compileall -q rfmodel
	@touch $@ .venv/.runs
