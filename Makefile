PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The examples go into a home folder of their own, not among your real scans.
EXAMPLE_HOME := build/example-home
HDR := env -u HDR_DATABASE_URL -u HDR_BROKER_URL -u HDR_STORAGE_URL HDR_HOME=$(EXAMPLE_HOME) $(BIN)/hdr

.PHONY: run test lint clean

run: $(VENV)/installed-base  ## Read the scans in examples/ through the queue and print the results
	@rm -rf $(EXAMPLE_HOME)
	@$(HDR) run --pipeline cheque-us-micr examples/cheque.jpg
	@$(HDR) run --pipeline postal-us examples/envelope.jpg
	@$(HDR) run --pipeline examples/form/deposit.toml examples/deposits.pdf
	@$(HDR) run --pipeline examples/parcels/parcel.toml examples/parcels/*.jpg
	@echo "Next: HDR_HOME=$(EXAMPLE_HOME) $(BIN)/hdr review"

# A file's tests share its servers, so they stay in one process. The slow acceptance tests come first.
# They start hdr some hundred times, which is slow where Python is told to keep no bytecode.
test: $(VENV)/installed-test
	$(BIN)/python -m compileall -q hdr_worker
	$(BIN)/pytest --numprocesses logical --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf "$(VENV)" build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hdr needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/installed-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
