BIN := .venv/bin
READY := .venv/ready
SUMO := .venv/simulator
RELEASE ?= testing
export ARGS
MAKEFLAGS += --no-print-directory

.PHONY: setup qgis lint zip bundle run test test-engine test-desktop test-install test-debian test-windows bench docs pictures clean

setup: $(READY)

$(READY): pyproject.toml requirements-dev.txt plugin/crisisroads/requirements.txt
	tools/make_venv.sh
	$(BIN)/python -m pip install --quiet --editable . -r requirements-dev.txt
	touch $@

# Apart from the engine's packages, as for a user, so that the desktop tests can install their own.
$(SUMO): plugin/crisisroads/spec/simulator.py | $(READY)
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target $@ "$$($(BIN)/python -c 'from crisisroads.spec.simulator import REQUIREMENT; print(REQUIREMENT)')"

qgis:
	tools/apt_install.sh qgis python3-qgis qgis-providers xvfb xauth fonts-dejavu-core

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/make_stubs.py
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python tools/check_portable.py
	$(BIN)/vermin --quiet --no-tips --violations --target=3.9- $(addprefix plugin/crisisroads/,__init__.py spec common desktop)
	$(MAKE) zip
	$(BIN)/python tools/scan_zip.py

zip: setup
	$(BIN)/python tools/make_zip.py

bundle: setup
	$(BIN)/python tools/make_bundle.py $(PLATFORM) $(PYTHON_VERSION) $(if $(SIMULATOR),--simulator)

run: setup qgis zip
	tools/run_sample.sh

# The desktop tests mostly wait for the screen, so the two halves run side by side.
test: setup qgis zip $(SUMO)
	$(MAKE) --jobs=2 --keep-going --output-sync test-engine test-desktop

test-engine: setup $(SUMO)
	CRISISROADS_SUMO="$(CURDIR)/$(SUMO)" $(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile --max-worker-restart=0 $(ARGS)

test-desktop: setup qgis zip
	tools/apt_install.sh python3-pytest python3-venv xdotool poppler-utils
	tests/desktop/run.sh

# Slow, and so not part of `test`: real installs, and the QGIS tests on another Debian release (as root).
test-install: setup
	$(BIN)/pytest tests/install $(ARGS)

test-debian:
	tools/in_chroot.sh $(RELEASE) make test-desktop

# Windows Python under Debian 13's Wine, in a chroot that also keeps the downloads (as root).
test-windows:
	CHROOT=$${CHROOT:-/var/tmp/crisisroads-wine} tools/in_chroot.sh trixie tests/windows/run.sh

bench: setup qgis $(SUMO)
	$(BIN)/python -m pip install --quiet -r requirements-bench.txt
	CRISISROADS_SUMO="$(CURDIR)/$(SUMO)" $(BIN)/python -m benchmarks $(ARGS)

docs: setup
	$(BIN)/python tools/make_reference.py
	$(BIN)/python -m mkdocs build

# Takes the manual's pictures again, in real QGIS. ARGS="-k evacuate" takes one.
pictures:
	tools/apt_install.sh python3-pil
	$(MAKE) test-desktop ARGS="-o python_files=pictures.py -o python_functions=picture_* $(ARGS)"

clean:
	rm -rf build dist .venv
