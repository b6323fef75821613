PYTHON ?= python3
VENV ?= .venv
NUMBA ?= 0.62
BIN = $(VENV)/bin

.PHONY: demo test test-pypsa test-oldest lint docs bench

demo: $(VENV)/.installed
	$(BIN)/fastlp sweep examples/bakery.mps -n 1000000 --seed 1 --target 1800 \
		--factor demand=1 --formula "upper:*=base*demand" --output "trays=sum('*')" --keep "*" \
		--vary "demand=normal(12%)" --vary "rhs:flour=normal(260,25)" \
		--vary "rhs:oven=triangular(420,600,640)" --vary "cost:*=10%"

# TESTS passes arguments on to pytest, and EXTRA names further extras to install.
test: $(VENV)/.extra-test $(EXTRA:%=$(VENV)/.extra-%)
	$(BIN)/fastlp compile
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal $(TESTS)

# PyPSA needs pandas 3, which cobra forbids, so it has its own environment. The readers of tables are tried there too.
test-pypsa:
	$(PYTHON) -m venv $(VENV)-pypsa
	$(VENV)-pypsa/bin/python -m pip install --quiet --editable ".[pypsa,data]" pytest
	$(VENV)-pypsa/bin/python -m pytest --require=pypsa tests/study/test_pypsa.py tests/sweep/test_tables.py

# The oldest NumPy and SciPy that pyproject.toml allows, with the oldest numba or the one that NUMBA names.
test-oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	$(VENV)-oldest/bin/python -m pip install --quiet --editable . pytest pytest-xdist highspy pandas \
		"numba==$(NUMBA).*" "numpy==2.0.*" "scipy==1.15.*"
	$(VENV)-oldest/bin/fastlp compile
	$(VENV)-oldest/bin/python -m pytest -n auto --maxprocesses 4 tests/kernels/cpu/native tests/minimize \
		tests/linear/test_solver.py tests/linear/test_verdicts.py tests/kernels/cpu/lp/integer/test_search.py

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
	$(BIN)/python -m pip install --no-compile --disable-pip-version-check --editable .
	touch $@

$(VENV)/.extra-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
