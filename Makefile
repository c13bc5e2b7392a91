PYTHON ?= python3
VENV ?= .venv
DATA ?= ../shared
BIN = $(VENV)/bin

.PHONY: demo test lint types firmware manuals generated benchmarks gallery

demo: $(VENV)/.installed
	$(BIN)/cellwire run demo --plot demo.png

test: $(VENV)/.test
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the folders under their installed names.
types: $(VENV)/.test
	mkdir -p build/types/cellwire
	for part in blocks diagrams runner; do ln -sfn ../../../$$part build/types/cellwire/$$part; done
	MYPYPATH=build/types $(BIN)/mypy -p cellwire

# Slow checks of the exported code: on emulated boards for every shipped cell, and against MISRA C.
firmware: $(VENV)/.test
	$(BIN)/python -m pytest -n 2 -m firmware tests/runner/export

# The commands and Python examples in the README and docs of each release, taken from git, and its diagrams' inner names.
manuals: $(VENV)/.test
	$(BIN)/python -m pytest -n 2 -m manuals tests/released

# What is derived from the blocks' declarations. A test fails when either is out of date.
generated: $(VENV)/.installed
	$(BIN)/cellwire blocks --markdown > docs/blocks.md
	$(BIN)/python -m cellwire.runner.graph.schema

benchmarks: $(VENV)/.bench
	$(BIN)/python benchmarks/speed.py

gallery: $(VENV)/.installed
	$(BIN)/python gallery/make_cells.py $(DATA)
	$(BIN)/python gallery/make_papers.py $(DATA)
	$(BIN)/python gallery/make_leaderboard.py $(DATA)
	$(BIN)/python gallery/make_health.py $(DATA)
	$(BIN)/python gallery/make_packs.py $(DATA)
	$(BIN)/python gallery/make_diagrams.py $(DATA)
	$(BIN)/python gallery/make_animation.py $(DATA)

$(VENV)/.installed: setup.cfg
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	$(BIN)/python -m compileall -q blocks runner  # As pip does for an install that is not editable.
	touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
