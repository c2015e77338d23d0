# `make demo` and `make test` set up all that they need, in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-all lint docs figures benchmark system
.DELETE_ON_ERROR:

demo: .venv/.run system
	$(BIN)/fem-seepage run cases/tile.toml --out results/tile

test: .venv/.test system
	$(BIN)/pytest -n auto -m "not slow"

test-all: .venv/.dev system
	$(BIN)/pytest -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/mkdocs build

figures: .venv/.run system
	$(BIN)/python tools/figures.py

# The peers are no dependency of the package, so they get an environment of their own.
benchmark: system
	$(PYTHON) -m venv build/peers
	build/peers/bin/pip install --quiet --disable-pip-version-check -e . "xslope[fem]==1.1.1" ogs
	build/peers/bin/python benchmarks/peers

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/.test .venv/.dev: .venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[$*]"
	@touch $@ .venv/.run

system: | .venv/.run
	@sh tools/gmsh-libraries.sh $(BIN)/python
