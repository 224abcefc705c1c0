PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := .venv-peers
TABLES := $(addprefix table,1 2 3 4 5 6 7 8)

.PHONY: help quick test lint bench ablations wheel $(TABLES)

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## /{printf "  make %-11s %s\n", $$1, $$2}' Makefile
	@echo '  make table1      ... table8: a table of the paper at full size; add ARGS="--jobs 4"'

quick: $(VENV)/ready ## Set everything up, and print a small Table 1
	$(BIN)/peis benchmark --config table1.yaml --n 2500 --trajectories 20 \
		--out results/quick --overwrite

test: $(VENV)/dev-ready ## Run the tests
	$(BIN)/pytest -n auto --dist loadfile $(ARGS)

lint: $(VENV)/dev-ready ## Check the style and the types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/ready $(PEERS)/ready ## Measure variance x time, beside the peers
	$(BIN)/python -m experiments.bench --peer-python $(PEERS)/bin/python

ablations: $(VENV)/ready ## Compare P-EIS's ingredients, one at a time
	for config in experiments/*.yaml; do $(BIN)/peis benchmark --config $$config $(ARGS) || exit; done

wheel: $(VENV)/ready ## Build the wheel, into dist
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist .

$(TABLES): $(VENV)/ready
	$(BIN)/peis benchmark --config $@.yaml $(ARGS)

$(VENV)/ready: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/dev-ready: $(VENV)/ready
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# The peer pins an old NumPy, so it gets an environment of its own.
$(PEERS)/ready:
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/pip install --quiet particles==0.4
	touch $@
