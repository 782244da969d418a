PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The CUDA extra that tests and benchmarks install. Use CUDA=cuda12 for a driver older than 580.
CUDA ?= $(if $(filter Linux,$(shell uname)),cuda13)

.PHONY: demo test test-gpu lint benchmarks

demo: $(VENV)/.with-plot
	$(BIN)/gpucd detect karate --seed 0 --truth karate

test: $(VENV)/.with-dev$(CUDA:%=+%)
	$(BIN)/python -m pytest -n auto --dist loadfile

test-gpu: $(VENV)/.with-dev$(CUDA:%=+%)
	$(BIN)/python -m pytest --gpu

lint: $(VENV)/.with-dev$(CUDA:%=+%)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmarks: $(VENV)/.with-dev+bench$(CUDA:%=+%)
	$(BIN)/python -m benchmarks all --write

comma := ,
$(VENV)/.with-%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[$(subst +,$(comma),$*)]"
	touch $@
