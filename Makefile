PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo install test test-long test-peers lint soak fuzz bench

demo: $(VENV)/.installed
	@exec $(BIN)/gbe demo $(ARGS)

install: $(VENV)/.installed

# The tests mostly wait on sockets and timers, so more workers than cores pays.
test: $(VENV)/.installed-dev
	$(BIN)/pytest -n 6 --dist worksteal -m 'not long' $(ARGS)

test-long: $(VENV)/.installed-dev
	$(BIN)/pytest -n 4 --maxschedchunk 1 -m long $(ARGS)

# GBE beside real systemd, Nagios and others, by the manual's steps. It needs root: see tests/peers/conftest.py.
test-peers: $(VENV)/.installed-dev
	$(BIN)/pytest --timeout=1800 tests/peers $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

soak: $(VENV)/.installed-dev
	GBE_SOAK_KILLS=200 $(BIN)/pytest -n 6 --maxschedchunk 1 -k kill_9
	GBE_MODEL_SEEDS=100 $(BIN)/pytest -n 2 -k with_the_model tests/accounting
	GBE_MODEL_EXAMPLES=300 $(BIN)/pytest -n 2 --timeout=0 tests/model

fuzz: $(VENV)/.installed-dev
	GBE_FUZZ_CASES=800000 $(BIN)/pytest -n 2 --timeout=0 -k 'fuzz or whatever_the_bytes'

# Long, and for a machine that is otherwise idle. Each can also be run alone: see docs/explanation/performance.md.
bench: $(VENV)/.installed-dev
	set -e; for name in sessions telemetry fleet journal_size ais_replay availability \
			register_import fault_log late_report console reliability commands; do \
		echo "== $$name"; $(BIN)/python -m benchmarks.$$name; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ $(VENV)/.installed
