PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint types benchmarks gallery

demo: $(VENV)/.installed
	$(BIN)/cellwire run demo --plot demo.png

test: $(VENV)/.test
	$(BIN)/python -m pytest -n 2

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the folders under their installed names.
types: $(VENV)/.test
	mkdir -p build/types/cellwire
	for part in blocks diagrams runner; do ln -sfn ../../../$$part build/types/cellwire/$$part; done
	MYPYPATH=build/types $(BIN)/mypy -p cellwire

$(VENV)/.installed: setup.cfg
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.test: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet -e ".[test]"
	touch $@
