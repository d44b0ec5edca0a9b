# Needs only Python 3.11 or later. Each target makes the environment that it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes, and without cached bytecode each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-evms lint contracts page-libraries notebooks benchmarks

demo: .venv/installed
	$(BIN)/tontine run default --out runs/default --overwrite
	$(BIN)/tontine audit runs/default
	@echo
	@echo "The results are in $(CURDIR)/runs/default. Open report.html there."

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal

test-slow: .venv/installed-dev
	$(BIN)/pytest -q -n 2 -m "slow or mutation"

test-evms: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal --compare-evms

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

contracts: .venv/installed-dev
	$(BIN)/python -m contracts.build

page-libraries:
	$(PYTHON) tools/build_page_libraries.py

notebooks: .venv/installed-dev
	$(BIN)/python tools/execute_notebooks.py

benchmarks: .venv/installed-dev
	$(BIN)/python benchmarks/compare.py
	$(BIN)/python benchmarks/operating.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
