#!/usr/bin/env bash
# Open the solved sample in a QGIS profile of its own. With no display, write its map instead.
set -euo pipefail
cd "$(dirname "$0")/.."
plugins=build/qgis/profiles/default/python/plugins
rm -rf "$plugins/crisisroads"
.venv/bin/python -m zipfile -e dist/crisisroads.zip "$plugins"
export CRISISROADS_ENGINE_PYTHON=$PWD/.venv/bin/python
[ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ] || export CRISISROADS_MAP=$PWD/build/sample.png
tools/qgis.sh "$PWD/build/qgis" "$PWD/tools/show_sample.py"
