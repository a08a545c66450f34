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

EXAMPLES := fish cats point_counts spatial auks breeding occupancy seasonal
TRUE_MODEL_seasonal := --alternative with_weather

.PHONY: sample-data
sample-data: $(EXAMPLES:%=sample-data-%)

sample-data-%: $(READY)
	$(BIN)/synchro simulate specs/$*.yaml $(TRUE_MODEL_$*) --parameters specs/parameters/$*.yaml \
		--design specs/designs/$*.yaml --from-scratch --seed 1 --out runs/sample-data/$* --force --quiet
	cp runs/sample-data/$*/$**.csv sample_data/

.PHONY: docs
docs: $(READY)
	$(BIN)/python docs/build_spec_reference.py
