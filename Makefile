BIN := .venv/bin
READY := .venv/ready
export ARGS

.PHONY: setup qgis lint zip run test test-engine test-desktop bench docs clean

setup: $(READY)

$(READY): pyproject.toml requirements-dev.txt plugin/crisisroads/requirements.txt
	tools/make_venv.sh
	$(BIN)/python -m pip install --quiet --editable . -r requirements-dev.txt
	touch $@

qgis:
	tools/apt_install.sh qgis python3-qgis qgis-providers xvfb xauth fonts-dejavu-core

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

zip: setup
	$(BIN)/python tools/make_zip.py

run: setup qgis zip
	tools/run_sample.sh

test: test-engine test-desktop

test-engine: setup
	$(BIN)/pytest $(ARGS)

test-desktop: setup qgis zip
	tools/apt_install.sh python3-pytest python3-venv xdotool
	tests/desktop/run.sh

bench: setup
	$(BIN)/python -m benchmarks $(ARGS)

docs: setup
	$(BIN)/python tools/make_reference.py

clean:
	rm -rf build dist .venv
