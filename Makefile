PYTHON ?= $(shell command -v python$$(cat .python-version) || echo python3)
BIN := .venv/bin
NEWEST_PYTHON ?= $(shell .ci/newest-python)
# The matrices are small, so threads inside NumPy would only compete with the test workers.
pytest = OPENBLAS_NUM_THREADS=1 $(1)/bin/python -m pytest -q -n auto $(PYTEST_FLAGS)

.PHONY: demo omc test test-quick test-releases test-lowest test-newest lint ruff mypy \
  benchmarks models figures

demo: .venv/installed
	$(BIN)/modgen generate "(p+1)/(p^2+p+1)" --name Lead -o out
	$(BIN)/modgen verify "(p+1)/(p^2+p+1)" --block out/Lead.mo

test: .venv/installed-dev
	$(call pytest,.venv)

test-quick: .venv/installed-dev
	$(call pytest,.venv) --quick

# BLOCKS selects by name, source or option, as in BLOCKS="Chosen_Loop tustin".
test-releases: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=.:tests $(BIN)/python -m project.net $(BLOCKS)

# OpenModelica for Linux, with MSL 3.2.3. To use it, set OPENMODELICAHOME to .venv/omc.
omc: .venv/omc/bin/omc

# With every dependency at its lower bound.
test-lowest: .venv/lowest/installed
	$(call pytest,.venv/lowest)

# With the newest Python on this machine, and the newest dependencies.
test-newest:
	"$(NEWEST_PYTHON)" -m venv --clear .venv/newest
	.venv/newest/bin/python -m pip install --quiet --editable ".[dev]"
	$(call pytest,.venv/newest)

lint: ruff mypy

ruff: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

mypy: .venv/installed-dev
	$(BIN)/mypy

benchmarks: .venv/installed-dev
	$(BIN)/python -m benchmarks

models: .venv/installed
	$(BIN)/modgen generate models/filters.toml
	$(BIN)/modgen generate models/msl_filters.toml
	$(BIN)/modgen generate models/controls.toml
	$(BIN)/modgen generate models/diagrams.toml
	$(BIN)/python tests/generate/conflict_table.py

figures: .venv/installed
	$(BIN)/python docs/images/draw.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/omc/bin/omc: | $(BIN)/python
	micromamba create --quiet --yes --prefix "$(CURDIR)/.venv/omc" --channel conda-forge \
	  openmodelica=1.27.1 omsl=3.2.3 clang

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[plot]"
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

.venv/lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	sed -nE 's/.*"([A-Za-z][A-Za-z0-9-]*)>=([0-9.]+).*/\1==\2/p' $< > $(@D)/bounds.txt
	$(@D)/bin/python -m pip install --quiet --constraint $(@D)/bounds.txt --editable ".[dev]"
	touch $@
