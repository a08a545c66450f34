PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: setup demo test lint

setup: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev,cluster]'
	touch $@

demo: $(READY)
	$(BIN)/synchro fit specs/fish.yaml --out runs/fish --force

test: $(READY)
	$(BIN)/pytest --numprocesses 2 $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.PHONY: moran-study
moran-study: $(READY)
	OPENBLAS_NUM_THREADS=1 nice $(BIN)/python studies/moran_false_positives.py
