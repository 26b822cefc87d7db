PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A worker that runs out of tests takes some of the other's, so that both end together.
PYTEST := $(BIN)/python -m pytest -n 2 --dist worksteal

# The tests start hundreds of processes, and without bytecode each would compile its imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test lint docs

demo: $(VENV)/.runs
	$(BIN)/python run.py dataset=demo

quick: $(VENV)/.develops
	$(PYTEST) -m "not slow"

test: $(VENV)/.develops
	$(PYTEST)

lint: $(VENV)/.develops
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.develops
	$(BIN)/python scripts/api_reference.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.develops: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
