PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint format docs

demo: $(READY)  ## Solve the paper's example
	$(BIN)/urpm solve samples/paper.yaml -p 2

test: $(READY)  ## Run the tests
	$(BIN)/pytest -q -n 2

lint: $(READY)  ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(READY)  ## Reformat the code
	$(BIN)/ruff format .

docs: $(READY)  ## Regenerate the generated parts of the docs
	$(BIN)/python docs/generate.py

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
