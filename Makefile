# Every target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs generated

demo: $(VENV)/.installed
	$(BIN)/xseis run examples/columbia_design.toml --out demo.zarr --overwrite --report demo.html

test: $(VENV)/.installed
	$(BIN)/pytest -n auto --maxprocesses 4

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs build/docs

# The files that are written from the code.
generated: $(VENV)/.installed
	$(BIN)/python -m docs.generate api study-file validation
	$(BIN)/python -m tests.test_interface

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
