# Every target installs what it needs into .venv first.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := $(VENV)/oldest
STOCK := $(VENV)/stock
PIP := -m pip install --quiet --disable-pip-version-check
# One process for each core, and so one thread for each process's linear algebra.
PYTEST := -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal
QUICK := tests/core tests/io tests/released tests/test_api.py tests/test_layers.py \
	tests/test_networkx.py tests/test_plot.py tests/test_result.py tests/test_snap.py

.PHONY: demo test test-oldest test-stock lint plugin accuracy bench

demo: $(VENV)/has-plot
	mkdir -p out
	$(BIN)/geofilament extract sample_layers/roads.gpkg -o out/roads.gpkg \
		--density out/roads.tif --plot out/roads.png --overwrite

test: $(VENV)/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python $(PYTEST) $(TESTS)

test-oldest: $(OLDEST)/has-all
	OPENBLAS_NUM_THREADS=1 GEOFILAMENT_REAL_DATA= PYTHONPATH="$(CURDIR)" \
		$(OLDEST)/bin/python $(PYTEST) $(QUICK)

test-stock: $(STOCK)/has-all
	OPENBLAS_NUM_THREADS=1 GEOFILAMENT_REAL_DATA= PYTHONPATH="$(CURDIR)" \
		$(STOCK)/bin/python $(PYTEST) tests/core

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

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
	$(BIN)/python $(PIP) --editable ".[$*]"
	touch $@

$(OLDEST)/has-all: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/pins.txt
	$(OLDEST)/bin/python $(PIP) --requirement $(OLDEST)/pins.txt \
		hypothesis openpyxl pytest pytest-xdist scikit-image
	touch $@

# What the oldest QGIS installer ships. The other packages are for the tests themselves.
$(STOCK)/has-all:
	micromamba create --yes --quiet --prefix $(abspath $(STOCK)) --override-channels \
		--channel conda-forge python=3.9 pip
	$(STOCK)/bin/python $(PIP) --only-binary :all: numpy==1.20.1 scipy==1.5.4 \
		geopandas hypothesis numba pyproj pytest pytest-xdist scikit-image "shapely>=2"
	touch $@
