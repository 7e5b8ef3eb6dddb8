PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
READY = $(VENV)/.installed

.PHONY: demo test test-slow test-install sbc docs site lint bench

demo: $(READY)
	$(BIN)/probfat assess models/shaft-safe-life.toml

test: $(READY)
	$(BIN)/pytest -n 2

test-slow: $(READY)
	$(BIN)/pytest -n 2 -m slow

# Builds the wheel and installs it afresh on each Python that it finds. It needs the package index.
test-install: $(READY)
	$(BIN)/pytest -m install

# About an hour of processor time. After an interruption: make sbc SBC=--resume
sbc: $(READY)
	$(BIN)/python -m tests.honesty.run $(SBC)

docs: $(READY)
	$(BIN)/python -m tools.reference
	$(BIN)/probfat validate --no-report --out probfat-out/validation
	cp probfat-out/validation/validation.md docs/validation.md

site: $(READY)
	$(BIN)/mkdocs build

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python benchmarks/run.py

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info[:2] <= (3, 13) else \
		"probfat needs Python 3.11 to 3.13. Name one: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable '.[dev]'
	$(BIN)/python -m compileall -q probfat
	touch $@
