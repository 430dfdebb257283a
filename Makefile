PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PEERS := .venv-peers/.ready
LOWEST := .venv-lowest/.ready

.PHONY: demo test test-quick test-lowest lint format docs bench bench-quick check-wheel

demo: $(READY)  ## Solve the paper's example
	$(BIN)/urpm solve samples/paper.yaml -p 2

test: $(READY)  ## Run the tests
	$(BIN)/pytest -q -n 2

test-quick: $(READY)  ## Run all but the slow tests
	$(BIN)/pytest -q -n 2 -m "not slow"

test-lowest: $(LOWEST)  ## Run some tests on the lowest versions that pyproject.toml allows
	.venv-lowest/bin/pytest -q -n 2 --disable-warnings @.ci/lowest-tests.txt

lint: $(READY)  ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(READY)  ## Reformat the code
	$(BIN)/ruff format .

check-wheel: $(READY)  ## Install a built wheel somewhere else, and use it
	PYTHON=$(CURDIR)/$(BIN)/python bash .ci/check-install

docs: $(READY)  ## Regenerate the generated parts of the docs
	$(BIN)/python docs/generate.py

bench: $(READY) $(PEERS)  ## Measure urpm beside its peers; BENCH="orlib" picks sections
	$(BIN)/python -m benchmarks $(BENCH)

bench-quick: $(READY) $(PEERS)  ## A few minutes of the same
	$(BIN)/python -m benchmarks --quick $(BENCH)

$(PEERS): benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --requirement benchmarks/peers.txt
	touch $@

$(LOWEST): pyproject.toml constraints.txt .ci/lowest.py
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) .ci/lowest.py >.venv-lowest/constraints.txt
	.venv-lowest/bin/pip install --quiet --no-compile --only-binary :all: \
		--constraint .venv-lowest/constraints.txt --editable ".[cluster,gis]" hypothesis openpyxl pytest-xdist
	touch $@

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev,cluster,gis]"
	touch $@
