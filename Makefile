# Every target sets up the environment in .venv first.
PYTHON ?= python3
VENV ?= .venv
CORES ?= all

BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
STUDY := $(BIN)/loopwright run --cores $(CORES)

.PHONY: run paper europe batteries test lint bench check-results refresh-results docs config-docs install

run: $(INSTALLED)
	$(STUDY)

# Finished runs are kept, so a study that was stopped goes on where it was.
paper: $(INSTALLED)
	$(STUDY) --configfile config/paper.yaml
	$(BIN)/python -m paper.page results/paper docs/explanation/paper.md

europe: $(INSTALLED)
	$(STUDY) --configfile config/europe.yaml

batteries: $(INSTALLED)
	$(STUDY) --configfile config/batteries.yaml

test: $(INSTALLED)
	$(BIN)/python -m pytest $(PYTEST_ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	PATH="$(abspath $(BIN)):$$PATH" snakefmt --check Snakefile workflow

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks.run $(ROWS)

check-results: $(INSTALLED)
	$(BIN)/python -m pytest tests/studies --studies

refresh-results: $(INSTALLED)
	$(BIN)/python -m pytest tests/studies --studies --refresh

docs config-docs: $(INSTALLED)
	$(BIN)/python tools/config_reference.py
	$(BIN)/python tools/command_reference.py
	$(BIN)/python tools/case_reference.py

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev,dask,slurm]'
	touch $@
