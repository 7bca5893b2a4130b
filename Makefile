# `make demo` and `make test` set up all that they need in .venv.
PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test test-long lint clean

demo: .venv/installed
	$(BIN)/designopt run glider --budget 200

test: .venv/developing
	$(BIN)/python -m pytest -n 2 --dist worksteal -rs -m "not long"

# Many of these wait for time-outs and queues, so a third runs beside the two.
test-long: .venv/developing
	$(BIN)/python -m pytest -n 3 --dist worksteal -rs -m long

lint: .venv/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

clean:
	rm -rf .venv

.venv/installed: pyproject.toml
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Python 3.11 or later is needed: make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/developing: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
