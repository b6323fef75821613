PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-pypsa lint docs bench

demo: $(VENV)/.installed
	$(BIN)/fastlp sweep examples/bakery.mps -n 1000000 --seed 1 --target 1800 \
		--factor demand=1 --formula "upper:*=base*demand" --output "trays=sum('*')" --keep "*" \
		--vary "demand=normal(12%)" --vary "rhs:flour=normal(260,25)" \
		--vary "rhs:oven=triangular(420,600,640)" --vary "cost:*=10%"

# TESTS passes arguments on to pytest, and EXTRA names further extras to install.
test: $(VENV)/.extra-test $(EXTRA:%=$(VENV)/.extra-%)
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal $(TESTS)

# PyPSA needs pandas 3, which cobra forbids, so it has its own environment. The readers of tables are tried there too.
test-pypsa:
	$(PYTHON) -m venv $(VENV)-pypsa
	$(VENV)-pypsa/bin/python -m pip install --quiet --editable ".[pypsa,data]" pytest
	$(VENV)-pypsa/bin/python -m pytest --require pypsa tests/study/test_pypsa.py tests/sweep/test_tables.py

lint: $(VENV)/.extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The reference, from the docstrings, in build/reference.
docs: $(VENV)/.extra-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs/reference build/reference

# ASV passes arguments on to asv.
bench: $(VENV)/.extra-bench
	$(BIN)/asv machine --yes > /dev/null
	$(BIN)/asv run --environment existing:$(abspath $(BIN))/python --show-stderr $(ASV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.extra-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
