# Every target installs what it needs into .venv first.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint plugin accuracy bench

demo: $(VENV)/has-plot
	mkdir -p out
	$(BIN)/geofilament extract sample_layers/roads.gpkg -o out/roads.gpkg \
		--density out/roads.tif --plot out/roads.png --overwrite

test: $(VENV)/has-test
	$(BIN)/python -m pytest

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

plugin:
	$(PYTHON) qgis_plugin/build_zip.py

accuracy: $(VENV)/has-bench
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.uncertainty

bench: $(VENV)/has-peers
	$(BIN)/python -m benchmarks.speed

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra of pyproject.toml.
$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
