PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The CUDA extra that tests and benchmarks install. Use CUDA=cuda12 for a driver older than 580.
CUDA ?= $(if $(filter Linux,$(shell uname)),cuda13)

.PHONY: demo test test-thorough test-bounds test-gpu test-oldest lint site ahead benchmarks benchmarks-readme

demo: $(VENV)/.with-plot
	$(BIN)/gpucd detect karate --seed 0 --truth karate

test: $(VENV)/.with-dev$(CUDA:%=+%)
	$(BIN)/python -m tests

# The slowest tests, which `make test` leaves out. tests/conftest.py lists them.
test-thorough: $(VENV)/.with-dev$(CUDA:%=+%)
	$(BIN)/python -m pytest -n auto -m thorough

# The search's tests, with every kernel compiled afresh to check its indices.
test-bounds: $(VENV)/.with-dev$(CUDA:%=+%)
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -n auto --dist loadfile -k "not cuda" tests/multilevel tests/kinds/test_search.py tests/methods/test_constraints.py

test-gpu: $(VENV)/.with-dev$(CUDA:%=+%)
	$(BIN)/python -m pytest --gpu

# The tests, with each dependency at its lower bound in pyproject.toml. That needs Python 3.11.
# Numba's is the one that can compile, which an editable install must.
test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	grep -oE '"[a-z0-9-]+(\[[a-z,]+\])?>=[0-9.]+' pyproject.toml | grep -vE 'numba>=0.61|llvmlite' | sed -E 's/"//; s/\[.*\]//; s/>=/==/' > .venv-oldest/pins
	.venv-oldest/bin/python -m pip install --quiet uv
	.venv-oldest/bin/uv pip install --quiet --python .venv-oldest -c .venv-oldest/pins --editable ".[dev$(CUDA:%=$(comma)%)]"
	.venv-oldest/bin/python -m pytest -n auto --dist loadfile

lint: $(VENV)/.with-dev$(CUDA:%=+%)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

site: $(VENV)/.with-dev$(CUDA:%=+%)
	$(BIN)/sphinx-build -W -c docs/site . build/site

# The list of the kernels that a wheel ships. A test says when it is out of date.
ahead: $(VENV)/.with-dev$(CUDA:%=+%)
	$(BIN)/python -m tests.first_calls >/dev/null

benchmarks: $(VENV)/.with-dev+bench$(CUDA:%=+%)
	$(BIN)/python -m benchmarks all --write

benchmarks-readme: $(VENV)/.with-dev+bench$(CUDA:%=+%)
	$(BIN)/python -m benchmarks readme --write

comma := ,
$(VENV)/.with-%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[$(subst +,$(comma),$*)]"
	touch $@
