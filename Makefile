PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench tune bench-control bench-memory bench-stacks bench-trial bench-verdict install pins wheels test-long soak

demo: $(VENV)/installed ## Cool a simulated load, with a live view
	$(BIN)/ingotcool demo $(ARGS)

install: $(VENV)/installed ## Put the ingotcool command in .venv/bin

test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto --dist loadgroup -m "not long" $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-dev ## Speed and memory; needs an otherwise idle machine
	set -e; for script in tests/benchmarks/bench_*.py; do \
	  $(BIN)/python -m tests.benchmarks.$$(basename $$script .py); done

tune: $(VENV)/installed-dev ## Batches in a row, and where their time is lost
	$(BIN)/python -m tests.benchmarks.tune $(ARGS)

bench-control: $(VENV)/installed-dev ## Control quality on random simulated chambers
	$(BIN)/python -m tests.benchmarks.control $(ARGS)

bench-memory: $(VENV)/installed-dev ## The same after a survey, with few probes and with restarts
	$(BIN)/python -m tests.benchmarks.memory $(ARGS)

bench-stacks: $(VENV)/installed-dev ## Stacks with 4 probes, after two surveys with 12
	$(BIN)/python -m tests.benchmarks.stacks $(ARGS)

bench-trial: $(VENV)/installed-dev ## Import, compare and a first controlled batch, in 200 chambers
	$(BIN)/python -m tests.benchmarks.trial $(ARGS)

bench-verdict: $(VENV)/installed-dev ## The verdict on 500 lawful batches and 1,000 breaches
	$(BIN)/python -m tests.benchmarks.verdict $(ARGS)

soak: $(VENV)/installed-dev ## 90 plant days with faults and kills; needs Debian's influxdb
	$(BIN)/python -m tests.soak.run $(ARGS)

wheels: $(VENV)/installed ## Fill dist/wheels, for a PC with no network
	rm -rf build dist/wheels
	$(BIN)/pip wheel -q --require-hashes -r requirements.txt -w dist/wheels
	$(BIN)/pip wheel -q --no-deps --no-build-isolation . -w dist/wheels
	rm -rf build

test-long: $(VENV)/installed-dev wheels ## The long tests, installs outside the checkout, and a short soak
	$(BIN)/pytest -n auto --dist loadgroup -m long $(ARGS)
	$(BIN)/pytest -n auto tests/soak/test_short_soak.py tests/install $(ARGS)

COMPILE := uv pip compile -q pyproject.toml --universal --python-version 3.11 \
	--generate-hashes --no-header --no-annotate --group build

pins: ## Write the hashed pins again; needs uv
	$(COMPILE) -o requirements.txt
	$(COMPILE) --group dev -c requirements.txt -o requirements-dev.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: requirements.txt pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --require-hashes -r requirements.txt
	$(BIN)/pip install -q --no-deps --no-build-isolation -e .
	@touch $@

$(VENV)/installed-dev: requirements-dev.txt $(VENV)/installed
	$(BIN)/pip install -q --require-hashes -r requirements-dev.txt
	@touch $@
