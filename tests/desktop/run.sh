#!/usr/bin/env bash
# Run this folder's tests inside the real QGIS desktop, with an empty profile and a screen of its own.
set -euo pipefail
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset DISPLAY WAYLAND_DISPLAY QT_QPA_PLATFORM CRISISROADS_ENGINE_PYTHON
export XDG_RUNTIME_DIR=$scratch TEST_SCRATCH=$scratch
export PYTEST_ARGS=${ARGS:-}  # xvfb-run overwrites ARGS
timeout 780 tools/qgis.sh "$scratch/qgis" "$PWD/tests/desktop/inside_qgis.py"
# QGIS may exit quietly without having run the script, so pytest's own status decides.
exit "$(cat "$scratch/status")"
