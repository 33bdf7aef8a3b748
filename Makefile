PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmarks models figures

demo: .venv/installed
	$(BIN)/modgen generate "(p+1)/(p^2+p+1)" --name Lead -o out
	$(BIN)/modgen verify "(p+1)/(p^2+p+1)" --block out/Lead.mo

# The matrices are small, so threads inside NumPy would only compete with the test workers.
test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto $(PYTEST_FLAGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: .venv/installed-dev
	$(BIN)/python -m benchmarks

models: .venv/installed
	$(BIN)/modgen generate models/filters.toml
	$(BIN)/modgen generate models/msl_filters.toml

figures: .venv/installed
	$(BIN)/python docs/images/draw.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[plot]"
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
